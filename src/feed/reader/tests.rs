//! All the orders here are made up.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::*;
use crate::engine::Settings;
use crate::error::{Error, ErrorKind};
use crate::event::{Action, Event, Instrument, Price, Qty, Side, Timestamp};
use crate::feed::journal::Carried;
use crate::feed::{Inputs, testing};
use crate::table::{DateOrder, DecimalMark, Spelling};
use crate::testing::{Folder, date, snapshot};

const ORDERS: &str = "\
time,symbol,type,side,order_id,price,qty
2026-06-24 10:00:00,B,add,buy,1,90,10
2026-06-24 10:00:01,A,add,buy,2,80,20
2026-06-24 10:00:02,A,add,sell,3,81,lots
2026-06-24 10:00:03,C,add,sell,4,70,40
";

fn at(text: &str) -> Timestamp {
    text.parse().unwrap()
}

/// A reader of `path` that goes on past malformed rows, and their reports.
fn tolerant(path: &Path) -> (EventReader, std::sync::mpsc::Receiver<Error>) {
    let (sender, reports) = std::sync::mpsc::channel();
    (EventReader::new([path]).on_malformed_row(move |error| sender.send(error).unwrap()), reports)
}

/// Each event's symbol, file and line, and whether it is a gap.
fn places(mut events: Events) -> Vec<(String, PathBuf, u64, bool)> {
    let mut places = Vec::new();
    while let Some(event) = events.next().transpose().unwrap() {
        let (symbol, file) = (events.symbol(event.instrument).to_owned(), events.file().unwrap().to_owned());
        places.push((symbol, file, events.line().unwrap(), event.action == Action::Gap));
    }
    places
}

#[test]
fn two_readers_in_one_process_keep_their_own_spellings() {
    let folder = Folder::new();
    let csv =
        folder.write("csv", "time;symbol;type;side;price;qty\n03/04/2026 10:00;A;level;buy;99,5;2,000\n");
    let event = json!({"time": "03/04/2026 10:00", "symbol": "A", "type": "level", "side": "buy", "price": 99.5, "qty": "2,000"});
    let jsonl = folder.write("jsonl", event.to_string());
    let msgpack = folder.write("msgpack", rmp_serde::to_vec_named(&event).unwrap());
    let european = Spelling::default().with_date_order(DateOrder::Dmy).with_decimal_mark(DecimalMark::Comma);
    let american = Spelling::default().with_date_order(DateOrder::Mdy).with_decimal_mark(DecimalMark::Point);
    let level = |time, qty| {
        let action = Action::Level { side: Side::Buy, price: Price(99_500_000_000), qty: Qty(qty) };
        Event::new(at(time), Instrument(0), action)
    };
    for path in [csv, jsonl, msgpack] {
        let readers =
            [european, american].map(|it| EventReader::new([&path]).with_spelling(it).open().unwrap());
        assert_eq!(
            readers.map(|mut events| events.next().unwrap().unwrap()),
            [level("2026-04-03T10:00:00+03:00", 2), level("2026-03-04T10:00:00+03:00", 2000)]
        );
        assert!(read_events([&path]).unwrap_err().to_string().contains("the day or the month first"));
    }
}

#[test]
fn the_date_and_the_zone_complete_a_time_of_day() {
    let folder = Folder::new();
    let path = folder.write("events", "time,symbol,type,price,qty\n10:00:00,A,clear,,\n");
    let settings = Settings::from_toml("market.time_zone = 'Asia/Kolkata'").unwrap();
    let reader = || EventReader::new([&path]).with_date(date("2026-06-24"));
    let read = reader().with_settings(&settings).open().unwrap().next().unwrap().unwrap();
    assert_eq!(read.time, at("2026-06-24T04:30:00Z"));
}

#[test]
fn a_malformed_row_ends_the_reading_unless_it_is_reported() {
    let folder = Folder::new();
    let path = folder.write("orders", ORDERS);
    let message = format!("{}:4: qty \"lots\" is not a number", path.display());
    let strict: Vec<_> = read_events([&path]).unwrap().collect();
    let [Ok(_), Ok(_), Err(error)] = &strict[..] else { panic!("{strict:?}") };
    assert_eq!((error.kind(), error.to_string()), (ErrorKind::Input, message.clone()));

    let (reader, reports) = tolerant(&path);
    let expected = [("B", 2, false), ("A", 3, false), ("A", 4, true), ("C", 5, false)];
    let expected = expected.map(|(symbol, line, is_gap)| (symbol.to_owned(), path.clone(), line, is_gap));
    assert_eq!(places(reader.open().unwrap()), expected);
    assert_eq!(Vec::from_iter(reports.iter().map(|error| error.to_string())), [message]);
}

#[test]
fn a_journal_gives_the_places_that_the_service_read() {
    let folder = Folder::new();
    let path = folder.write("orders", ORDERS);
    let mut carried = Carried::default();
    let mut journal = carried.file_head();
    for batch in Inputs::open(std::slice::from_ref(&path), testing::options()).unwrap() {
        carried.write_entry(&mut journal, &batch.unwrap(), None);
    }
    let read = |path: &Path| {
        let (reader, _reports) = tolerant(path);
        places(reader.open().unwrap())
    };
    assert_eq!(read(&folder.write("journal", &journal)), read(&path));

    journal[b"bondtape-journal".len()] += 1;
    assert_eq!(read_events([folder.write("later", journal)]).unwrap_err().kind(), ErrorKind::Stored);
}

#[test]
fn a_snapshot_gives_its_terms() {
    let folder = Folder::new();
    let path = folder.write("snapshot", snapshot(json!({"VALTODAY": 0})).to_string());
    let mut events = read_events([&path]).unwrap();
    let instrument = events.next().unwrap().unwrap().instrument;
    let described = events.terms(instrument).unwrap().clone();
    assert_eq!((described.symbol(), described.coupon_pct), ("SU26251RMFS7", Some(9.5)));
}

#[test]
fn a_vendor_has_a_name() {
    let folder = Folder::new();
    let path = folder
        .write("quotes", "time,symbol,type,vendor,vendor_kind,bid,ask\n2026-06-24 10:00,A,quote,V,otc,1,2\n");
    let vendor = |event: Event| match event.action {
        Action::Quote { vendor, .. } => vendor,
        other => panic!("{other:?}"),
    };
    let mut events = read_events([&path]).unwrap();
    let read = vendor(events.next().unwrap().unwrap());
    assert_eq!(events.vendor_name(read), "V");
}
