//! Against the publishers' own results. The data is not ours to ship, so it lies beside the
//! checkout, and these run with `cargo test -- --include-ignored`.

use std::collections::BTreeMap;
use std::process::Command;

use bondtape::{Curve, read_bonds};
use serde_json::Value;

use crate::harness::{BONDTAPE, Scratch, block, float, in_repo, number, records};

const HISTORY: &str = "--curve DATA/moex-curve/dynamic.csv --curve DATA/moex-curve/prices.csv";

fn data(name: &str) -> String {
    std::fs::read_to_string(in_repo(&format!("../shared/data/{name}"))).unwrap()
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// The numbers of each dated row of one of the exchange's archives, after its time.
fn archive(name: &str) -> BTreeMap<String, Vec<f64>> {
    let row = |line: &str| {
        let numbers = line.trim().split(';').skip(2).map(|cell| cell.replace(',', ".").parse().unwrap());
        (format!("{}-{}-{}", &line[6..10], &line[3..5], &line[..2]), numbers.collect())
    };
    data(name)
        .lines()
        .filter(|line| line.starts_with(|first: char| first.is_ascii_digit()))
        .map(row)
        .collect()
}

fn published_curves() -> BTreeMap<String, Curve> {
    let curve = |(date, params): (String, Vec<f64>)| (date, Curve::new(params.try_into().unwrap()).unwrap());
    archive("moex-curve/dynamic.csv").into_iter().map(curve).collect()
}

fn snapshots() -> Vec<(String, Value)> {
    let folder = std::fs::read_dir(in_repo("../shared/data/moex-tqob")).unwrap();
    let names = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let sorted: BTreeMap<String, Value> =
        names.map(|name| (name.clone(), json(&data(&format!("moex-tqob/{name}"))))).collect();
    sorted.into_iter().collect()
}

#[test]
#[ignore = "reads ../shared"]
fn a_month_of_snapshots_closes_every_trading_day_with_the_exchanges_turnover() {
    let scratch = Scratch::new();
    scratch.ok(&format!("replay DATA/moex-tqob {HISTORY} --strict"));
    let last_of_day = |(_, board): (String, Value)| {
        (block(&board, "dataversion")[0]["trade_session_date"].as_str().unwrap().to_owned(), board)
    };
    let days: BTreeMap<String, Value> = snapshots().into_iter().map(last_of_day).collect();
    let closed =
        scratch.tree("out").into_keys().filter_map(|name| Some(name.strip_suffix("/zcyc.json")?.to_owned()));
    assert_eq!(Vec::from_iter(closed), Vec::from_iter(days.keys().cloned()));
    for (day, board) in &days {
        assert!(block(&scratch.json(&format!("out/{day}/zcyc.json")), "securities").len() >= 30);
        let ours = records(&scratch.read(&format!("out/{day}/liquidity.csv")));
        for theirs in block(board, "marketdata") {
            let ours = ours.iter().find(|row| theirs["SECID"] == row["symbol"]).unwrap();
            assert_eq!(float(&theirs, "VALTODAY"), number(ours, "turnover"));
            assert!(ours["l_max"].is_empty() && ours["note"].starts_with("no L: "));
        }
    }
    assert!(scratch.read("out/2026-03-06/report.html").contains("id=\"exchange\""));
}

#[test]
#[ignore = "reads ../shared"]
fn the_curve_follows_the_exchange_and_fits_the_bonds_better_than_it() {
    let mut score = Command::new("python3");
    let output = score.arg(in_repo("../shared/tools/score_curve.py")).arg(BONDTAPE).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let score = json(&String::from_utf8_lossy(&output.stdout));
    println!("{score}");
    assert!(float(&score["follow"], "ratio") <= 0.70, "{score}");
    assert!(
        float(&score["market"], "fit_ratio") <= 0.70 && float(&score["market"], "move_ratio") <= 1.0,
        "{score}"
    );
}

#[test]
#[ignore = "reads ../shared"]
fn every_published_yield_follows_from_the_published_parameters() {
    let (curves, yields) = (published_curves(), archive("moex-curve/yearyields.csv"));
    assert_eq!(yields.len(), 2855);
    for (date, published) in yields {
        let terms = [0.25, 0.5, 0.75, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];
        assert_eq!(published.len(), terms.len());
        for (years, published) in terms.into_iter().zip(published) {
            assert!(
                (curves[&date].yield_pct(years) - published).abs() <= 0.005 + 1e-6,
                "{date} at {years} years"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_31_issues_price_as_the_exchange_prices_them() {
    let line = "curve --curve DATA/moex-curve/zcyc_2026-06-24.json --bonds DATA/moex-curve/tqob_2026-06-24.json --format json";
    let (ours, theirs) = (json(&Scratch::new().ok(line)), json(&data("moex-curve/zcyc_2026-06-24.json")));
    assert_eq!(ours["securities"]["columns"], theirs["securities"]["columns"]);
    assert_eq!(block(&ours, "params"), block(&theirs, "params"));
    assert_eq!(block(&ours, "yearyields")[..11], block(&theirs, "yearyields"));
    let (ours, theirs) = (block(&ours, "securities"), block(&theirs, "securities"));
    assert_eq!((ours.len(), theirs.len()), (31, 31));
    for (ours, theirs) in ours.iter().zip(&theirs) {
        let yields =
            ["bidyield", "askyield", "trdyield", "clcyield", "crtyield"].map(|column| (column, 0.005));
        for (column, tolerance) in yields.into_iter().chain([("clcprice", 0.0001), ("crtprice", 0.0004)]) {
            assert!(
                (float(ours, column) - float(theirs, column)).abs() <= tolerance + 1e-9,
                "{column}: {ours} against {theirs}"
            );
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn accrued_interest_and_g_spreads_are_the_exchanges() {
    let (curves, mut spreads, mut matching) = (published_curves(), 0, 0);
    for (name, board) in snapshots() {
        let bonds = read_bonds(in_repo(&format!("../shared/data/moex-tqob/{name}"))).unwrap();
        let yields = block(&board, "marketdata_yields");
        for terms in block(&board, "securities")
            .iter()
            .filter(|terms| terms["SECID"].as_str().unwrap().starts_with("SU26"))
        {
            let bond = bonds.iter().find(|bond| terms["SECID"] == bond.symbol()).unwrap();
            let flows = bond.cash_flows(terms["SETTLEDATE"].as_str().unwrap().parse().unwrap()).unwrap();
            assert!(
                (10.0 * flows.accrued_pct() - float(terms, "ACCRUEDINT")).abs() < 1e-9,
                "{name}: {terms}"
            );

            let Some(row) = yields.iter().find(|row| row["SECID"] == terms["SECID"]) else { continue };
            // A yield from before today keeps its old settlement date, which the row does not give.
            let is_of_today = row["TRADEMOMENT"].as_str().is_some_and(|moment| moment[..10] == name[..10]);
            let is_at_close = |moment: &&str| is_of_today && moment[11..].starts_with("18:49:5");
            if let Some(moment) = row["ZCYCMOMENT"].as_str().filter(is_at_close) {
                let ours = curves[&moment[..10]].g_spread_bp(&flows, float(row, "PRICE")).unwrap();
                spreads += 1;
                matching += u32::from((ours - float(row, "GSPREADBP")).abs() <= 0.5);
            }
        }
    }
    println!("{matching} of {spreads} G-spreads match");
    assert!(spreads > 1300 && f64::from(matching) >= 0.98 * f64::from(spreads), "{matching} of {spreads}");
}

#[test]
#[ignore = "reads ../shared"]
fn the_databento_day_matches_its_reference_book() {
    let ours = records(
        &Scratch::new()
            .ok("book DATA/order-logs/ARL_2025-07-17_mbo.csv --symbol ARL --every-event --format csv"),
    );
    let rows = records(&data("order-logs/ARL_2025-07-17_mbo.csv"));
    assert_eq!(ours.len(), rows.len());
    let ours: BTreeMap<_, _> = rows.iter().map(|row| &row["sequence"]).zip(&ours).collect();
    let reference = records(&data("order-logs/ARL_2025-07-17_mbp10.csv"));
    let reference: BTreeMap<_, _> = reference.iter().map(|row| (&row["sequence"], row)).collect();
    assert_eq!(reference.len(), 3360);
    for (sequence, theirs) in reference {
        for (level, side) in (0..10).flat_map(|level| [(level, "bid"), (level, "ask")]) {
            for (our_name, their_name) in [("price", "px"), ("qty", "sz")] {
                let value = |cell: &str| if cell.is_empty() { 0.0 } else { cell.parse::<f64>().unwrap() };
                let ours = value(&ours[sequence][&format!("{side}_{our_name}_{}", level + 1)]);
                assert_eq!(
                    ours,
                    value(&theirs[&format!("{side}_{their_name}_{level:02}")]),
                    "{sequence} {side} {level}"
                );
            }
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_type_a_sample_has_no_unknown_order_and_no_crossed_book() {
    let scratch = Scratch::new();
    scratch.ok("replay DATA/order-logs/typeA_fx_head.csv --date 2019-06-03 --strict --allow-unknown");
    let quality = scratch.json("out/2019-06-03/quality.json");
    assert_eq!(quality["events_applied"], 3584);
    assert_eq!(Vec::from_iter(quality["problems"].as_object().unwrap().keys()), ["unknown_bond"]);
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_ofz_book_has_its_l_from_printed_yields_and_from_prices() {
    let scratch = Scratch::new();
    let l = |flags: &str| {
        let text =
            scratch.ok(&format!("liquidity DATA/moex-book/SU26212RMFS9_2025-09-24_orderbook.csv {flags}"));
        format!("{:.2}", number(&records(&text)[0], "l"))
    };
    assert_eq!(l(""), "17719.62");
    assert_eq!(l("--bonds DATA/moex-curve/tqob_2026-06-24.json --date 2025-09-24"), "17085.79");
}

#[test]
#[ignore = "reads ../shared"]
fn a_cold_start_on_one_snapshot_lands_near_the_exchanges_curve() {
    let scratch = Scratch::new();
    scratch.ok("replay DATA/moex-curve/tqob_2026-06-24.json");
    let ours = block(&scratch.json("out/2026-06-24/zcyc.json"), "yearyields");
    for (ours, theirs) in
        ours.iter().zip(block(&json(&data("moex-curve/zcyc_2026-06-24.json")), "yearyields")).take(10).skip(3)
    {
        assert!((float(ours, "value") - float(&theirs, "value")).abs() < 0.5, "{ours} against {theirs}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_curve_follows_the_exchange_over_earlier_years_of_closing_yields() {
    let files = ["moex-bonds/market_2024-02-15.json", "moex-curve/tqob_2026-06-24.json"];
    let bonds = files.iter().flat_map(|name| read_bonds(in_repo(&format!("../shared/data/{name}"))).unwrap());
    let bonds: BTreeMap<String, _> = bonds.map(|bond| (bond.symbol().to_owned(), bond)).collect();
    let curves = published_curves();
    let days: Vec<&String> =
        curves.keys().filter(|day| ("2024-03-01".."2026-02-03").contains(&day.as_str())).collect();
    let mut events = "time,symbol,type,side,price,qty\n".to_owned();
    for row in data("moex-curve/prices.csv").lines().skip(3).map(|line| line.replace(',', ".")) {
        let [date, symbol, _, yield_pct, _] = row.split(';').collect::<Vec<_>>()[..] else { continue };
        let date = format!("{}-{}-{}", &date[6..], &date[3..5], &date[..2]);
        let settlement = days.binary_search(&&date).ok().and_then(|at| days.get(at + 1));
        let Some(flows) = settlement.and_then(|day| bonds.get(symbol)?.cash_flows(day.parse().unwrap()).ok())
        else {
            continue;
        };
        for (side, gap_pct) in [("buy", 0.005), ("sell", -0.005)] {
            let price = flows.clean_pct(yield_pct.parse::<f64>().unwrap() + gap_pct);
            events += &format!("{date} 18:30:00,{symbol},best,{side},{price:.9},\n");
        }
    }
    let scratch = Scratch::new();
    scratch.write("events.csv", events);
    scratch.ok(&format!("replay events.csv --bonds DATA/{} --bonds DATA/{} {HISTORY}", files[0], files[1]));

    let distance_bp = |a: &Curve, b: &Curve| {
        [1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0]
            .iter()
            .map(|&years| (a.yield_pct(years) - b.yield_pct(years)).abs())
            .sum::<f64>()
            / 0.07
    };
    let (mut ours_bp, mut unchanged_bp, scored) = (0.0, 0.0, &days[..days.len() - 1]);
    for pair in scored.windows(2) {
        let params = &block(&scratch.json(&format!("out/{}/zcyc.json", pair[1])), "params")[0];
        let names = ["B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"];
        ours_bp += distance_bp(&Curve::new(names.map(|name| float(params, name))).unwrap(), &curves[pair[1]]);
        unchanged_bp += distance_bp(&curves[pair[0]], &curves[pair[1]]);
    }
    let count = (scored.len() - 1) as f64;
    println!("{count} days: {:.2} bp against {:.2} bp", ours_bp / count, unchanged_bp / count);
    assert!(count > 450.0 && ours_bp <= 0.70 * unchanged_bp);
}
