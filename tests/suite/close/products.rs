//! The close of a replay gives what `quotes` and `index` give.

use std::fs;

use crate::harness::Scratch;
use crate::harness::products::{CBONDS, CCIL, QUOTES};

const REPLAY: &str = "replay events.csv --bonds b.csv --config c.toml --calendar all.toml --strict";

/// The sample's rows as events. `row` gets the cells after the date.
fn stream(scratch: &Scratch, table: &str, columns: &str, config: &str, row: impl Fn(&[&str]) -> String) {
    let text = scratch.read(table);
    let events = text.lines().skip(1).map(|line| {
        let cells: Vec<&str> = line.split(',').collect();
        format!("{} 12:00:00,{}", cells[0], row(&cells[1..]))
    });
    scratch.table("events.csv", &format!("time,type,{columns}"), events);
    scratch.write("c.toml", config);
    scratch.write("all.toml", "every_year = []");
}

/// The rows of one file of every close, in order.
fn of_closes(scratch: &Scratch, name: &str) -> Vec<String> {
    let mut days: Vec<_> =
        fs::read_dir(scratch.path("closes")).unwrap().map(|entry| entry.unwrap().path()).collect();
    days.sort();
    let texts = days.iter().filter(|day| day.is_dir()).map(|day| fs::read_to_string(day.join(name)).unwrap());
    texts.flat_map(|text| text.lines().skip(1).map(String::from).collect::<Vec<_>>()).collect()
}

fn assert_same_rows(scratch: &Scratch, out: &str, name: &str) {
    let expected = fs::read_to_string(scratch.path(out).join(name)).unwrap();
    assert!(expected.lines().count() > 20);
    assert_eq!(of_closes(scratch, name), Vec::from_iter(expected.lines().skip(1)), "{name}");
}

#[test]
fn quote_events_give_the_composites_and_the_eurobond_indices() {
    let scratch =
        Scratch::with_copies("replay-data/cbonds", [("quotes.csv", "q.csv"), ("bonds.csv", "b.csv")]);
    let columns = "vendor,vendor_kind,priority,symbol,bid,ask";
    stream(&scratch, "q.csv", columns, "index.cbonds.enabled = true", |cells| {
        format!("quote,{}", cells.join(","))
    });
    // Through `convert`, so that it too must keep a quote whole.
    scratch.produce("convert events.csv", "--out events.msgpack");
    scratch.produce(&REPLAY.replace("events.csv", "events.msgpack"), "--out closes");
    scratch.produce(QUOTES, "--out quotes");
    scratch.produce(CBONDS, "--out index");
    assert_same_rows(&scratch, "quotes", "quotes.csv");
    assert_same_rows(&scratch, "index", "indices.csv");
}

#[test]
fn trade_events_give_the_ccil_indices() {
    let scratch = Scratch::with_copies("replay-data/ccil", [("trades.csv", "t.csv"), ("bonds.csv", "b.csv")]);
    stream(&scratch, "t.csv", "symbol,price,qty", "index.ccil.enabled = true", |cells| {
        format!("trade,{},{},{}", cells[0], cells[1], cells[2].parse::<u64>().unwrap() / 100)
    });
    scratch.produce(REPLAY, "--out closes");
    scratch.produce(CCIL, "--out index");
    assert_same_rows(&scratch, "index", "indices.csv");
}
