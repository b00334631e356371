//! All the orders here are made up.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::*;
use crate::bond::Bond;
use crate::engine::{Engine, Settings, Update};
use crate::error::{Error, ErrorKind};
use crate::event::{Action, Event, Fault, Instrument, Price, Qty, Side, Timestamp};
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
    let fed = reader().open_for(&mut Engine::new(settings)).unwrap().process_next(drop).unwrap().unwrap();
    assert_eq!([read.time, fed.time], [at("2026-06-24T04:30:00Z"); 2]);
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

    journal[b"bondtape-journal".len()] = 2;
    assert_eq!(read_events([folder.write("later", journal)]).unwrap_err().kind(), ErrorKind::Stored);
}

#[test]
fn an_engine_gets_events_by_symbol_whatever_its_own_numbers() {
    let folder = Folder::new();
    let mut engine = Engine::new(Settings::default());
    let [a, b] = ["A", "B"].map(|symbol| engine.add_bond(Bond::ofz(symbol, 7.0, date("2036-01-16"))));
    engine.stream_liquidity(true);
    let (reader, reports) = tolerant(&folder.write("orders", ORDERS));
    let (mut feed, mut fed, mut faults) = (reader.open_for(&mut engine).unwrap(), Vec::new(), Vec::new());
    let mut has_l = Vec::new();
    let mut on_update = |update| match update {
        Update::Fault { fault, instrument, .. } => faults.push((fault, instrument)),
        Update::Liquidity { instrument, l, .. } => has_l.push((instrument, l.is_some())),
        _ => {}
    };
    while let Some(event) = feed.process_next(&mut on_update).unwrap() {
        fed.push(format!("{} {}", feed.engine().symbol(event.instrument), feed.line().unwrap()));
    }
    assert_eq!(fed, ["B 2", "A 3", "C 5"]);
    let bids = [a, b].map(|bond| engine.book(bond).unwrap().best(Side::Buy));
    assert_eq!(bids, [80.0, 90.0].map(|pct| Some(Price::from_pct(pct))));
    assert_eq!(has_l, [(b, true), (a, true), (a, false)], "a suspect book has no L");
    assert_eq!((faults, reports.try_iter().count()), (vec![(Fault::UnknownBond, Instrument(2))], 1));
}

#[test]
fn a_snapshots_terms_serve_unless_the_engine_has_its_own() {
    let folder = Folder::new();
    let path = folder.write("snapshot", snapshot(json!({"VALTODAY": 0})).to_string());
    let mut events = read_events([&path]).unwrap();
    let instrument = events.next().unwrap().unwrap().instrument;
    let described = events.terms(instrument).unwrap().clone();
    assert_eq!((described.symbol(), described.coupon_pct), ("SU26251RMFS7", Some(9.5)));

    let turnover = |own: Option<Bond>| {
        let mut engine = Engine::new(Settings::default());
        own.into_iter().for_each(|bond| _ = engine.add_bond(bond));
        let mut feed = EventReader::new([&path]).open_for(&mut engine).unwrap();
        while feed.process_next(drop).unwrap().is_some() {}
        engine.close_day(drop).unwrap().bonds[0].turnover.unwrap().round()
    };
    // Ten bonds at 85.2% of face.
    assert_eq!([None, Some(Bond { face: 500.0, ..described })].map(turnover), [8520.0, 4260.0]);
}

#[test]
fn a_vendor_has_a_name_on_both_ways() {
    let folder = Folder::new();
    let path = folder
        .write("quotes", "time,symbol,type,vendor,vendor_kind,bid,ask\n2026-06-24 10:00,A,quote,V,otc,1,2\n");
    let vendor = |event: Event| match event.action {
        Action::Quote { vendor, .. } => vendor,
        other => panic!("{other:?}"),
    };
    let mut events = read_events([&path]).unwrap();
    let read = vendor(events.next().unwrap().unwrap());
    let mut engine = Engine::new(Settings::default());
    engine.add_bond(Bond::ofz("A", 7.0, date("2036-01-16")));
    let fed =
        vendor(EventReader::new([&path]).open_for(&mut engine).unwrap().process_next(drop).unwrap().unwrap());
    assert_eq!([events.vendor_name(read), engine.symbol(fed.0)], ["V", "V"]);
}
