//! Rows whose time is wrongly far ahead, and true gaps. All data is made up.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use chrono::{DateTime, NaiveDate, TimeDelta};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Dice;

use crate::harness::{BONDS, Scratch, records};

const HEADER: &str = "time,symbol,type,price,qty\n";
const FLAGS: &str = "--bonds bonds.csv --no-curve";

/// Trades at half of a face of 1,000, so each bond traded adds 500 to the turnover.
fn trades(rows: &[(&str, u64)]) -> String {
    let row = |(time, qty): &(&str, u64)| format!("{time},SU26238RMFS4,trade,50,{qty}\n");
    HEADER.to_owned() + &rows.iter().map(row).collect::<String>()
}

/// The bonds traded on each day, and its rows that were far ahead.
fn days(scratch: &Scratch, out: &str) -> Vec<(String, u64, u64)> {
    let day = |date: String| {
        let rows = records(&scratch.read(&format!("{out}/{date}/liquidity.csv")));
        let turnover: f64 = rows.iter().filter_map(|row| row["turnover"].parse::<f64>().ok()).sum();
        let quality = scratch.json(&format!("{out}/{date}/quality.json"));
        (
            date,
            (turnover / 500.0).round() as u64,
            quality["problems"]["time_far_ahead"]["count"].as_u64().unwrap_or(0),
        )
    };
    scratch.names(out).into_iter().filter(|name| name.starts_with('2')).map(day).collect()
}

#[test]
fn days_with_wrong_rows_put_in_close_as_without_them() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 600 --instruments 8 --days 2 --out days");
    scratch.ok("convert days --out clean.csv");
    let flags = "--bonds days/bonds.csv --curve days/curve.json";
    scratch.ok(&format!("replay clean.csv {flags} --out clean --updates clean.jsonl"));
    let results = |out: &str| {
        let mut files = scratch.tree(out);
        // The pages show the faults too.
        files.retain(|name, _| !name.ends_with("quality.json") && !name.ends_with(".html"));
        files
    };
    let clean = scratch.read("clean.csv");
    let (header, rows) = clean.split_once('\n').unwrap();
    let rows = Vec::from_iter(rows.lines().map(|row| row.split_once(',').unwrap()));
    for seed in 0..6 {
        let (mut dice, mut text, mut wrong) = (Dice::seed_from_u64(seed), format!("{header}\n"), 0);
        for (at, (time, rest)) in rows.iter().enumerate() {
            if at % 40 == 0 && dice.random_bool(0.5) || at == 0 || at + 1 == rows.len() {
                let hours = [2, 9, 24, 24 * 365, 24 * 13_000][dice.random_range(0..5)];
                let (count, step_ms) = (dice.random_range(1..=3), dice.random_range(0..2));
                let step_ms = if at + 1 == rows.len() { 0 } else { step_ms };
                for number in 0..count {
                    let ahead = TimeDelta::hours(hours) + TimeDelta::milliseconds(number * step_ms);
                    text += &format!(
                        "{},{rest}\n",
                        (DateTime::parse_from_rfc3339(time).unwrap() + ahead).to_rfc3339()
                    );
                    wrong += 1;
                }
            }
            text += &format!("{time},{rest}\n");
        }
        let out = format!("out{seed}");
        scratch
            .write("wrong.csv", text)
            .ok(&format!("replay wrong.csv {flags} --out {out} --updates wrong.jsonl"));
        assert_eq!(days(&scratch, &out).iter().map(|day| day.2).sum::<u64>(), wrong, "seed {seed}");
        assert!(results(&out) == results("clean"), "seed {seed}");
        assert!(scratch.read("wrong.jsonl") == scratch.read("clean.jsonl"), "seed {seed}");
    }
}

#[test]
fn every_true_gap_opens_its_day() {
    for seed in 0..4 {
        let (mut dice, scratch) = (Dice::seed_from_u64(seed), Scratch::new());
        let mut date = NaiveDate::from_ymd_opt(2026, 7, 1).unwrap();
        let (mut rows, mut expected) = (Vec::new(), BTreeMap::<String, u64>::new());
        for _ in 0..6 {
            let mut time = date.and_hms_opt(7, 0, 0).unwrap();
            for _ in 0..dice.random_range(1..5) {
                time += TimeDelta::minutes([0, 1, 45, 200][dice.random_range(0..4)]);
                let qty = dice.random_range(1..100);
                rows.push((time.to_string(), qty));
                *expected.entry(date.to_string()).or_default() += qty;
            }
            // Wednesdays in July or August, which are no holidays.
            date = (1..)
                .map(|weeks| date + TimeDelta::weeks(weeks))
                .filter(|date| ["07", "08"].contains(&&date.to_string()[5..7]))
                .nth(dice.random_range(0..9))
                .unwrap();
        }
        let rows = Vec::from_iter(rows.iter().map(|(time, qty)| (time.as_str(), *qty)));
        scratch
            .write("bonds.csv", BONDS)
            .write("a.csv", trades(&rows))
            .ok(&format!("replay a.csv {FLAGS} --strict"));
        assert_eq!(
            days(&scratch, "out"),
            Vec::from_iter(expected.into_iter().map(|(date, qty)| (date, qty, 0)))
        );
    }
}

#[test]
fn a_wrong_row_anywhere_in_a_file_leaves_the_order_of_files_alone() {
    let scratch = Scratch::new();
    let wrong = ("2071-03-04 12:00:00", 1000);
    scratch.write("bonds.csv", BONDS);
    scratch.write("a.csv", trades(&[wrong, ("2026-07-01 10:00:00", 1), ("2026-07-01 10:01:00", 2), wrong]));
    scratch.write(
        "b.csv",
        trades(&[
            wrong,
            ("2026-07-02 10:00:00", 4),
            wrong,
            ("2026-07-02 10:02:00", 8),
            ("2026-07-02 10:03:00", 16),
        ]),
    );
    scratch.write("c.csv", trades(&[("2026-07-03 10:00:00", 32)]));
    scratch.ok(&format!("replay a.csv b.csv c.csv {FLAGS}"));
    let expected = [("2026-07-01", 3, 2), ("2026-07-02", 28, 2), ("2026-07-03", 32, 0)];
    assert_eq!(days(&scratch, "out"), expected.map(|(date, qty, wrong)| (date.to_owned(), qty, wrong)));
    scratch.ok(&format!("replay a.csv b.csv c.csv {FLAGS} --jobs 2 --out jobs"));
    scratch.assert_same_files("out", "jobs");
    scratch.fails(&format!("replay b.csv {FLAGS} --strict"), 1, "b.csv:2: time far ahead in SU26238RMFS4");
}

#[test]
fn a_wrong_row_holds_back_neither_its_file_nor_the_pace() {
    let scratch = Scratch::new();
    let long =
        Vec::from_iter((0..9000).map(|ms| format!("2026-07-01 10:00:{:02}.{:03}", ms / 1000, ms % 1000)));
    let rows = Vec::from_iter(long.iter().map(|time| (time.as_str(), 1)));
    // The transaction is longer than a chunk of the file.
    let with_wrong = [&rows[..5], &vec![("2026-07-01 16:00:00", 1); 30_000], &rows[5..]].concat();
    scratch.write("bonds.csv", BONDS).write("a.csv", trades(&with_wrong)).write("b.csv", trades(&rows));
    let started = Instant::now();
    scratch.ok(&format!("replay a.csv b.csv {FLAGS} --speed 100"));
    assert!(started.elapsed() < Duration::from_secs(100), "six hours would take 216 s");
    assert_eq!(days(&scratch, "out"), [("2026-07-01".to_owned(), 18_000, 30_000)]);
    assert_eq!(scratch.json("out/2026-07-01/quality.json")["problems"].as_object().unwrap().len(), 1);
}

/// A zero that pays 100 a year after settlement, so a yield is `100 / price - 1`.
const ZERO: &str = "symbol,face,coupon_pct,period_days,maturity\nZ,1000,0,182,2027-06-25\n";

/// Each step is a size, a bid and an ask.
fn assert_l_max(scratch: &Scratch, steps: &[(f64, f64, f64)]) {
    let l_max: f64 = records(&scratch.read("out/2026-06-24/liquidity.csv"))[0]["l_max"].parse().unwrap();
    let right: f64 = steps.iter().map(|(size, bid, ask)| size / (1e4 / bid - 1e4 / ask)).sum();
    assert!((l_max - right).abs() < 1e-3, "{l_max} is not {right}");
}

#[test]
fn a_refused_databento_row_counts_once_and_leaves_the_overnight_book_alone() {
    let header = "ts_event,symbol,action,side,price,size,order_id,flags,sequence\n";
    let row = |time: &str, order: &str, number: usize| format!("{time}Z,Z,A,{order},{number},128,{number}\n");
    let good = [
        ("2026-06-23T08:00:00", "B,89.0,300"),
        ("2026-06-23T08:01:00", "A,91.0,100"),
        ("2026-06-23T08:02:00", "B,80.0,1"),
        ("2026-06-23T08:03:00", "B,80.0,1"),
        ("2026-06-24T08:00:00", "B,80.0,1"),
        ("2026-06-24T08:01:00", "A,90.0,300"),
        ("2026-06-24T08:02:00", "B,80.0,1"),
    ];
    for (at, time) in [(2, "2026-06-23T13:00:00"), (2, "2062-06-23T08:01:30"), (4, "2062-06-24T08:00:00")] {
        let mut rows =
            Vec::from_iter(good.iter().zip(1..).map(|((time, order), number)| row(time, order, number)));
        rows.insert(at, row(time, "B,89.9,5000", 99));
        let scratch = Scratch::new();
        scratch.write("bonds.csv", ZERO).write("mbo.csv", header.to_owned() + &rows.concat());
        scratch.ok(&format!("replay mbo.csv {FLAGS} --out out"));
        assert_eq!(days(&scratch, "out").iter().map(|day| day.2).sum::<u64>(), 1, "{time}");
        assert_l_max(&scratch, &[(300.0, 89.0, 90.0), (4.0, 80.0, 91.0)]);
    }
}

#[test]
fn the_book_after_a_refused_one_is_read_whole() {
    let book = |(time, bid, size): (&str, u32, u32)| {
        format!("Z,Market Price,2026-06-24T{time}Z,Normalized LL2,{bid},{size},91,500\n")
    };
    let books = [
        ("08:00:00", 85, 10),
        ("13:00:00", 90, 400),
        ("08:01:00", 90, 400),
        ("08:02:00", 90, 400),
        ("08:03:00", 86, 10),
    ];
    let header = "#RIC,Domain,Date-Time,Type,L1-BidPrice,L1-BidSize,L1-AskPrice,L1-AskSize\n";
    let scratch = Scratch::new();
    scratch.write("bonds.csv", ZERO).write("depth.csv", header.to_owned() + &books.map(book).concat());
    scratch.ok(&format!("replay depth.csv {FLAGS} --out out"));
    assert_l_max(&scratch, &[(400.0, 90.0, 91.0)]);
}
