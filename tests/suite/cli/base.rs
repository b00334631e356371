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

/// Made-up bonds of one group.
const PAIR: &str =
    "symbol,face,coupon_pct,period_days,maturity\nA,1000,9,182,2031-03-12\nB,1000,9,182,2033-03-09\n";

fn counts(base: &str) -> Vec<(f64, f64)> {
    records(base).iter().map(|row| (number(row, "trades"), number(row, "volume"))).collect()
}

#[test]
fn only_the_main_mode_counts() {
    let scratch = Scratch::new();
    let trades = "date,symbol,price,face_amount,mode\n2026-03-02,A,90,100,Main\n2026-03-03,A,91,200,\n\
                  2026-03-03,A,70,9000,negotiated\n2026-03-03,B,70,9000,negotiated\n";
    scratch.write("bonds.csv", PAIR).write("trades.csv", trades);
    assert_eq!(counts(&scratch.ok("base trades.csv --bonds bonds.csv")), [(2.0, 300.0), (0.0, 0.0)]);
    scratch.write("trades.csv", trades.replace("Main", "repo"));
    scratch.fails("base trades.csv --bonds bonds.csv", 1, "trades.csv:2: mode \"repo\" is not one of");
}

#[test]
fn a_trade_id_counts_once_across_the_files() {
    let scratch = Scratch::new();
    let table = |rows: &str| format!("date,symbol,price,face_amount,trade_id\n{rows}");
    let first = "2026-03-02,A,90,100,7\n2026-03-02,B,90,10,7\n2026-03-02,B,90,5,\n";
    scratch.write("bonds.csv", PAIR).write("one.csv", table(first));
    scratch.write("two.csv", table("2026-03-02,A,90,100,7.0\n2026-03-03,A,90,100,7\n2026-03-02,B,90,5,\n"));
    let printed = scratch.exits("base one.csv two.csv ./one.csv --bonds bonds.csv", 0);
    assert_eq!(counts(&printed.stdout), [(2.0, 200.0), (3.0, 20.0)]);
    assert!(printed.stderr.contains("two.csv:2: a duplicate of one.csv:2; the trade counts once"));
    for (row, cause) in [
        ("2026-03-02,A,91,100,7", "two.csv:2: one.csv:2 gives this trade_id another price"),
        ("2026-03-02,A,91,100,1.23457E+11", "has lost digits"),
    ] {
        scratch.write("two.csv", table(row));
        scratch.fails("base one.csv two.csv --bonds bonds.csv", 1, cause);
    }
}

#[test]
fn a_review_goes_by_what_was_known_on_the_15th() {
    let scratch = Scratch::new();
    scratch.write("trades.csv", "date,symbol,price,face_amount\n2026-03-02,A,90,30\n2026-03-02,B,90,10\n");
    let review = |rows: &str| {
        let header = "symbol,placement_date,valid_from,status,face,coupon_pct,period_days,maturity";
        let rows: String = rows.split(' ').map(|row| format!("{row},1000,9,182,2031-03-12\n")).collect();
        scratch.write("bonds.csv", format!("{header}\n{rows}"));
        records(&scratch.ok("base trades.csv --bonds bonds.csv --date 2026-04-20"))
    };
    // A has 1 trade and a volume of 30. The means are over A alone, over two bonds, or over three.
    let [alone, of_two, of_three] = [1.0, 1.5_f64.powf(0.2), 1.5_f64.powf(0.8) * 2.25_f64.powf(0.2)];
    for (more, factor, last_reason) in [
        ("B,,2026-04-16,defaulted", of_two, ""),
        ("B,,2026-04-15,defaulted", alone, "in default"),
        ("B,,2026-04-10,redeemed", alone, "redeemed"),
        ("C,2026-03-31,,", of_three, "no trades"),
        ("C,2026-04-01,,", of_two, "not placed"),
        ("C,,2026-04-01,", of_two, "not placed"),
        ("C,,2026-09-01,", of_two, "not placed"),
    ] {
        let rows = review(&format!("A,,, B,,, {more}"));
        assert!((number(&rows[0], "factor") - factor).abs() < 1e-6, "{more}: {rows:?}");
        assert!(rows.last().unwrap()["reason"].starts_with(last_reason), "{more}: {rows:?}");
    }
}

#[test]
fn later_bonds_and_rows_change_no_review_of_a_run_or_of_its_closes() {
    let scratch = Scratch::new();
    scratch
        .ok("simulate --events 300 --trade-share 0.2 --instruments 4 --date 2026-07-29 --days 14 --out days");
    std::fs::rename(scratch.path("days/bonds.csv"), scratch.path("then.csv")).unwrap();
    let known = records(&scratch.read("then.csv"));
    let mut later = "symbol,face,coupon_pct,period_days,maturity,placement_date,valid_from\n".to_owned();
    for bond in &known {
        let terms =
            ["symbol", "face", "coupon_pct", "period_days", "maturity"].map(|name| &*bond[name]).join(",");
        // The same terms again from the 16th, which is between the 15th and the day of the review.
        writeln!(later, "{terms},,\n{terms},,2026-08-16\nZ{terms},2026-08-05,").unwrap();
    }
    scratch.write("later.csv", later).write("short.toml", "base.min_days = 2");
    let reviews = ["then", "later"].map(|name| {
        scratch.ok(&format!("replay days --bonds {name}.csv --config short.toml --out {name}"));
        assert!(scratch.read(&format!("{name}/2026-08-17/quality.json")).contains("base is new"));
        let mut rows = records(&scratch.ok(&format!("base {name} --bonds {name}.csv --date 2026-08-15")));
        rows.truncate(known.len());
        (rows, scratch.json(&format!("{name}/2026-08-17/zcyc.json"))["params"].clone())
    });
    assert_eq!(reviews[0], reviews[1]);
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
