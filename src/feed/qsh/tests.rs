use super::*;
use crate::book::Book;
use crate::event::{Action, Mode, OrderId, Price, Qty, Side};
use crate::feed::testing::{Decoded, check_decoder, decode, options, read};
use crate::testing::{Folder, shared};

/// Quotes, deals and orders of one future with a step of 0.5, from 2017-04-24T07:00:00Z.
fn sample() -> Vec<u8> {
    let ticks = (1_493_017_200_000 + EPOCH_MS) * TICKS_PER_MS;
    let streams = [0x10, 0x20, 0x70].map(|code| [&[code, 9][..], b"P:F:::0.5"].concat()).concat();
    let frames: [&[u8]; 7] = [
        // A bid of 3 at 200 steps and an ask of 4 at 202, then the bid turns into an ask of 1.
        &[5, 0, 2, 0xC8, 0x01, 0x7D, 2, 4],
        &[1, 0, 1, 0x7E, 1],
        // A deal of 6 at 50 steps, with no id, a millisecond back.
        &[0xFF, 0xFF, 0xFF, 0x7F, 0x7F, 1, 0x61, 50, 6],
        // Order 9 buys 5 at 40 steps, is filled for 2 at 39, and an off-book row ends the transaction.
        &[2, 2, 0x0E, 0x14, 0x00, 9, 40, 5],
        &[0, 2, 0x58, 0x18, 0x00, 2, 3, 39],
        &[0, 2, 0x00, 0x14, 0x06],
        &[0, 2, 0x00, 0x10, 0x24],
    ];
    [&SIGNATURE[..], &[4, 1, b'a', 0], &ticks.to_le_bytes(), &[3], &streams, &frames.concat()].concat()
}

#[test]
fn each_kind_of_stream_is_read() {
    let (order, price) = (OrderId(9), Price::from_pct);
    let level = |side, pct, qty| Action::Level { side, price: price(pct), qty: Qty(qty) };
    let decoded = decode(sample());
    assert_eq!(
        decoded.actions(),
        [
            Action::Clear,
            level(Side::Buy, 100.0, 3),
            level(Side::Sell, 101.0, 4),
            level(Side::Buy, 100.0, 0),
            level(Side::Sell, 100.0, 1),
            Action::Trade { price: price(25.0), qty: Qty(6), trade: None, mode: Mode::Main, value: None },
            Action::Add { side: Side::Buy, order, price: price(20.0), qty: Qty(5) },
            Action::Fill { order, price: price(19.5), qty: Qty(2), trade: None },
            Action::Cancel { order, qty: None },
        ]
    );
    assert_eq!(decoded.mores(), "++-+--+--");
    assert_eq!(decoded.events[5].time, "2017-04-24T07:00:00.006Z".parse().unwrap());
}

#[test]
fn sizes_are_in_lots() {
    let folder = Folder::new();
    folder.write("recording.qsh", sample());
    folder.write("bonds.csv", "symbol,face,coupon_pct,frequency,maturity,lot_size\nF,1,5,2,2030-01-10,10\n");
    let sizes =
        read(&[folder.path()], options()).unwrap().actions().into_iter().filter_map(|action| match action {
            Action::Level { qty, .. } | Action::Add { qty, .. } => Some(qty.0),
            _ => action.traded().map(|trade| trade.qty.0),
        });
    assert_eq!(Vec::from_iter(sizes), [30, 40, 0, 10, 60, 50, 20]);
}

#[test]
fn a_cut_frame_is_noted() {
    assert_eq!(decode(&sample()[..sample().len() - 1]).problems(), [(7, None, "the last frame is cut off")]);
}

#[test]
fn a_quote_of_an_impossible_size_is_noted_and_the_rest_of_its_frame_is_read() {
    // An ask of 2^42 at 201 steps, then one of 7 at 202.
    let frame = [1, 0, 2, 1, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, 1, 1, 7];
    let decoded = decode([&sample()[..], &frame].concat());
    let problems = decoded.problems();
    assert_eq!((problems.len(), problems[0].0), (1, 8));
    assert_eq!(problems[0].2, "a size of 4398046511104 is out of range");
    let ask = Action::Level { side: Side::Sell, price: Price::from_pct(101.0), qty: Qty(7) };
    assert_eq!(decoded.actions()[9..], [ask]);
}

#[test]
fn chunks_and_damage_are_survived() {
    check_decoder(&sample());
}

/// The file's events, which must make a book that is never crossed between transactions.
fn sound(name: &str) -> Decoded {
    let decoded = read(&[shared("qsh").join(name)], options()).unwrap();
    assert_eq!(decoded.problems(), []);
    let mut book = Book::default();
    for (event, frame) in decoded.events.iter().zip(&decoded.lines) {
        assert_eq!(book.apply(event), Ok(()), "frame {frame}");
        assert!(event.more || !book.is_crossed() || name.contains("Quotes"), "frame {frame}");
    }
    decoded
}

#[test]
#[ignore = "reads ../shared"]
fn a_real_order_log_has_its_known_counts() {
    let decoded = sound("SNGR-12.18.2018-10-05.OrdLog.qsh");
    let count = |is_counted: fn(&Action) -> bool| decoded.actions().into_iter().filter(is_counted).count();
    assert_eq!(count(|action| matches!(action, Action::Add { .. })), 24_404);
    assert_eq!(count(|action| matches!(action, Action::Cancel { qty: None, .. })), 23_691);
    // One fill is in the opening snapshot, and only reduces its order.
    assert_eq!(
        count(|action| matches!(action, Action::Fill { .. } | Action::Cancel { qty: Some(_), .. })),
        551
    );
    assert_eq!(decoded.mores().matches('-').count(), 34_212);
}

#[test]
#[ignore = "reads ../shared"]
fn real_quotes_and_deals_read_to_their_last_byte() {
    for name in ["GAZP.2017-04-24.Quotes.qsh", "GAZP.2017-04-24.Deals.qsh"] {
        let last = sound(name).events.pop().unwrap();
        assert_eq!(Zone::MOSCOW.date(last.time).to_string(), "2017-04-24");
    }
}

/// Deals of 6 at 50 steps on `board`, each recorded so many milliseconds after the last.
fn deals(board: &str, steps_ms: &[&[u8]]) -> Decoded {
    let (ticks, name) = ((1_493_017_200_000 + EPOCH_MS) * TICKS_PER_MS, format!("P:F:{board}::1"));
    let head =
        [&SIGNATURE[..], &[4, 0, 0], &ticks.to_le_bytes(), &[1, 0x20, name.len() as u8], name.as_bytes()];
    let frames = steps_ms.iter().flat_map(|step| [step, &[0x60, 50, 6][..]].concat());
    decode(Vec::from_iter(head.concat().into_iter().chain(frames)))
}

#[test]
fn deals_are_of_their_boards_mode() {
    for (board, expected) in [("TQOB", Mode::Main), ("PSOB", Mode::Negotiated), ("SPBFUT", Mode::Main)] {
        let actions = deals(board, &[&[0]]).actions();
        assert!(matches!(actions[..], [Action::Trade { mode, .. }] if mode == expected), "{board}");
    }
}

#[test]
fn a_frame_far_ahead_does_not_drag_the_next_ones() {
    // 2^21 ms forwards, which is 35 minutes, and as many back.
    let (ahead, back) = ([0x80, 0x80, 0x80, 1], [0xFF, 0xFF, 0xFF, 0x7F, 0x80, 0x80, 0x80, 0x7F]);
    let events = deals("", &[&[0], &ahead, &back, &[5]]).events;
    let ms = events.iter().map(|event| event.time.ns_since(events[0].time) / 1_000_000);
    assert_eq!(Vec::from_iter(ms), [0, 1 << 21, 0, 5]);
}
