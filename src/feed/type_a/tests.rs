use std::num::NonZeroU64;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::event::{Instrument, Price, Qty, Side, TradeId};
use crate::feed::ReadOptions;
use crate::feed::testing::{self, Decoded, decode, decode_with, options, runner};

/// A resting order, an aggressor with its trade, a market order, and an order cancelled at once.
const ROWS: &str = "\
1,A,B,100000000001,1,1,54.185,500,,
2,A,S,100000000002,2,1,54.1,200,,
3,A,B,100000000002,1,2,54.185,200,16800938300,54.185
4,A,S,100000000002,2,2,54.1,200,16800938300,54.185
5,A,S,100000000002,3,1,0,400,,
6,A,B,100000000002,1,2,54.185,300,16800938301,54.185
7,A,S,100000000002,3,2,0,300,16800938301,54.185
8,A,S,100000000002,3,0,0,100,,
9,A,B,100000000003,4,1,54,1,,
10,A,B,100000000003,4,0,54,1,,
11,A,B,100000000004,5,1,54,1,,
12,A,B,100000000004,6,1,54,1,,
13,A,B,100000000004,5,0,54,1,,
";

fn log(rows: &str) -> String {
    format!("{}\n{rows}", CANONICAL_COLUMNS.join(","))
}

/// The fast reader takes only commas.
fn without_fast_reader(log: &str) -> String {
    log.replace(',', "\t")
}

fn only_a() -> ReadOptions {
    ReadOptions { known_symbols: Some(vec!["A".to_owned()]), ..options() }
}

#[test]
fn rows_become_events() {
    let decoded = decode(log(ROWS));
    let (actions, price) = (decoded.actions(), Price(54_185_000_000));
    let trade = NonZeroU64::new(16_800_938_300).map(TradeId);
    assert_eq!(actions[0], Action::Add { side: Side::Buy, order: OrderId(1), price, qty: Qty(500) });
    assert_eq!(actions[3], Action::Fill { order: OrderId(2), price, qty: Qty(200), trade });
    assert_eq!(actions[4], Action::Market { side: Side::Sell, order: OrderId(3), qty: Qty(400) });
    assert_eq!(actions[7], Action::Cancel { order: OrderId(3), qty: None });
    assert_eq!(decoded.events[0].time, "2026-06-24T10:00:00.000001+03:00".parse().unwrap());
    assert_eq!(decoded.lines, (2..=14).collect::<Vec<_>>());
}

#[test]
fn an_order_that_never_rested_is_inside_a_transaction() {
    assert_eq!(decode(log(ROWS)).mores(), "-++-+++-+----");
}

#[test]
fn both_time_layouts_may_lack_their_leading_zero() {
    for time in ["095959123000", "95959123000", "095959123", "95959123"] {
        let decoded = decode(log(&format!("1,A,B,{time},1,1,54,1,,\n").repeat(20)));
        let expected = "2026-06-24T09:59:59.123+03:00".parse().unwrap();
        assert_eq!(decoded.events.iter().filter(|event| event.time == expected).count(), 20, "{time}");
    }
}

#[test]
fn skipped_rows_change_nothing_else() {
    let mixed = ROWS.replace('\n', "\n0,OTHER,S,100000000002,not,read\n");
    let decoded = decode_with(log(&mixed).as_bytes(), only_a());
    let (gaps, events): (Vec<Event>, _) =
        decoded.events.iter().partition(|event| event.action == Action::Gap);
    assert_eq!(events, decode(log(ROWS)).events);
    assert_eq!(gaps.iter().map(|gap| (gap.instrument.0, gap.more)).collect::<Vec<_>>(), [(1, false); 13]);
}

#[test]
fn a_bad_row_is_noted_and_its_neighbours_survive() {
    let a = Some(Instrument(0));
    for (row, instrument, detail) in [
        (&b"1,A,B,100000000001,1,1,-54,5,,"[..], a, "PRICE \"-54\" is negative"),
        (b"1,A,B,100000000001,1,1,54,0,,", a, "VOLUME \"0\" is not above zero"),
        (b"1,A,B,100000000001,1,1,54,9999999999999,,", a, "VOLUME \"9999999999999\" is too large"),
        (b"1,A,B,100000000001,1,3,54,5,,", a, "ACTION \"3\" is not 0, 1 or 2"),
        (b"1,A,B,106000000001,1,1,54,5,,", a, "TIME \"106000000001\" is not HHMMSSuuuuuu or HHMMSSmmm"),
        (b"1,A,B,100000000001,1,2,54,5,7,", a, "TRADEPRICE is missing"),
        (b"1,A,B,100000000001,1,1,\"54,5,,", a, r#"PRICE "\"54" is not a number"#),
        (b"1,A,B,100000000001,1,1,54,5", a, "the row has 8 cells where the header has 10"),
        (b"1,A\xFF,B,100000000001,1,1,54,5,,", None, "SECCODE \"A\u{fffd}\" is not a readable symbol"),
    ] {
        let decoded = decode([log(ROWS).as_bytes(), row, b"\n", ROWS.as_bytes()].concat());
        assert_eq!(decoded.problems(), [(15, instrument, detail)]);
        assert_eq!(decoded.events.len(), 26);
    }
}

#[test]
fn the_fast_and_the_tolerant_reader_agree() {
    let (number, price) = ("[0-9]{1,17}", r"[0-9]{1,10}(\.[0-9]{0,10})?");
    let time = "(100000|[012]?[0-9][0-6][0-9][0-6][0-9])[0-9]{3}([0-9]{3})?";
    let row = format!(
        "{number},(A|B|SU26238RMFS4|FIFTEEN_LETTERS|SIXTEEN_LETTERS_),[BS],{time},{number},\
         ([01],{price},[0-9]{{1,13}},,|2,{price},[0-9]{{1,13}},{number},{price})\r?\n"
    );
    let rows = vec(proptest::string::string_regex(&row).unwrap(), 30);
    let check = |rows: Vec<String>| {
        let fast = log(&rows.concat());
        let tolerant = without_fast_reader(&fast);
        for options in [options(), only_a()] {
            prop_assert_eq!(
                decode_with(fast.as_bytes(), options.clone()),
                decode_with(tolerant.as_bytes(), options)
            );
        }
        Ok(())
    };
    runner().run(&rows, check).unwrap();
}

#[test]
fn chunks_and_damage_are_survived() {
    let mixed = ROWS.replace(",,\n", ",,\r\n0,OTHER,S,100000000002,9,1,5,5,,\n");
    testing::check_decoder(log(&mixed).as_bytes());
}

#[test]
#[ignore = "reads ../shared"]
fn every_row_of_a_real_log_is_an_event() {
    let decoded =
        testing::read(&[crate::testing::shared("order-logs/typeA_fx_head.csv")], options()).unwrap();
    assert_eq!((decoded.events.len(), decoded.problems()), (3584, vec![]));
    assert_eq!(&decoded.mores()[85..90], "-++--");
}

/// Made-up adds under these numbers, of `A`, `OTHER` and `B` in turn.
fn numbered(numbers: impl IntoIterator<Item = u64>) -> String {
    let row = |(at, number): (usize, u64)| {
        format!("{number},{},B,100000{at:06},{number},1,54,1,,\n", ["A", "OTHER", "B"][at % 3])
    };
    log(&String::from_iter(numbers.into_iter().enumerate().map(row)))
}

fn without_other() -> ReadOptions {
    ReadOptions { known_symbols: Some(vec!["A".to_owned(), "B".to_owned()]), ..options() }
}

/// The line and symbol of each gap in a wanted book.
fn losses(decoded: &Decoded) -> Vec<(u64, &str)> {
    let symbols = decoded.symbols();
    let gaps = decoded.events.iter().zip(&decoded.lines).filter(|(event, _)| event.action == Action::Gap);
    let named = gaps.map(|(gap, &line)| (line, symbols[gap.instrument.index()]));
    named.filter(|&(_, symbol)| symbol != "OTHER").collect()
}

/// Checks both readers, and several ways of cutting the bytes.
#[track_caller]
fn check_losses(log: &str, expected: &[(u64, &str)]) {
    let decoded = decode_with(log.as_bytes(), without_other());
    assert_eq!(losses(&decoded), expected);
    for (text, size) in [(log, 7), (log, 300), (log, 5000), (without_fast_reader(log).as_str(), 999)] {
        let (bytes, format) = (text.as_bytes(), testing::format_of(text.as_bytes()));
        assert!(
            testing::decode_in_chunks(&format, bytes, size, without_other()).unwrap() == decoded,
            "{size}"
        );
    }
}

#[test]
fn a_loss_anywhere_is_a_gap_in_each_book_that_has_had_a_row() {
    let without = |rows, lost: &[u64]| numbered((1..=rows).filter(|number| !lost.contains(number)));
    check_losses(&without(3000, &[]), &[]);
    check_losses(&without(20, &[2]), &[(3, "A")]);
    check_losses(&without(30, &[10, 11, 20]), &[(11, "A"), (11, "B"), (19, "A"), (19, "B")]);
    // Rows are lost on both sides of the line at which the log is judged.
    let lines = [6, 4097, 4098, 4997];
    let expected = Vec::from_iter(lines.into_iter().flat_map(|line| [(line, "A"), (line, "B")]));
    check_losses(&without(5000, &[5, 4097, 4099, 4999]), &expected);
}

#[test]
fn a_loss_among_skipped_rows_is_counted_at_the_first_book() {
    let rows =
        String::from_iter([1, 2, 4, 5].map(|number| format!("{number},OTHER,B,100000000,1,1,5,1,,\n")));
    check_losses(&log(&format!("{rows}6,A,B,100000001,2,1,54,1,,\n")), &[(6, "A")]);
}

#[test]
fn a_filtered_log_has_lost_nothing_even_if_it_starts_in_order() {
    check_losses(&numbered((1..40).map(|number| number * 7)), &[]);
    check_losses(&numbered((1..5000).filter(|number| *number < 1500 || number % 12 != 0)), &[]);
}

#[test]
fn a_repeated_or_unreadable_row_is_no_loss() {
    check_losses(&numbered((1..20).chain([7]).chain(20..40)), &[]);
    check_losses(&numbered(1..40).replace("\n16,A,B,1", "\n16,A,B,x").replace("\n22,", "\n?,"), &[]);
}

#[test]
fn a_log_goes_on_through_the_files_of_its_date() {
    let folder = crate::testing::Folder::new();
    let first = folder.write("a_OrderLog20260624.txt", numbered(1..=30));
    for (name, number, expected) in [
        ("b_OrderLog20260624.txt", 31, &[][..]),
        ("b_OrderLog20260624.txt", 1, &[]),
        ("b_OrderLog20260624.txt", 35, &[(2, "A"), (2, "B")]),
        ("b_OrderLog20260625.txt", 35, &[]),
    ] {
        let second = folder.write(name, log(&format!("{number},A,B,110000000000,99,1,54,1,,\n")));
        let decoded = testing::read(&[first.clone(), second], without_other()).unwrap();
        assert_eq!(losses(&decoded), expected, "{name} from {number}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_log_filtered_to_one_or_two_instruments_has_lost_nothing() {
    let text = std::fs::read_to_string(crate::testing::shared("order-logs/typeA_fx_head.csv")).unwrap();
    for kept in [&["USD000UTSTOM"][..], &["USD000UTSTOM", "EUR_RUB__TOM"], &["CHFRUB_TOM"]] {
        let rows = text.split_inclusive('\n').filter(|row| kept.iter().any(|symbol| row.contains(symbol)));
        assert_eq!(losses(&decode(log(&String::from_iter(rows)))), [], "{kept:?}");
    }
}
