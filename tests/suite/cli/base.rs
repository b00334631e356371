//! `bondtape base`, and a change of base during a replay.

use std::fmt::Write;

use crate::harness::{Scratch, block, float, number, records};

const BONDS: &str = "symbol,face,coupon_pct,period_days,maturity,kind,issuer_kind,currency
S1,1000,0,182,2026-04-15,,,\nS2,1000,0,182,2028-02-15,,,\nSOON,1000,0,182,2026-04-14,,,
M1,1000,0,182,2028-02-16,,,\nM2,1000,0,182,2036-02-15,,,\nM3,1000,0,182,2030-01-01,,,
L1,1000,0,182,2036-02-16,,,\nL2,1000,0,182,2040-01-01,,,\nIDLE,1000,0,182,2041-01-01,,,
FLOAT,1000,,182,2030-01-01,floater,,\nAMORT,1000,7,182,2030-01-01,amortising,,
CORP,1000,7,182,2030-01-01,,corporate,\nYUAN,1000,7,182,2030-01-01,,,CNY\n";

#[test]
fn a_worked_review() {
    let mut trades = "date,symbol,price,face_amount\n2025-10-31,S1,90,9e9\n2026-02-01,S1,90,9e9\n"
        .replace("9e9", "9000000000");
    // After the trim, trades and volumes stand as 3 to 1 in the short group and as 2 to 2 to 0.05 in the medium one.
    for (symbol, count) in
        [("S1", 60), ("S2", 20), ("M1", 40), ("M2", 40), ("M3", 1), ("L1", 20), ("L2", 20), ("NEW", 1)]
    {
        for at in 0..count {
            let amount = if at < count / 20 {
                1_000_000
            } else if symbol == "L2" {
                3000
            } else {
                1000
            };
            // A zero-coupon bond's yield is plain: these prices give 10% and 10.03% at the 806 days from settlement.
            let price = if symbol == "S2" {
                100.0 / (1.1_f64 + 0.0003 * f64::from(at % 2)).powf(806.0 / 365.0)
            } else {
                90.0
            };
            writeln!(trades, "2025-11-28,{symbol},{price:.9},{amount}").unwrap();
        }
    }
    let scratch = Scratch::new();
    scratch
        .write("trades.csv", trades)
        .write("bonds.csv", BONDS)
        .write("config.toml", "base.base_issues = 2");
    let rows =
        records(&scratch.ok("base trades.csv --bonds bonds.csv --date 2026-02-01 --config config.toml"));
    let row = |symbol: &str| rows.iter().find(|row| row["symbol"] == symbol).unwrap();

    // 15 February 2026 is a Sunday.
    assert!(rows.iter().all(|row| row["effective"] == "2026-02-16"));
    let l2 = 1.5_f64.powf(0.8) * 2.25_f64.powf(0.2);
    for (symbol, group, trades, factor, weight, is_base_issue) in [
        ("L2", "long", 19.0, l2, 1.0, true),
        ("S1", "short", 57.0, 1.5, 1.0, true),
        ("M1", "medium", 38.0, 114.0 / 77.0, 76.0 / 77.0, true),
        ("M2", "medium", 38.0, 114.0 / 77.0, 76.0 / 77.0, false),
        ("L1", "long", 19.0, l2 / 3.0_f64.powf(0.2), l2 / 3.0_f64.powf(0.2) / 1.5, false),
        ("S2", "short", 19.0, 0.5, 1.0 / 3.0, false),
    ] {
        let row = row(symbol);
        assert_eq!(
            (row["group"].as_str(), number(row, "trades"), row["base_issue"] == "true"),
            (group, trades, is_base_issue),
            "{row:?}"
        );
        assert!(
            (number(row, "factor") - factor).abs() < 1e-6 && (number(row, "weight") - weight).abs() < 1e-6,
            "{row:?}"
        );
    }
    assert_eq!(["S2", "M1"].map(|symbol| number(row(symbol), "sigma_bp")), [3.0, 1.0]);
    for (symbol, reason) in [
        ("SOON", "3.2.1"),
        ("FLOAT", "3.2.2"),
        ("AMORT", "3.2.3"),
        ("IDLE", "no trades"),
        ("M3", "3.3.6"),
        ("CORP", "not a government"),
        ("YUAN", "currency"),
        ("NEW", "no terms"),
    ] {
        assert!(
            row(symbol)["in_base"] == "false" && row(symbol)["reason"].contains(reason),
            "{:?}",
            row(symbol)
        );
    }
    scratch.fails(
        "base trades.csv --bonds bonds.csv --date 2027-01-15",
        1,
        "no trades from 2026-10-01 to 2026-12-31",
    );
}

fn base_on(scratch: &Scratch, day: &str) -> Vec<String> {
    let issues = block(&scratch.json(&format!("{day}/zcyc.json")), "securities");
    issues.iter().map(|issue| issue["secid"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_long_replay_changes_base_on_the_business_day_from_the_15th() {
    let scratch = Scratch::new();
    scratch.ok(
        "simulate --events 1500 --trade-share 0.1 --instruments 22 --date 2026-07-06 --days 32 --out days",
    );
    scratch.ok("replay days");
    // 15 August is a Saturday, and SU26219RMFS4 matures on 16 September.
    let (before, after) = (base_on(&scratch, "out/2026-08-14"), base_on(&scratch, "out/2026-08-17"));
    assert_eq!((before.len(), &before), (22, &base_on(&scratch, "out/2026-07-06")));
    assert!(!after.contains(&"SU26219RMFS4".to_owned()) && after.len() > 10, "{after:?}");
    let reviewed = records(&scratch.ok("base out --bonds days/bonds.csv --date 2026-08-15"));
    assert_eq!(
        Vec::from_iter(
            reviewed.iter().filter(|row| row["in_base"] == "true").map(|row| row["symbol"].clone())
        ),
        after
    );

    scratch.write("calendar.toml", "closed = [2026-08-17]");
    let moved = scratch.ok("base out --bonds days/bonds.csv --date 2026-08-15 --calendar calendar.toml");
    assert_eq!(records(&moved)[0]["effective"], "2026-08-18");
}

#[test]
fn the_operators_base_holds_from_its_date_and_a_new_issue_starts_uncorrected() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1000 --instruments 4 --days 3 --out days");
    scratch.write(
        "base.csv",
        "effective,symbol,weight\n2026-06-26,SU26238RMFS4,1\n2026-06-29,SU26238RMFS4,1\n2026-06-29,SU26232RMFS7,0.5\n",
    );
    // Nothing qualifies, so each day ends with the corrections that it started with.
    scratch.write("still.toml", "curve.min_size = 1000000000\ncurve.min_trade = 1000000000");
    scratch.ok("replay days --base base.csv --config still.toml");
    assert_eq!(
        ["25", "26", "29"].map(|day| base_on(&scratch, &format!("out/2026-06-{day}")).len()),
        [4, 1, 2]
    );
    let corrections = |file: &str| -> Vec<f64> {
        let issues = block(&scratch.json(file), "securities");
        ["SU26232RMFS7", "SU26238RMFS4"]
            .iter()
            .map(|symbol| float(issues.iter().find(|issue| issue["secid"] == *symbol).unwrap(), "correction"))
            .collect()
    };
    let start = corrections("days/curve.json");
    assert!(start[0] != 0.0);
    assert_eq!(corrections("out/2026-06-29/zcyc.json"), [0.0, start[1]]);
}
