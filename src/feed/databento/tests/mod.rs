mod encodings;

use super::*;
use crate::event::Qty;
use crate::feed::testing::{self, decode};

const HEADER: &str = "ts_recv,ts_event,instrument_id,action,side,price,size,order_id,flags,sequence";

/// Times are given as the last digit of their nanoseconds.
fn raw(rows: &[(u8, u8, &str)]) -> String {
    let rows = rows.iter().map(|(received, time, rest)| {
        format!("175273590900000000{received},175273590900000000{time},7,{rest}\n")
    });
    format!("{HEADER}\n{}", rows.collect::<String>())
}

fn sample() -> String {
    raw(&[
        (1, 1, "R,N,9223372036854775807,0,0,8,0"),
        (2, 2, "A,A,13400000000,24,5,130,1"),
        (3, 3, "T,B,13400000000,1,0,0,2"),
        (3, 3, "F,A,13400000000,1,5,0,2"),
        (3, 3, "C,A,13400000000,1,5,130,2"),
        (4, 4, "T,N,13410000000,3,0,130,3"),
        (5, 5, "M,A,13500000000,9,5,130,4"),
    ])
}

#[test]
fn a_visible_trade_is_one_transaction_with_one_id() {
    let (order, price) = (OrderId(5), Price(13_400_000_000));
    let trade = |price, qty, id| {
        let trade = std::num::NonZeroU64::new(id).map(TradeId);
        Action::Trade { price, qty: Qty(qty), trade, mode: Mode::Main, value: None }
    };
    let decoded = decode(sample());
    assert_eq!(
        decoded.actions(),
        [
            Action::Clear,
            Action::Add { side: Side::Sell, order, price, qty: Qty(24) },
            trade(price, 1, 1),
            trade(price, 1, 1),
            Action::Cancel { order, qty: Some(Qty(1)) },
            trade(Price(13_410_000_000), 3, 2),
            Action::Modify { order, price: Price(13_500_000_000), qty: Qty(9) },
        ]
    );
    assert_eq!(decoded.mores(), "--++---");
    assert_eq!(decoded.symbols(), ["7"]);
}

#[test]
fn pretty_and_raw_spellings_agree() {
    let time = "2025-07-17T07:05:09.000000002Z";
    let pretty = decode(format!("{HEADER}\n{time},{time},7,A,A,13.400000000,24,5,130,1\n"));
    assert_eq!(pretty.events, decode(sample()).events[1..2]);
}

#[test]
fn time_steps_back_only_when_the_rows_are_out_of_order() {
    let (row, snapshot) = ("N,N,,0,0,0,1", "R,N,,0,0,40,0");
    let decoded = decode(raw(&[(3, 0, snapshot), (5, 4, row), (6, 2, row), (1, 1, row), (8, 7, row)]));
    let times: Vec<_> = decoded.events.iter().map(|event| event.time.0 % 10).collect();
    assert_eq!(times, [3, 4, 4, 1, 7]);
}

#[test]
fn chunks_and_damage_are_survived() {
    testing::check_decoder(sample().as_bytes());
}

#[test]
#[ignore = "reads ../shared"]
fn every_row_of_a_real_day_is_an_event() {
    let bytes = std::fs::read(crate::testing::shared("order-logs/ARL_2025-07-17_mbo.csv")).unwrap();
    let decoded = decode(&bytes);
    assert_eq!(decoded.problems(), []);
    assert_eq!(decoded.events.len(), memchr::memchr_iter(b'\n', &bytes).count() - 1);
}

const FULL_HEADER: &str =
    "ts_event,symbol,publisher_id,instrument_id,channel_id,action,side,price,size,order_id,flags,sequence";

/// Made-up rows, each with its day of June 2026 and its hour in UTC.
fn rows(rows: &[(u8, u8, &str)]) -> String {
    let rows = rows.iter().map(|(day, hour, rest)| format!("2026-06-{day}T{hour:02}:00:00Z,{rest}\n"));
    format!("{FULL_HEADER}\n{}", String::from_iter(rows))
}

/// A word for each event: its symbol, its kind, an add's order and size, and `+` if its transaction goes on.
fn outline(text: &str) -> String {
    testing::check_decoder(text.as_bytes());
    let decoded = decode(text);
    let word = |event: &Event| {
        let kind = match event.action {
            Action::Add { order, qty, .. } => format!("add{}x{}", order.0, qty.0),
            Action::Trade { mode, .. } => format!("{mode:?}"),
            action => String::from_iter(format!("{action:?}").chars().take_while(char::is_ascii_alphabetic)),
        };
        let symbol = decoded.symbols()[event.instrument.index()];
        format!("{symbol}:{}{}", kind.to_lowercase(), if event.more { "+" } else { "" })
    };
    Vec::from_iter(decoded.events.iter().map(word)).join(" ")
}

#[test]
fn an_event_lasts_to_its_instruments_last_row_from_the_files_start() {
    let text = rows(&[
        (24, 9, "X,1,7,0,A,B,99.0,5,1,0,1"),
        (24, 9, "Y,1,8,0,A,B,99.0,5,2,0,2"),
        (24, 9, "X,1,7,0,C,B,99.0,5,1,128,3"),
        (24, 9, "X,1,7,0,A,B,99.0,5,3,128,3"),
        (24, 9, "X,1,7,0,A,B,99.0,5,4,0,4"),
        (24, 9, "Y,1,8,0,N,N,,0,0,128,5"),
    ]);
    assert_eq!(outline(&text), "X:add1x5+ Y:add2x5+ X:cancel X:add3x5 X:add4x5+ Y:auction");
    let by_sequence = "X:add1x5 Y:add2x5 X:cancel+ X:add3x5 X:add4x5 Y:auction";
    assert_eq!(outline(&text.replace(",128,", ",0,")), by_sequence);
    assert_eq!(outline(&text.replace(",flags,", ",other,")), by_sequence);
}

#[test]
fn a_snapshot_is_one_transaction() {
    let text = rows(&[
        (24, 9, "X,1,7,0,R,N,,0,0,40,0"),
        (24, 9, "X,1,7,0,A,B,99.0,5,1,40,17"),
        (24, 9, "X,1,7,0,A,A,99.5,5,2,168,4"),
    ]);
    assert_eq!(outline(&text), "X:clear+ X:add1x5+ X:add2x5");
}

#[test]
fn a_loss_is_a_gap_in_the_books_of_its_channel_and_outlasts_the_date() {
    let text = rows(&[
        (24, 9, "X,1,7,0,A,B,99.0,5,1,128,1"),
        (24, 9, "Y,1,8,0,A,B,99.0,5,2,128,2"),
        (24, 9, "Z,1,9,1,A,B,99.0,5,3,128,1"),
        (24, 10, "X,1,7,0,A,B,99.0,5,4,132,50"),
        (25, 9, "Y,1,8,0,C,B,99.0,1,2,128,51"),
    ]);
    let next_day = "Y:clear+ Y:add2x5+ Y:gap Y:cancel";
    assert_eq!(outline(&text), format!("X:add1x5 Y:add2x5 Z:add3x5 Y:gap X:gap+ X:add4x5 {next_day}"));
}

#[test]
fn orders_are_entered_again_on_a_new_date_unless_the_feed_starts_afresh() {
    let text = rows(&[
        (24, 9, "X,1,7,0,A,B,99.0,5,2,128,1"),
        (24, 9, "X,1,7,0,A,A,99.5,8,1,128,2"),
        (24, 9, "X,1,7,0,C,A,99.5,2,1,128,3"),
        (24, 9, "Y,1,8,0,A,B,99.0,5,3,128,4"),
        (24, 9, "Z,1,9,0,A,B,99.0,5,4,128,5"),
        // 21:00 is midnight in Moscow.
        (24, 21, "X,1,7,0,C,B,99.0,5,2,128,6"),
        (24, 21, "Y,1,8,0,R,N,,0,0,8,0"),
        (24, 21, "Z,1,10,0,A,B,99.0,5,4,128,7"),
    ]);
    let first_day = "X:add2x5 X:add1x8 X:cancel Y:add3x5 Z:add4x5";
    assert_eq!(outline(&text), format!("{first_day} X:clear+ X:add1x6+ X:add2x5 X:cancel Y:clear Z:add4x5"));
}

#[test]
fn another_publishers_trade_is_negotiated_and_its_clear_changes_nothing() {
    let text = rows(&[
        (24, 9, "X,1,7,0,A,B,99.0,5,1,128,1"),
        (24, 9, "X,2,7,0,T,N,99.0,5,0,128,1"),
        (24, 9, "X,2,7,0,R,N,,0,0,128,2"),
        (24, 9, "X,1,7,0,T,N,99.0,5,0,128,2"),
    ]);
    assert_eq!(outline(&text), "X:add1x5 X:negotiated X:auction X:main");
}

#[test]
fn fills_with_no_trade_rows_are_trades_of_their_own() {
    let decoded = decode(raw(&[(1, 1, "F,A,13400000000,1,5,128,1"), (2, 2, "F,A,13400000000,1,5,128,2")]));
    assert_ne!(decoded.actions()[0], decoded.actions()[1]);
}

#[test]
fn a_wrong_time_does_not_drag_the_later_rows() {
    let minutes = |rows: &[(&str, &str, u8)]| {
        let rows = rows.iter().map(|(received, time, flags)| {
            format!("2026-06-24T{received}:00Z,2026-06-24T{time}:00Z,7,N,N,,0,0,{flags},1\n")
        });
        let events = decode(format!("{HEADER}\n{}", String::from_iter(rows))).events;
        Vec::from_iter(events.iter().map(|event| event.time.ns_since(events[0].time) / 60_000_000_000))
    };
    let (first, last) = (("10:00", "10:00", 0), ("10:02", "10:02", 0));
    assert_eq!(minutes(&[first, ("03:00", "10:01", 8), last]), [0, 1, 2]);
    assert_eq!(minutes(&[first, ("10:01", "10:50", 0), last]), [0, 50, 2]);
    assert_eq!(minutes(&[first, ("15:00", "15:00", 0), last, ("10:03", "10:01", 0)]), [0, 300, 2, 2]);
}
