use std::path::Path;

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::event::{
    Action, Event, Instrument, Mode, Money, OrderId, Price, Qty, QuoteSource, Side, Timestamp, TradeId,
    Vendor,
};
use crate::feed::testing::{Decoded, options, runner};
use crate::feed::{Batch, Note, ReadOptions};
use crate::table::{DateOrder, DecimalMark, Spelling};
use crate::testing::snapshot;

fn every_action() -> Vec<Action> {
    let (side, order, price, qty) = (Side::Sell, OrderId(u64::MAX), Price(-54_185_000_001), Qty(7));
    let (trade, vendor) = (9.try_into().ok().map(TradeId), Vendor(Instrument(1)));
    vec![
        Action::Add { side: Side::Buy, order, price, qty },
        Action::Market { side, order, qty },
        Action::Modify { order, price, qty },
        Action::Cancel { order, qty: None },
        Action::Cancel { order, qty: Some(qty) },
        Action::Fill { order, price, qty, trade },
        Action::Trade { price, qty, trade: None, mode: Mode::Main, value: None },
        Action::Trade { price, qty, trade, mode: Mode::Negotiated, value: Money::from_amount(1.5) },
        Action::Trade { price, qty, trade, mode: Mode::Other, value: None },
        Action::ValuedTrade {
            price,
            qty,
            trade,
            mode: Mode::Other,
            value: Money::from_amount(2.5).unwrap(),
            currency: "CNY".parse().unwrap(),
        },
        Action::Level { side, price, qty: Qty(0) },
        Action::Best { side, price: None },
        Action::Best { side, price: Some(price) },
        Action::Quote { vendor, source: QuoteSource::Otc, bid: Some(price), ask: None },
        Action::Quote {
            vendor,
            source: QuoteSource::Exchange { priority: None },
            bid: None,
            ask: Some(price),
        },
        Action::Quote {
            vendor,
            source: QuoteSource::Exchange { priority: 3.try_into().ok() },
            bid: None,
            ask: None,
        },
        Action::Auction { running: true },
        Action::Auction { running: false },
        Action::Gap,
        Action::Clear,
        Action::Close,
    ]
}

fn sample() -> Batch {
    let mut batch =
        Batch::of_notes(Path::new("a").into(), ["A", "V"].map(|name| Note::Symbol(name.to_owned())));
    for (at, action) in every_action().into_iter().enumerate() {
        let time = if at % 2 == 0 { Timestamp::MAX } else { Timestamp::MIN };
        batch.events.push(Event { more: at % 3 == 0, ..Event::new(time, Instrument(0), action) });
        batch.lines.push(100 - at as u64);
    }
    let bad = |line| Note::Malformed { line, instrument: Some(Instrument(0)), detail: "bad".to_owned() };
    batch.notes.extend([(0, bad(1)), (2, bad(2)), (2, bad(3)), (batch.events.len(), bad(4))]);
    batch
}

/// What a client's bytes give when they arrive `step` at a time, and the last row's number.
fn receive(framing: Framing, bytes: &[u8], step: usize, had: Option<u64>) -> Result<(Decoded, u64), String> {
    let mut reader = WireReader::new(framing, "test", had, &options())?;
    let (mut input, mut received) = (Vec::new(), Vec::new());
    for chunk in bytes.chunks(step) {
        input.extend(chunk);
        input.drain(..reader.read(&input, false, &mut received)?);
    }
    reader.read(&input, true, &mut received)?;
    let mut all = Decoded::default();
    received.iter().for_each(|rows| all.add(&rows.batch));
    Ok((all, received.last().map_or(0, |rows| rows.seq)))
}

/// Each row as text, in order.
fn rows(decoded: &Decoded) -> Vec<String> {
    let mut rows: Vec<String> =
        decoded.events.iter().zip(&decoded.lines).map(|row| format!("{row:?}")).collect();
    for (before, note) in decoded.notes.iter().rev().filter(|(_, note)| note.is_row()) {
        rows.insert(*before, format!("{note:?}"));
    }
    rows
}

#[test]
fn a_batch_arrives_whole_but_for_the_rows_that_the_service_has() {
    let mut sent = Decoded::default();
    sent.add(&sample());
    let (sent, frame) = (rows(&sent), batch_frame(1, &sample()));
    for had in 0..=sent.len() {
        let (received, seq) = receive(Framing::Frames, &frame, 7, Some(had as u64)).unwrap();
        assert_eq!((rows(&received), seq), (sent[had..].to_vec(), sent.len() as u64));
    }
}

#[test]
fn a_batch_cut_to_size_keeps_its_rows_in_order() {
    for limit in 1..30 {
        let (mut whole, mut joined, mut rest) = (Decoded::default(), Decoded::default(), Some(sample()));
        whole.add(&sample());
        while let Some(mut part) = rest {
            rest = part.split_beyond(limit);
            assert!((1..=limit).contains(&part.events.len().max(part.notes.len())));
            joined.add(&part);
        }
        assert_eq!(joined, whole);
    }
}

#[test]
fn an_unnamed_instrument_and_a_missing_row_are_refused() {
    let unnamed = Batch { notes: vec![(0, Note::Symbol("A".to_owned()))], ..sample() };
    let refusal = |seq, batch| receive(Framing::Frames, &batch_frame(seq, batch), 999, Some(0)).unwrap_err();
    assert!(refusal(1, &unnamed).contains("has not been named"));
    assert_eq!(refusal(3, &sample()), "rows are missing: seq 3 came where 1 was due");
}

#[test]
fn transactions_are_inferred_however_the_bytes_arrive() {
    let event = |kind, order| {
        serde_json::json!({
            "time": "10:00:00", "symbol": "A", "type": kind, "side": "buy", "order_id": order, "price": 54.1, "qty": 5,
        })
    };
    let events = [event("add", 1), event("trade", 1), event("trade", 2), event("jump", 0), event("add", 3)];
    for framing in [Framing::JsonLines, Framing::Frames] {
        let bytes: Vec<u8> = events.iter().flat_map(|event| framing.encode(event)).collect();
        for step in 1..=bytes.len() {
            let (received, seq) = receive(framing, &bytes, step, None).unwrap();
            assert_eq!((received.mores().as_str(), received.problems().len(), seq), ("++--", 1, 5));
        }
    }
}

#[test]
fn a_damaged_frame_gives_only_named_instruments_or_an_error() {
    let frame = batch_frame(1, &sample());
    let check = |changes: Vec<(usize, u8)>| {
        let mut bytes = frame.clone();
        changes.into_iter().for_each(|(at, byte)| bytes[at] = byte);
        if let Ok((received, _)) = receive(Framing::Frames, &bytes, 64, Some(0)) {
            let named = received.notes.iter().filter(|(_, note)| !note.is_row()).count();
            prop_assert!(
                received
                    .events
                    .iter()
                    .all(|event| event.action == Action::Close || event.instrument.index() < named)
            );
        }
        Ok(())
    };
    runner().run(&vec((0..frame.len(), any::<u8>()), 1..4), check).unwrap();
}

#[test]
fn a_connection_and_a_polled_board_follow_the_spelling() {
    let spelling = Spelling::default().with_date_order(DateOrder::Dmy).with_decimal_mark(DecimalMark::Point);
    let options = ReadOptions { spelling, ..options() };
    let time = "2026-04-03T10:45:00+03:00".parse().unwrap();
    let event = serde_json::json!({"time": "03/04/2026 10:45", "symbol": "A", "type": "trade", "price": 85.2, "qty": "2,000"});
    let sold = |batch: &Batch| (batch.events[0].time, batch.events[0].action.traded().unwrap().qty);
    for framing in [Framing::JsonLines, Framing::Frames] {
        let (mut reader, mut received) =
            (WireReader::new(framing, "test", None, &options).unwrap(), Vec::new());
        reader.read(&framing.encode(&event), true, &mut received).unwrap();
        assert_eq!(sold(&received[0].batch), (time, Qty(2000)));
    }
    let changes =
        serde_json::json!({"VOLTODAY": "2,000", "SYSTIME": "03/04/2026 11:00", "trade_date": "03/04/2026"});
    let polled = Snapshots::new("test", &options).read(snapshot(changes).to_string().as_bytes()).unwrap();
    let Polled::News(batch) = polled else { panic!("{polled:?}") };
    assert_eq!(sold(&batch), (time, Qty(2000)));
}
