use std::num::NonZeroU64;

use serde_json::{Value, json};

use super::row::FIELDS;
use crate::event::{Action, Instrument, Mode, Money, OrderId, Price, Qty, Side, Timestamp, TradeId};
use crate::feed::testing::{check_decoder, decode};

const CSV: &str = "\
time,symbol,type,side,order_id,price,qty,trade_id,mode,value
2026-06-24T10:00:00+03:00,A,add,buy,1,54.185,500,,,
2026-06-24T10:00:00+03:00,A,add,sell,2,,7,,,
2026-06-24T10:00:00+03:00,A,trade,,1,54.185,7,9,,
2026-06-24T10:00:01+03:00,A,trade,,1,54.185,7,,negotiated,3792.95
2026-06-24T10:00:01+03:00,A,modify,,1,54.185,7,,,
2026-06-24T10:00:01+03:00,A,cancel,,1,,7,,,
2026-06-24T10:00:01+03:00,A,cancel,,1,,,,,
2026-06-24T10:00:01+03:00,B,level,ask,,54.185,0,,,
2026-06-24T10:00:01+03:00,B,best,B,,,,,,
2026-06-24T10:00:01+03:00,B,auction,,,,,,,
2026-06-24T10:00:01+03:00,B,continuous,,,,,,,
2026-06-24T10:00:01+03:00,B,gap,,,,,,,
2026-06-24T10:00:01+03:00,B,clear,,,,,,,
2026-06-24T10:00:01+03:00,ALL,close,,,,,,,
";

/// The rows of [`CSV`] as maps, with numbers as numbers and empty cells left out.
fn maps() -> Vec<Value> {
    let value = |text: &str| serde_json::from_str(text).unwrap_or_else(|_| json!(text));
    let map = |line: &str| {
        let cells = FIELDS.into_iter().zip(line.split(',')).filter(|(_, text)| !text.is_empty());
        cells.map(|(name, text)| (name, value(text))).collect()
    };
    CSV.lines().skip(1).map(map).collect()
}

fn json_lines(maps: &[Value]) -> String {
    maps.iter().map(|map| format!("{map}\n")).collect()
}

fn msgpack(maps: &[Value]) -> Vec<u8> {
    maps.iter().flat_map(|map| rmp_serde::to_vec(map).unwrap()).collect()
}

fn other_encodings() -> [Vec<u8>; 5] {
    [
        json_lines(&maps()).into_bytes(),
        serde_json::to_vec(&maps()).unwrap(),
        serde_json::to_vec_pretty(&maps()).unwrap(),
        msgpack(&maps()),
        rmp_serde::to_vec(&maps()).unwrap(),
    ]
}

#[test]
fn every_action_can_be_written() {
    let (order, price, qty) = (OrderId(1), Price(54_185_000_000), Qty(7));
    let value = NonZeroU64::new(379_295).map(Money);
    let decoded = decode(CSV);
    assert_eq!(
        decoded.actions(),
        [
            Action::Add { side: Side::Buy, order, price, qty: Qty(500) },
            Action::Market { side: Side::Sell, order: OrderId(2), qty },
            Action::Fill { order, price, qty, trade: NonZeroU64::new(9).map(TradeId) },
            Action::Trade { price, qty, trade: None, mode: Mode::Negotiated, value },
            Action::Modify { order, price, qty },
            Action::Cancel { order, qty: Some(qty) },
            Action::Cancel { order, qty: None },
            Action::Level { side: Side::Sell, price, qty: Qty(0) },
            Action::Best { side: Side::Buy, price: None },
            Action::Auction { running: true },
            Action::Auction { running: false },
            Action::Gap,
            Action::Clear,
            Action::Close,
        ]
    );
    assert_eq!(decoded.symbols(), ["A", "B"]);
}

#[test]
fn every_encoding_gives_the_same_events() {
    for bytes in other_encodings() {
        let decoded = decode(bytes);
        assert_eq!((decoded.problems(), &decoded.events), (vec![], &decode(CSV).events));
    }
}

#[test]
fn more_is_inferred_only_where_it_is_not_given() {
    let with_column = |more: &str| {
        let rows = CSV.lines().skip(1).take(3).map(|row| format!("{row},{more},\n"));
        decode(format!("{}\n{}", FIELDS[..12].join(","), rows.collect::<String>())).mores()
    };
    assert_eq!([&decode(CSV).mores()[..3], &with_column(""), &with_column("TRUE")], ["-+-", "---", "+++"]);
    for (more, expected) in [(json!(null), "-+-"), (json!(false), "---")] {
        let mut maps = maps()[..3].to_vec();
        maps[1]["more"] = more;
        assert_eq!([decode(json_lines(&maps)).mores(), decode(msgpack(&maps)).mores()], [expected; 2]);
    }
}

#[test]
fn a_trade_id_need_not_be_a_number() {
    let id = |text: &str| match decode(CSV.replace(",9,", text)).actions()[2] {
        Action::Fill { trade, .. } => trade.unwrap(),
        action => panic!("{action:?}"),
    };
    assert_eq!(id(",T-1,"), id(", T-1 ,"));
    assert_ne!(id(",T-1,"), id(",T-2,"));
}

#[test]
fn all_three_timestamp_extensions_are_read() {
    let seconds = 1_782_284_400_u64;
    for (extension, ns) in [
        ([&b"\xD6\xFF"[..], &(seconds as u32).to_be_bytes()].concat(), 0),
        ([&b"\xD7\xFF"[..], &(5 << 34 | seconds).to_be_bytes()].concat(), 5),
        ([&b"\xC7\x0C\xFF\0\0\0\x05"[..], &seconds.to_be_bytes()].concat(), 5),
    ] {
        let decoded = decode([&b"\x82\xA4type\xA5close\xA4time"[..], &extension].concat());
        assert_eq!(decoded.events[0].time, Timestamp(1_782_284_400_000_000_000 + ns));
    }
}

#[test]
fn a_broken_record_costs_only_itself() {
    let maps = maps();
    let (before, after) = (&maps[..2], &maps[2..]);
    let broken = "{\"symbol\":\"A\",\"type\":\"ad\n";
    let lines = format!("{}{broken}{}", json_lines(before), json_lines(after));
    let array = format!("[{}]", lines.replace('\n', ",\n"));
    let binary = [msgpack(before), b"\x82\xA6symbol\xA1A\xC1\x01\x02".to_vec(), msgpack(after)].concat();
    for bytes in [lines.into_bytes(), array.into_bytes(), binary] {
        let decoded = decode(bytes);
        assert!(matches!(decoded.problems()[..], [(3, Some(Instrument(0)), _)]), "{:?}", decoded.problems());
        assert_eq!(decoded.events, decode(CSV).events);
    }
}

#[test]
fn a_file_that_is_cut_off_says_so() {
    let last_map_bytes = msgpack(&maps()[13..]).len();
    for (bytes, cut) in other_encodings().iter().zip([3, 1, 9, 3, last_map_bytes]) {
        let decoded = decode(&bytes[..bytes.len() - cut]);
        assert!(decoded.problems()[0].2.ends_with("is cut off"), "{:?}", decoded.problems());
    }
}

#[test]
fn chunks_and_damage_are_survived() {
    check_decoder(CSV.as_bytes());
    other_encodings().iter().for_each(|bytes| check_decoder(bytes));
}
