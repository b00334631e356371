//! Made-up records, written here byte by byte and key by key in each encoding.

use std::fmt::Write;

use crate::event::{Action, Event, Mode, OrderId, Price, Qty, Side};
use crate::feed::testing::{Decoded, check_decoder, decode, decode_in_chunks, format_of, options, read};
use crate::testing::{Folder, shared};

const MBO: u8 = 160;
const MBP_10: u8 = 10;
const TRADES: u8 = 0;
/// 2026-06-24T07:00:00Z
const START_NS: u64 = 1_782_284_400_000_000_000;
const PCT: i64 = 1_000_000_000;

#[derive(Clone, Copy)]
struct Record {
    rtype: u8,
    publisher: u16,
    second: u64,
    action: char,
    price: i64,
    size: u32,
    flags: u8,
    /// The size at 99 and at 101. A side with none is undefined.
    sizes: [u32; 2],
}

fn record(rtype: u8, second: u64, action: char, size: u32, sizes: [u32; 2]) -> Record {
    Record { rtype, publisher: 1, second, action, price: 99 * PCT, size, flags: 128, sizes }
}

impl Record {
    fn time(&self) -> u64 {
        START_NS + self.second * 1_000_000_000
    }

    fn levels(&self) -> [(i64, u32, i64, u32); 10] {
        let [bid, ask] = self.sizes;
        let price = |pct, size| if size > 0 { pct * PCT } else { i64::MAX };
        let mut levels = [(i64::MAX, 0, i64::MAX, 0); 10];
        levels[0] = (price(99, bid), bid, price(101, ask), ask);
        levels
    }

    fn bytes(&self) -> Vec<u8> {
        let (time, action) = (self.time().to_le_bytes(), self.action as u8);
        let mut bytes = [&[0, self.rtype][..], &self.publisher.to_le_bytes(), &[7, 0, 0, 0], &time].concat();
        if self.rtype == MBO {
            bytes.extend(5_u64.to_le_bytes());
        }
        bytes.extend(self.price.to_le_bytes().into_iter().chain(self.size.to_le_bytes()));
        bytes.extend(if self.rtype == MBO {
            [self.flags, 0, action, b'B']
        } else {
            [action, b'B', self.flags, 0]
        });
        bytes.extend([&time[..], &[0; 4], &(self.second as u32).to_le_bytes()].concat());
        for (bid, bid_size, ask, ask_size) in self.levels().into_iter().filter(|_| self.rtype == MBP_10) {
            bytes.extend([bid, ask].map(i64::to_le_bytes).concat());
            bytes.extend([bid_size, ask_size, 1, 1].map(u32::to_le_bytes).concat());
        }
        bytes[0] = (bytes.len() / 4) as u8;
        bytes
    }

    fn json(&self, is_pretty: bool) -> String {
        let Self { rtype, publisher, second, action, size, flags, .. } = *self;
        let time = if is_pretty {
            format!("2026-06-24T07:00:{second:02}.000000000Z")
        } else {
            self.time().to_string()
        };
        let px = |price: i64| match price {
            i64::MAX if is_pretty => "null".to_owned(),
            _ if is_pretty => format!("\"{}.000000000\"", price / PCT),
            _ => format!("\"{price}\""),
        };
        let level = |(bid, bid_size, ask, ask_size)| {
            format!(
                r#"{{"bid_px":{},"ask_px":{},"bid_sz":{bid_size},"ask_sz":{ask_size},"bid_ct":1}}"#,
                px(bid),
                px(ask)
            )
        };
        let own = match rtype {
            MBO => r#""channel_id":0,"order_id":"5""#.to_owned(),
            MBP_10 => format!(r#""levels":[{}]"#, self.levels().map(level).join(",")),
            _ => r#""depth":0"#.to_owned(),
        };
        let head =
            format!(r#""ts_event":"{time}","rtype":{rtype},"publisher_id":{publisher},"instrument_id":7"#);
        let body = format!(
            r#""action":"{action}","side":"B","price":{},"size":{size},"flags":{flags}"#,
            px(self.price)
        );
        format!(
            "{{\"ts_recv\":\"{time}\",\"hd\":{{{head}}},{body},\"sequence\":{second},{own},\"symbol\":\"A\"}}\n"
        )
    }
}

/// Instrument 7 is `A` on 24 June and `B` on the 25th. `schema` is the metadata's number for it.
fn dbn(version: u8, schema: u16, records: &[Record]) -> Vec<u8> {
    let text = |text: &str, length| format!("{text:\0<length$}").into_bytes();
    let symbol = |name| text(name, if version == 1 { 22 } else { 71 });
    let mut meta = [text("MADE.UP", 16), schema.to_le_bytes().into(), vec![0; 24]].concat();
    meta.extend(if version == 1 { &[0, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0][..] } else { &[1, 0, 0, 71, 0] });
    meta.resize(100, 0);
    meta.extend([0, 0, 0, 0, 2].map(u32::to_le_bytes).concat());
    for (name, date) in [("A", 20_260_624), ("B", 20_260_625)] {
        meta.extend([symbol(name), [1, date, date + 1].map(u32::to_le_bytes).concat(), symbol("7")].concat());
    }
    let records = records.iter().flat_map(Record::bytes).collect();
    [vec![b'D', b'B', b'N', version], (meta.len() as u32).to_le_bytes().into(), meta, records].concat()
}

fn json(records: &[Record], is_pretty: bool) -> String {
    records.iter().map(|record| record.json(is_pretty)).collect()
}

fn csv(records: &[Record]) -> String {
    let mut text =
        "ts_recv,ts_event,publisher_id,instrument_id,action,side,price,size,flags,sequence,symbol".to_owned();
    let rtype = records[0].rtype;
    text += if rtype == MBO { ",order_id" } else { ",depth" };
    let levels = if rtype == MBP_10 { 10 } else { 0 };
    (0..levels).for_each(|n| write!(text, ",bid_px_0{n},bid_sz_0{n},ask_px_0{n},ask_sz_0{n}").unwrap());
    for record @ Record { publisher, second, action, price, size, flags, .. } in records {
        let time = record.time();
        write!(text, "\n{time},{time},{publisher},7,{action},B,{price},{size},{flags},{second},A,5").unwrap();
        record.levels()[..levels].iter().for_each(|(a, b, c, d)| write!(text, ",{a},{b},{c},{d}").unwrap());
    }
    text
}

/// What every encoding of the records gives.
fn decode_all(records: &[Record]) -> Decoded {
    let schema = [MBO, 255, MBP_10, 255, TRADES].iter().position(|&rtype| rtype == records[0].rtype).unwrap();
    let expected = decode(csv(records));
    let binary = [1, 2, 3].map(|version| dbn(version, schema as u16, records));
    for bytes in
        binary.into_iter().chain([true, false].map(|is_pretty| json(records, is_pretty).into_bytes()))
    {
        let found = decode(bytes);
        assert_eq!((&found.events, found.symbols()), (&expected.events, vec!["A"]));
        assert_eq!(found.problems().len(), expected.problems().len());
    }
    expected
}

fn error_of(bytes: &[u8]) -> String {
    let folder = Folder::new();
    read(&[folder.write("input", bytes)], options()).unwrap_err().to_string()
}

fn trade(qty: u64, id: u64) -> Action {
    let trade = std::num::NonZeroU64::new(id).map(crate::event::TradeId);
    Action::Trade { price: Price(99 * PCT), qty: Qty(qty), trade, mode: Mode::Main, value: None }
}

fn bid(qty: u64) -> Action {
    Action::Level { side: Side::Buy, price: Price(99 * PCT), qty: Qty(qty) }
}

fn ask(qty: u64) -> Action {
    Action::Level { side: Side::Sell, price: Price(101 * PCT), qty: Qty(qty) }
}

fn orders() -> [Record; 4] {
    let clear = Record { price: i64::MAX, ..record(MBO, 0, 'R', 0, [0; 2]) };
    [clear, record(MBO, 1, 'A', 9, [0; 2]), record(MBO, 2, 'T', 4, [0; 2]), record(MBO, 2, 'C', 4, [0; 2])]
}

fn books() -> [Record; 4] {
    let book = |second, action, sizes| record(MBP_10, second, action, 4, sizes);
    [book(0, 'A', [9, 20]), book(1, 'T', [9, 20]), book(2, 'C', [5, 20]), book(3, 'C', [5, 0])]
}

#[test]
fn orders_read_the_same_in_every_encoding() {
    let (order, decoded) = (OrderId(5), decode_all(&orders()));
    let add = Action::Add { side: Side::Buy, order, price: Price(99 * PCT), qty: Qty(9) };
    assert_eq!(
        decoded.actions(),
        [Action::Clear, add, trade(4, 1), Action::Cancel { order, qty: Some(Qty(4)) }]
    );
    assert_eq!(decoded.mores(), "--+-");
}

#[test]
fn a_row_of_depth_gives_its_trade_and_the_levels_that_changed() {
    let decoded = decode_all(&books());
    assert_eq!(decoded.actions(), [Action::Clear, bid(9), ask(20), trade(4, 1), bid(5), ask(0)]);
    assert_eq!(decoded.mores(), "++----");
    assert_eq!(decode_all(&books().map(|book| Record { flags: 0, ..book })).mores(), "++----");
}

#[test]
fn depth_is_seen_only_at_the_end_of_an_event() {
    let book = |second, flags, sizes| Record { flags, ..record(MBP_10, second, 'A', 1, sizes) };
    let decoded =
        decode_all(&[book(0, 0, [1, 0]), book(1, 128, [2, 0]), book(2, 0, [3, 0]), book(3, 128, [3, 0])]);
    assert_eq!(decoded.actions(), [Action::Clear, bid(1), bid(2), bid(3), super::NOTHING]);
    assert_eq!(decoded.mores(), "++-+-");
}

#[test]
fn depth_starts_afresh_after_a_loss_or_a_bad_row() {
    let book = |second, flags, action| Record { flags, ..record(MBP_10, second, action, 1, [2, 0]) };
    let decoded = decode_all(&[book(0, 132, 'A'), book(1, 128, 'A'), book(2, 128, '?'), book(3, 128, 'A')]);
    let afresh = [Action::Clear, bid(2)];
    assert_eq!(decoded.actions(), [&afresh[..], &[Action::Gap], &afresh, &afresh].concat());
    assert_eq!(decoded.problems().len(), 1);
}

#[test]
fn depth_of_two_publishers_is_refused_and_a_trade_off_the_book_is_negotiated() {
    let other = |action, sizes| Record { publisher: 2, ..record(MBP_10, 1, action, 4, sizes) };
    let events = decode_all(&[books()[0], other('T', [0; 2])]).events;
    assert!(matches!(events[3..], [Event { action: Action::Trade { mode: Mode::Negotiated, .. }, .. }]));
    assert!(error_of(&dbn(3, 2, &[books()[0], other('A', [1, 1])])).contains("publisher_id 1 and 2"));
}

#[test]
fn equal_trades_are_two_unless_two_schemas_report_one() {
    let one = record(TRADES, 1, 'T', 4, [0; 2]);
    assert_eq!(decode_all(&[one, one]).actions(), [trade(4, 1), trade(4, 2)]);
    let mixed = decode(dbn(3, u16::MAX, &[books()[0], one, books()[1]]));
    assert_eq!(mixed.actions()[3..], [trade(4, 1), trade(4, 1)]);
}

#[test]
fn a_symbol_holds_for_its_dates_and_an_id_stands_in_for_none() {
    let trades = [0, 1, 2].map(|day| record(TRADES, day * 86_400, 'T', 1, [0; 2]));
    assert_eq!(decode(dbn(2, 4, &trades)).symbols(), ["A", "B", "7"]);
    let bare = json(&trades[..1], false).replace(",\"symbol\":\"A\"", "");
    assert_eq!(decode(&bare).symbols(), ["7"]);
    let mapping = r#"{"hd":{"ts_event":"1","rtype":22,"instrument_id":7},"stype_out_symbol":"C"}"#;
    let heartbeat = r#"{"hd":{"ts_event":"1","rtype":23,"instrument_id":0},"msg":"Heartbeat"}"#;
    let live = decode(format!("{mapping}\n{heartbeat}\n{bare}"));
    assert_eq!((live.symbols(), live.problems()), (vec!["C"], vec![]));
}

#[test]
fn other_schemas_and_versions_are_refused_by_name() {
    let candle = r#"{"hd":{"ts_event":"1782284400000000000","rtype":33,"instrument_id":7},"open":"1"}"#;
    let status = Record { rtype: 0x12, ..orders()[0] };
    for (bytes, cause) in [
        (dbn(3, 1, &[]), "schema is mbp-1;"),
        (dbn(3, u16::MAX, &[orders()[0], status]), ":2: the Databento schema is status;"),
        (candle.into(), "schema is ohlcv-1m;"),
        ("ts_event,rtype,instrument_id,open,high,low,close\n".into(), "schema is ohlcv;"),
        (dbn(4, 0, &[]), "version 4"),
        (format!("[{candle}]").into(), "one record on each line"),
    ] {
        let error = error_of(&bytes);
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_cut_file_names_its_record() {
    let (binary, text) = (dbn(3, 0, &orders()), json(&orders(), true));
    assert!(error_of(&binary[..binary.len() - 1]).ends_with(":4: the file is cut off within record 4"));
    assert!(error_of(&binary[..200]).ends_with("cut off within its metadata"));
    assert!(error_of(&text.as_bytes()[..text.len() - 9]).contains(":4: the file is cut off"));
    let packed = [&binary[..], &orders()[1].bytes()].map(|part| zstd::encode_all(part, 0).unwrap()).concat();
    let error = error_of(&packed[..packed.len() - 4]);
    assert!(error.contains("input:5: "), "{error}");
}

#[test]
fn a_bad_line_of_json_casts_doubt_on_its_own_book() {
    let text = json(&books(), true).replacen("\"action\":\"T\"", "\"action\":T", 1);
    let decoded = decode_in_chunks(&format_of(text.as_bytes()), text.as_bytes(), 7, options()).unwrap();
    assert_eq!(decoded.problems(), [(2, Some(decoded.events[0].instrument), "bad JSON: expected value")]);
    let no_levels = decode(json(&books()[..1], true).replace("levels", "other"));
    assert_eq!(no_levels.problems()[0].2, "levels is missing");
}

#[test]
fn chunks_and_damage_are_survived() {
    check_decoder(&dbn(1, 0, &orders()));
    check_decoder(&dbn(3, 2, &books()));
    check_decoder(json(&[orders()[1], books()[1]], true).as_bytes());
}

#[test]
#[ignore = "reads ../shared"]
fn the_publishers_own_files_give_their_records() {
    let [orders, books, trades] = ["mbo.v3.dbn", "mbp-10.v2.dbn", "trades.v1.dbn.zst"].map(|name| {
        let decoded = read(&[shared("dbn").join(name)], options()).unwrap();
        assert_eq!((decoded.symbols(), decoded.problems()), (vec!["ESH1"], vec![]));
        decoded
    });
    let cancel = |id| Action::Cancel { order: OrderId(id), qty: Some(Qty(1)) };
    assert_eq!(orders.actions(), [cancel(647_784_973_705), cancel(647_784_973_631)]);
    assert_eq!(orders.events[1].time, "2020-12-28T13:00:00.000431665Z".parse().unwrap());
    let level = |side, price, qty| Action::Level { side, price: Price::from_pct(price), qty: Qty(qty) };
    let actions = books.actions();
    assert!(
        actions.contains(&level(Side::Buy, 3718.0, 67)) && actions.contains(&level(Side::Sell, 3720.5, 10))
    );
    assert_eq!(actions[21..], [level(Side::Buy, 3720.0, 30)]);
    let traded = trades.actions().into_iter().filter_map(|action| action.traded());
    let price = Price::from_pct(3720.25);
    assert_eq!(Vec::from_iter(traded.map(|trade| (trade.price, trade.qty.0))), [(price, 5), (price, 21)]);
}
