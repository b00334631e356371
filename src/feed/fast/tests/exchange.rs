//! The exchange's own template files and packets.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::{address, encode, receive, receive_packets};
use crate::event::{Action, Event, Instrument, OrderId, Price, Qty, Side};
use crate::feed::Batch;
use crate::feed::fast::fields::{Fields, TAGS, Value};
use crate::feed::fast::packet::{Body, Packet};
use crate::feed::fast::testing::{Books, plan, simulate, symbols};
use crate::feed::fast::{Boards, Feed, Templates, codec};
use crate::testing::shared;

/// Each packet's bytes, the text of its template file, and an independent decoding.
fn captured() -> Vec<(Vec<u8>, String, Json)> {
    let read = |name: &str| std::fs::read_to_string(shared("fast").join(name)).unwrap();
    let packet = |line: &str| {
        let json: Json = serde_json::from_str(line).unwrap();
        let hex = json["hex"].as_str().unwrap();
        let bytes = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap());
        (bytes.collect(), read(json["template_file"].as_str().unwrap()), json["decoded"].clone())
    };
    read("captured_packets.jsonl").lines().map(packet).collect()
}

fn assert_same(fields: &Fields, expected: &Json) {
    for &(name, tag) in TAGS {
        let found = match fields.get(tag) {
            Value::Absent | Value::LongText => Json::Null,
            Value::Integer(number) => u64::try_from(number).unwrap().into(),
            Value::Decimal { mantissa, exponent } => format!("{mantissa}e{exponent}").into(),
            Value::Text(text) => text.name().into(),
        };
        assert_eq!(found, expected[name], "{name}");
    }
}

/// The events of one captured packet, as if its feed and its books began with it. The currency
/// market's templates are passed off as the stock market's, which has no captured snapshot.
fn events_of(index: usize) -> Batch {
    let (bytes, xml, _) = &captured()[index];
    let templates = Templates::parse(&xml.replace("-CURR", "-FOND")).unwrap();
    let mut packet = Packet { seq: 1, ..Packet::decode(&templates, bytes, None).unwrap() };
    match &mut packet.body {
        Body::Orders(entries) => entries.iter_mut().for_each(|entry| entry.rpt_seq = 1),
        Body::Snapshot(fragment) => {
            assert_eq!((fragment.is_first, fragment.is_last), (true, false));
            fragment.is_last = true;
        }
        other => panic!("{other:?}"),
    }
    let boards = Boards { main: Some(vec!["TQ*".into(), "CETS".into()]), ..Boards::default() };
    receive_packets(boards, [(address(Feed::Orders), Ok(packet))]).0
}

fn add(side: Side, id: u64, price: f64, qty: u64) -> Action {
    Action::Add { side, order: OrderId(id), price: Price::from_pct(price), qty: Qty(qty) }
}

#[test]
#[ignore = "reads ../shared"]
fn all_captured_packets_decode() {
    let packets = captured();
    assert_eq!(packets.len(), 14);
    for (bytes, xml, expected) in packets {
        let templates = Templates::parse(&xml).unwrap();
        let (_, message) = codec::decode(&templates, &bytes[4..]).unwrap();
        assert_same(&message.head, &expected);
        let entries = expected["GroupMDEntries"].as_array().cloned().unwrap_or_default();
        assert_eq!(message.entries.len(), entries.len());
        message.entries.iter().zip(&entries).for_each(|(fields, expected)| assert_same(fields, expected));
        assert_eq!(Packet::decode(&templates, &bytes, Some(2016)).unwrap().seq, expected["MsgSeqNum"]);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn packets_with_only_fields_that_we_use_encode_to_the_exchanges_bytes() {
    for index in [6, 10, 11, 12] {
        let (bytes, xml, _) = &captured()[index];
        let templates = Templates::parse(xml).unwrap();
        let (template, message) = codec::decode(&templates, &bytes[4..]).unwrap();
        let mut written = Vec::new();
        codec::encode(template, &message, &mut written).unwrap();
        // In the first byte, the packets of 2016 set a presence bit that no field has.
        assert_eq!((written[0], &written[1..]), (bytes[4] & !0x20, &bytes[5..]), "{index}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn captured_orders_give_their_events() {
    let event = |time: &str, index, action| Event::new(time.parse().unwrap(), Instrument(index), action);
    let cancel = |id| Action::Cancel { order: OrderId(id), qty: None };
    assert_eq!(events_of(12).events, [event("2016-10-27T20:10:18.855795Z", 0, cancel(355_148))]);
    let sell = add(Side::Sell, 360_860, 4.44, 1_693);
    assert_eq!(events_of(13).events, [event("2016-10-28T20:42:38.475293Z", 0, sell)]);
    // The second entry is 8 ms older than the first.
    let (two, time) = (events_of(2), "2017-02-11T12:06:03.000933Z");
    assert_eq!(Vec::from_iter(symbols(&two)), ["CNYRUBTODTOM", "CHFRUB_TOD"]);
    let buy = add(Side::Buy, 290_973, 100.28, 233);
    assert_eq!(two.events, [event(time, 0, cancel(252_174)), event(time, 1, buy)]);
}

#[test]
#[ignore = "reads ../shared"]
fn a_captured_snapshot_gives_its_book_in_one_transaction() {
    let events = events_of(1).events;
    let actions: Vec<_> = events.iter().map(|event| event.action).collect();
    assert_eq!(actions[2..4], [Action::Clear, add(Side::Buy, 799_233, 8.8043, 217)]);
    assert_eq!(actions.last(), Some(&add(Side::Sell, 804_949, 9.3598, 68)));
    assert_eq!(actions.len() - 3, captured()[1].2["GroupMDEntries"].as_array().unwrap().len());
    assert_eq!(events.iter().position(|event| !event.more), Some(events.len() - 1));
}

#[test]
#[ignore = "reads ../shared"]
fn a_captured_heartbeat_and_snapshot_give_their_number_and_status() {
    let packet = |index: usize| {
        let (bytes, xml, _) = &captured()[index];
        Packet::decode(&Templates::parse(&xml.replace("-CURR", "-FOND")).unwrap(), bytes, Some(2016)).unwrap()
    };
    assert!(matches!(packet(10), Packet { seq: 232_704, body: Body::Heartbeat, .. }));
    assert!(matches!(packet(1).body, Body::Snapshot(fragment) if fragment.status == Some(17)));
}

#[test]
#[ignore = "reads ../shared"]
fn every_release_of_the_templates_carries_a_day() {
    let events = simulate(plan(1));
    for name in
        ["FIX50SP2-2015-Apr", "FIX50SP2-2017-Mar", "asts_template_201224", "asts_v2025.10_FOND_extract"]
    {
        let templates = Templates::load(Some(&shared(&format!("fast/{name}.xml")))).unwrap();
        let sent = encode(&templates, &events);
        assert!(sent.iter().all(|(_, bytes)| bytes.len() <= 1_472), "{name}");
        let (received, _) = receive(&templates, &sent[700..]);
        assert_eq!(Books::of(&received).depths(), Books::of(&events).depths(), "{name}");
        let ids = |batch: &Batch| {
            HashSet::<_>::from_iter(batch.events.iter().filter_map(|it| Some(it.action.traded()?.id?.0)))
        };
        // The extract has no snapshots of trades.
        assert_eq!(ids(&received) == ids(&events), !name.ends_with("extract"), "{name}");
    }
}
