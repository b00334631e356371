//! What the brokers' fuzz targets call. Each line is a message, and an empty one is a break.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::{Alor, Market, Protocol, TInvest, Ticker};
use crate::book::Book;
use crate::event::{Action, Fault, Zone};
use crate::feed::Item;
use crate::feed::packed::Packed;

/// Any text as T-Invest's messages about the bonds `A` and `B`.
pub fn tinvest(bytes: &[u8]) {
    check(bytes, || TInvest::new(Duration::from_secs(15)));
}

/// Any text as ALOR's messages. The guids of `A` are `s1`, `b2` and `t3`, and those of `B` go on from there.
pub fn alor(bytes: &[u8]) {
    check(bytes, || Alor::new(0));
}

/// Every event fits a book and the journal, no transaction stays open, and no trade comes twice.
fn check<P: Protocol>(bytes: &[u8], connect: impl Fn() -> P) {
    let tickers = ["A", "B"].map(|symbol| Ticker { symbol: symbol.into(), board: "TQOB".into() });
    let mut market = Market::new("fuzz", Zone::MOSCOW, 1);
    for connection in String::from_utf8_lossy(bytes).split("\n\n") {
        let mut protocol = connect();
        protocol.subscriptions().follow(&tickers, &mut market).unwrap();
        for (message, count) in connection.lines().zip(0..) {
            let now = Duration::from_millis(300) * count;
            protocol.step(now, &mut market);
            protocol.read(message, now, &mut market);
        }
        protocol.end(&mut market);
    }
    let batch = market.take_batch().unwrap();
    assert_eq!(Packed::new(&batch).unpack(0).unwrap().events, batch.events);
    let (mut books, mut trades, mut open) = (BTreeMap::<_, Book>::new(), BTreeSet::new(), None);
    for item in batch.items() {
        let Item::Event(event, _) = item else { continue };
        assert!(open.is_none_or(|open| open == event.instrument));
        open = event.more.then_some(event.instrument);
        assert!(matches!(
            books.entry(event.instrument).or_default().apply(event),
            Ok(()) | Err(Fault::FeedGap)
        ));
        if let Action::Trade { trade, .. } = event.action {
            assert!(trades.insert((event.instrument, Zone::MOSCOW.date(event.time), trade.unwrap().0)));
        }
    }
    assert_eq!(open, None);
}

#[test]
fn the_seeds_pass_with_any_line_left_out() {
    for (target, name) in [(tinvest as fn(&[u8]), "tinvest"), (alor, "alor")] {
        let path = format!("{}/fuzz/seeds/{name}/made-up.jsonl", env!("CARGO_MANIFEST_DIR"));
        let seed = std::fs::read_to_string(path).unwrap();
        for left_out in 0..=seed.lines().count() {
            let lines = seed.lines().enumerate().filter(|&(at, _)| at != left_out);
            target(lines.flat_map(|(_, line)| [line, "\n"]).collect::<String>().as_bytes());
        }
    }
}
