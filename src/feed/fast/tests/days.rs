//! Simulated days, sent and received.

use std::collections::HashSet;

use super::{encode, problems, receive};
use crate::engine::{DayResult, Engine, Settings, Update};
use crate::feed::Batch;
use crate::feed::fast::testing::{Books, depth, plan, simulate, symbols};
use crate::feed::fast::{Datagram, Faults, Network, Templates};
use crate::sim::{Market, Plan};

fn carry(datagrams: &[Datagram], lines: usize, faults: Faults) -> Vec<Datagram> {
    let (mut network, mut arrived) = (Network::new(faults), Vec::new());
    for datagram in datagrams {
        (0..lines).for_each(|_| network.carry(datagram.clone(), &mut arrived));
    }
    arrived.extend(network.finish());
    arrived
}

fn closes(plan: Plan, events: &Batch) -> Vec<DayResult> {
    let (market, mut engine) = (Market::new(plan), Engine::new(Settings::default()));
    market.listings().iter().for_each(|listing| engine.describe(listing.bond.clone()));
    engine.start_from(market.opening_state());
    for symbol in symbols(events) {
        engine.register(symbol);
    }
    let mut closes = Vec::new();
    for event in &events.events {
        engine.process(event, |update| match update {
            Update::Close(close) => closes.push(*close),
            Update::Fault { fault, .. } => panic!("{fault}: {event:?}"),
            _ => {}
        });
    }
    closes.extend(engine.close_day(drop));
    closes
}

#[test]
fn a_clean_run_gives_the_closes_of_the_events_themselves() {
    let plan = Plan { events: 12_000, instruments: 10, days: 2, ..plan(7) };
    let (events, templates) = (simulate(plan), Templates::default());
    let (received, health) = receive(&templates, &encode(&templates, &events));
    assert_eq!((health.gaps.get(), health.duplicates.get(), problems(&received)), (0, 0, vec![]));
    let (expected, found) = (closes(plan, &events), closes(plan, &received));
    assert_eq!((expected.len(), found.len()), (2, 2));
    // The path is sampled after each event, and the feed has other events.
    let without_path = |mut close: DayResult| {
        close.curve.as_mut().unwrap().path.clear();
        close
    };
    for (expected, found) in expected.into_iter().zip(found) {
        assert_eq!(without_path(found), without_path(expected));
    }
}

#[test]
fn after_recovery_the_books_equal_a_clean_run_and_no_wrong_book_was_ever_seen() {
    let templates = Templates::default();
    for day in 0..3 {
        let events = simulate(plan(day));
        let sent = encode(&templates, &events);
        let mut true_states = HashSet::new();
        Books::default().apply(&receive(&templates, &sent).0, |symbol, book| {
            true_states.insert((symbol.to_owned(), depth(book)));
        });
        for seed in 0..12 {
            let (lines, loss) = [(1, 0.002), (1, 0.03), (1, 0.3), (2, 0.1)][seed as usize % 4];
            let faults = Faults { loss, duplicate: 0.05, reorder: 0.1, seed: day * 100 + seed };
            let (received, health) = receive(&templates, &carry(&sent, lines, faults));
            let mut books = Books::default();
            books.apply(&received, |symbol, book| {
                assert!(true_states.contains(&(symbol.to_owned(), depth(book))), "{faults:?}");
            });
            assert_eq!(books.depths(), Books::of(&events).depths(), "{faults:?}");
            assert_eq!(health.books_awaiting_recovery.get(), 0, "{faults:?}");
            assert!(health.gaps.get() > 0 || loss < 0.01, "{faults:?}");
        }
    }
}

#[test]
fn a_late_joiner_ends_with_the_same_books() {
    let (events, templates) = (simulate(plan(1)), Templates::default());
    let sent = encode(&templates, &events);
    for tenths in 1..10 {
        let (received, _) = receive(&templates, &sent[sent.len() * tenths / 10..]);
        assert_eq!(Books::of(&received).depths(), Books::of(&events).depths(), "{tenths}");
    }
}

#[test]
fn after_loss_or_a_late_join_turnover_is_that_of_the_events() {
    let (events, templates) = (simulate(plan(4)), Templates::default());
    let sent = encode(&templates, &events);
    let turnovers = |batch: &Batch| {
        let names = Vec::from_iter(symbols(batch));
        let trades = batch.events.iter().filter_map(|event| Some((event.instrument, event.action.traded()?)));
        let mut trades = Vec::from_iter(
            trades.map(|(bond, it)| (names[bond.index()].to_owned(), it.id.map(|id| id.0), it.price, it.qty)),
        );
        trades.sort();
        trades
    };
    let mut expected = turnovers(&events);
    // The events have a trade once for each of its orders.
    expected.dedup();
    assert!(expected.len() > 20);
    for (seed, start) in [(1, 0), (2, 0), (3, sent.len() / 2)] {
        let faults = Faults { loss: 0.2, duplicate: 0.05, reorder: 0.1, seed };
        let (received, health) = receive(&templates, &carry(&sent[start..], 2, faults));
        assert_eq!(turnovers(&received), expected, "{faults:?}");
        assert_eq!(health.losses_of_trades.get(), 0, "{faults:?}");
    }
}

#[test]
fn copies_and_reordering_leave_no_gap() {
    let (events, templates) = (simulate(plan(2)), Templates::default());
    let faults = Faults { loss: 0.0, duplicate: 0.2, reorder: 0.4, seed: 1 };
    let (received, health) = receive(&templates, &carry(&encode(&templates, &events), 2, faults));
    assert_eq!(health.gaps.get(), 0);
    assert_eq!(Books::of(&received).depths(), Books::of(&events).depths());
    let turnovers =
        |events| Vec::from_iter(closes(plan(2), events)[0].bonds.iter().map(|bond| bond.turnover));
    assert_eq!(turnovers(&received), turnovers(&events));
}

#[test]
fn line_b_fills_the_holes_of_line_a() {
    let (events, templates) = (simulate(plan(3)), Templates::default());
    let sent = encode(&templates, &events);
    let copies = sent.iter().enumerate().flat_map(|(at, datagram)| vec![datagram.clone(); 1 + at % 2]);
    let (received, health) = receive(&templates, &copies.collect::<Vec<_>>());
    assert_eq!(received.events, receive(&templates, &sent).0.events);
    assert!(health.duplicates.get() > 500 && health.gaps.get() == 0);
}
