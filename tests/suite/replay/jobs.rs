//! `replay --jobs` gives the bytes of a single replay.

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;

use crate::harness::{BONDS, Scratch, in_repo, records};

pub const HISTORY: &str = "--curve days/published/dynamic.csv --curve days/published/prices.csv";

/// Replays into `one` and, side by side, into `many`.
fn assert_same(scratch: &Scratch, arguments: &str) {
    let summary = |flags: &str| {
        let text = scratch.ok(&format!("replay {arguments} {flags}"));
        text[..text.find(" events in ").unwrap()].to_owned()
    };
    assert_eq!(summary("--out one"), summary("--out many --jobs 3"));
    scratch.assert_same_files("one", "many");
}

fn logs(scratch: &Scratch) -> Vec<String> {
    let names = scratch.tree("days").into_keys().filter(|name| name.starts_with("OrderLog"));
    names.map(|name| format!("days/{name}")).collect()
}

#[test]
fn seven_weeks_have_the_same_bytes() {
    let scratch = Scratch::new();
    // Past the 30-day window, over two 15ths and the redemption of SU26219RMFS4 on 16 September.
    scratch.ok("simulate --events 1000 --instruments 22 --date 2026-08-10 --days 33 --out days");
    scratch.write("base.csv", "effective,symbol\n2026-08-20,SU26238RMFS4\n2026-09-03,SU26212RMFS9\n");
    assert_same(&scratch, &format!("days {HISTORY} --base base.csv"));
    assert_eq!(records(&scratch.read("many/2026-09-23/liquidity.csv"))[0]["lqx_days_30d"], "22");
}

#[test]
fn a_run_goes_on_from_earlier_closes_and_may_be_repeated() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 900 --instruments 8 --days 7 --out days");
    let logs = logs(&scratch);
    for (part, flags) in [(0..3, ""), (3..7, ""), (2..5, ""), (5..7, "--fresh")] {
        assert_same(&scratch, &format!("{} --bonds days/bonds.csv {HISTORY} {flags}", logs[part].join(" ")));
    }
}

#[test]
fn books_and_liquidity_need_no_curve() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1500 --instruments 12 --days 5 --out days");
    let logs = logs(&scratch);
    // The first close has a curve, which the later days must not take up.
    for out in ["one", "many"] {
        scratch.ok(&format!("replay {} --bonds days/bonds.csv --curve days/curve.json --out {out}", logs[0]));
    }
    assert_same(&scratch, &format!("{} --bonds days/bonds.csv --no-curve", logs[1..].join(" ")));
    assert_eq!(scratch.json("many/2026-07-01/zcyc.json")["params"]["data"], serde_json::json!([]));
    assert_eq!(scratch.json("many/2026-07-01/quality.json")["warnings"][0], "no curve: --no-curve was given");

    scratch.ok("replay days --out with-curve");
    let [with, without] =
        ["with-curve", "many"].map(|out| scratch.read(&format!("{out}/2026-07-01/liquidity.csv")));
    assert_eq!(with, without);
}

#[test]
fn a_weekend_goes_with_monday_whatever_order_its_bonds_come_in() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 3000 --instruments 14 --days 5 --out days");
    for (from, to) in [("0630", "0627"), ("0701", "0628")] {
        let [from, to] = [from, to].map(|date| scratch.path(&format!("days/OrderLog2026{date}.txt")));
        fs::rename(from, to).unwrap();
    }
    // The first day numbers the bonds in the opposite order to the weekend's.
    let mut symbols = Vec::new();
    for row in records(&scratch.read("days/OrderLog20260627.txt")) {
        symbols.extend(Some(row["SECCODE"].clone()).filter(|symbol| !symbols.contains(symbol)));
    }
    let rows = symbols.iter().rev().map(|symbol| format!("2026-06-25 09:00:00,{symbol},clear,,\n"));
    scratch.write("days/early.csv", format!("time,symbol,type,price,qty\n{}", String::from_iter(rows)));
    assert_same(&scratch, &format!("days {HISTORY}"));
    assert_eq!(scratch.json("many/2026-06-29/quality.json")["events_read"], 9000);
}

#[test]
fn an_archive_of_days_and_files_of_several_days_have_the_same_bytes() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 900 --instruments 8 --days 8 --out days");
    let logs = logs(&scratch);
    let mut archive = zip::ZipWriter::new(fs::File::create(scratch.path("logs.zip")).unwrap());
    for log in &logs[2..5] {
        archive.start_file(log, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(scratch.read(log).as_bytes()).unwrap();
    }
    archive.finish().unwrap();
    scratch.ok(&format!("convert {} --out first.csv", logs[..2].join(" ")));
    scratch.ok(&format!("convert {} --out last.msgpack", logs[5..].join(" ")));
    assert_same(&scratch, &format!("last.msgpack logs.zip first.csv --bonds days/bonds.csv {HISTORY}"));
    assert_eq!(scratch.read("many/dynamic.csv").lines().count(), 3 + 8);
}

#[test]
fn faults_at_the_edges_of_days_stay_with_their_own_day() {
    let scratch = Scratch::new();
    let file =
        |rows: &[&str]| format!("time,symbol,type,side,order_id,price,qty,more\n{}\n", rows.join("\n"));
    scratch.write("bonds.csv", BONDS).write("empty.csv", file(&["soon,SU26238RMFS4,clear,,,,,"]));
    let first = [
        "2026-06-24 10:00:00,SU26238RMFS4,add,buy,1,54,10,",
        "2026-06-24 10:00:01,SU26238RMFS4,add,sell,2,55,10,",
        "2026-06-24 10:00:02,SU26212RMFS9,add,buy,1,91,10,",
        "2026-06-24 10:00:03,SU26212RMFS9,add,sell,2,90,10,true",
    ];
    let second = [
        "2026-06-25 10:00:00,SU26238RMFS4,add,buy,1,dear,10,",
        "2026-06-25 10:00:01,SU26212RMFS9,add,buy,1,90,10,",
        "2026-06-24 11:00:00,SU26212RMFS9,add,buy,2,90,10,",
        "2026-06-25 10:00:02,OTHER,add,buy,1,90,10,",
        "2026-06-25 10:00:03,SU26238RMFS4,add,buy,1,55,10,",
        "2026-06-25 10:00:04,SU26238RMFS4,add,sell,2,54,10,true",
        "2026-06-25 19:00:00,,close,,,,,",
        "2026-06-25 19:00:01,SU26212RMFS9,add,buy,3,90,10,",
    ];
    scratch.write("a.csv", file(&first)).write("b.csv", file(&second));
    // Two books end crossed, and this file alone would number them the other way round.
    let third = ["SU26212RMFS9", "SU26238RMFS4"].map(|symbol| {
        format!("2026-06-26 10:00:00,{symbol},add,buy,1,91,10,\n2026-06-26 10:00:00,{symbol},add,sell,2,90,10,true")
    });
    scratch.write("c.csv", file(&[&third.join("\n")]));
    assert_same(&scratch, "a.csv b.csv empty.csv c.csv --bonds bonds.csv --no-curve");

    let crossed = |day| {
        scratch.json(&format!("one/{day}/quality.json"))["problems"]["crossed_book"]["examples"][0].clone()
    };
    let (first, second) = (crossed("2026-06-24"), crossed("2026-06-25"));
    assert_eq!((first["file"].as_str(), first["line"].as_u64()), (Some("a.csv"), Some(5)));
    assert_eq!(second["symbol"], "SU26238RMFS4");
    assert!(scratch.read("one/2026-06-24/spreads.csv").contains("SU26238RMFS4,54.5"));
}

/// Writes a table of dated rows as a file of events for each date. `event` gets the other cells.
fn split_by_date(scratch: &Scratch, table: &str, columns: &str, event: impl Fn(&[&str]) -> String) {
    let mut days = BTreeMap::new();
    for line in fs::read_to_string(in_repo(table)).unwrap().lines().skip(1) {
        let cells = Vec::from_iter(line.split(','));
        let rows: &mut Vec<_> = days.entry(cells[0].to_owned()).or_default();
        rows.push(format!("{} 12:00:00,{}\n", cells[0], event(&cells[1..])));
    }
    fs::create_dir(scratch.path("days")).unwrap();
    for (at, (date, mut rows)) in days.into_iter().enumerate() {
        // So that each day numbers its bonds and vendors in its own way.
        let turn = at % rows.len();
        rows.rotate_left(turn);
        scratch.write(&format!("days/{date}.csv"), format!("time,type,{columns}\n{}", rows.concat()));
    }
    scratch.write("all.toml", "every_year = []");
}

#[test]
fn quotes_and_indices_are_chained_from_day_to_day() {
    let flags = "days --no-curve --config config.toml --calendar all.toml --strict";
    let scratch = Scratch::new();
    let columns = "vendor,vendor_kind,priority,symbol,bid,ask";
    split_by_date(&scratch, "replay-data/cbonds/quotes.csv", columns, |cells| {
        format!("quote,{}", cells.join(","))
    });
    scratch.write("config.toml", "index.cbonds.enabled = true");
    assert_same(&scratch, &format!("{flags} --bonds REPO/replay-data/cbonds/bonds.csv"));
    assert!(records(&scratch.read("many/2026-01-20/quotes.csv")).len() > 3);

    let scratch = Scratch::new();
    split_by_date(&scratch, "replay-data/ccil/trades.csv", "symbol,price,qty", |cells| {
        format!("trade,{},{},{}", cells[0], cells[1], cells[2].parse::<u64>().unwrap() / 100)
    });
    scratch.write("config.toml", "index.ccil.enabled = true");
    assert_same(&scratch, &format!("{flags} --bonds REPO/replay-data/ccil/bonds.csv"));
    assert!(
        scratch.tree("many").iter().any(|(name, rows)| name.ends_with("indices.csv") && rows.len() > 100)
    );
}

#[test]
fn a_bad_day_is_named_and_the_days_before_it_are_closed() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 300 --instruments 3 --days 6 --out days");
    for log in ["days/OrderLog20260629.txt", "days/OrderLog20260701.txt"] {
        scratch.write(log, scratch.read(log) + "301,SU26238RMFS4,B,never,1,1,54,1,,\n");
    }
    for flags in ["--out one", "--out many --jobs 4"] {
        scratch.fails(
            &format!("replay days {HISTORY} --strict {flags}"),
            1,
            "days/OrderLog20260629.txt:302: malformed row",
        );
    }
    scratch.assert_same_files("one", "many");
}

#[test]
#[ignore = "reads ../shared"]
fn days_start_from_the_exchanges_own_history() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 1500 --instruments 32 --date 2026-02-09 --days 12 --out days");
    assert_same(&scratch, "days --curve DATA/moex-curve/dynamic.csv --curve DATA/moex-curve/prices.csv");
}
