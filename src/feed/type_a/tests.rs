use std::num::NonZeroU64;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::event::{Instrument, Price, Qty, Side, TradeId};
use crate::feed::ReadOptions;
use crate::feed::format::Format;
use crate::feed::rows::RowDecoder;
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

/// With the fast reader on one instruction set, or without it.
fn read_on(simd: Option<Level>, log: &[u8], options: ReadOptions) -> Decoded {
    let Format::TypeA(header) = testing::format_of(log) else { panic!("not a Type A log") };
    let format =
        TypeA { canonical: simd.map(Canonical::new), ..TypeA::new(&header, options.clock()).unwrap() };
    let mut decoder = RowDecoder::new(&header, options.clock().spelling, format);
    testing::run_in_chunks(&mut decoder, log, usize::MAX, options).unwrap()
}

fn instruction_sets() -> Vec<Level> {
    let best = Level::new();
    let mut levels = vec![Level::fallback(), best];
    #[cfg(target_arch = "x86_64")]
    levels
        .extend([best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)].into_iter().flatten());
    levels
}

#[track_caller]
fn check_readers_agree(log: &[u8], levels: &[Level]) {
    for options in [options(), only_a()] {
        let tolerant = read_on(None, log, options.clone());
        for &level in levels {
            assert!(read_on(Some(level), log, options.clone()) == tolerant, "{level:?}");
        }
    }
}

/// The second row is longer than a vector, and the third is of the greatest length that has a shape.
const SHAPES: [&str; 3] = [
    "71,A,B,100000123456,52,0,54.185,500,,\n",
    "1234567,SU26238RMFS4,S,95959123,123456789,2,101.5,200,16800938300,101.4999\r\n",
    "1234567890123456,FIFTEEN_LETTERS,S,235959999999,9876543210987654,2,1234567.12345678,1000000000000,\
     123456789012345,123.123456789\n",
];

#[test]
fn the_fast_reader_takes_the_exchanges_rows_to_the_last() {
    let rows = [ROWS, &SHAPES.concat(), ROWS].concat();
    let clock = options().clock();
    for level in instruction_sets() {
        let (mut out, mut numbering) = (Output::new(None), Numbering::start(None, 1, 1));
        for symbol in ["A", "SU26238RMFS4", "FIFTEEN_LETTERS"] {
            numbering.add_book(out.listing(symbol).unwrap().instrument, Timestamp(0), 0, &mut out);
        }
        let (day, transactions) = (&Day::new(clock.zone, clock.date.unwrap()), &mut Transactions::default());
        let mut log = Log { day, transactions, numbering: &mut numbering, line: &mut 0 };
        let cut_row = "14,A,B,100000000004,7,1,54,1,,\r";
        let used = Canonical::new(level).read([&rows, cut_row].concat().as_bytes(), &mut log, &mut out);
        assert_eq!((used, *log.line), (rows.len(), 29), "{level:?}");
    }
}

#[test]
fn a_damaged_row_does_not_pass_for_the_shape_of_the_row_before() {
    let mut bytes = log("").into_bytes();
    for row in SHAPES.map(str::as_bytes) {
        for at in 0..row.len() {
            for patch in b"\0\n\r \",-./01239:ABCRSTe\x7f\xb0".chunks(1).chain([&b""[..], b"00"]) {
                bytes.extend([row, &row[..at], patch, &row[at + 1..], b"\n"].concat());
            }
        }
    }
    check_readers_agree(&bytes, &[Level::new()]);
}

#[test]
fn every_instruction_set_reads_numbers_of_any_length() {
    let digits = |count: usize| &"98765432109876543"[..count];
    let mut rows = String::new();
    for at in 0..1500 {
        let (symbol, side) = (["A", "OTHER"][at / 7 % 2], ["B", "S"][at % 2]);
        let (number, order, qty) = (digits(1 + at % 17), digits(1 + at / 3 % 16), digits(1 + at % 13));
        let (time, price) = (&"123456789012"[..[12, 11, 9, 8, 10][at % 5]], digits(1 + at / 11 % 8));
        let price = format!("{price}.{}", digits(at % 11));
        let (action, trade) =
            if at % 3 == 2 { (2, format!("{order},{price}")) } else { (at % 3, ",".to_owned()) };
        rows +=
            &format!("{number},{symbol},{side},{time},{order},{action},{price},{qty},{trade}\n").repeat(2);
    }
    check_readers_agree(log(&rows).as_bytes(), &instruction_sets());
}

#[test]
fn both_readers_find_the_same_transactions() {
    let row = r"1,[AB],B,10000000000[12],[12],([01],(0|54),5,,|2,54,5,7,54)\n";
    let check = |rows: Vec<String>| {
        let log = log(&rows.concat());
        let [fast, tolerant] =
            [Some(Level::new()), None].map(|simd| read_on(simd, log.as_bytes(), options()));
        prop_assert_eq!(fast, tolerant);
        Ok(())
    };
    runner().run(&vec(proptest::string::string_regex(row).unwrap(), 30), check).unwrap();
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
