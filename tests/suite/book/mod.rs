//! The fast book and L against the plain ones.

mod plain;

use std::collections::BTreeMap;

use bondtape::{Action, Book, Event, Fault, OrderId, Price, Qty, Side, Update};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use self::plain::PlainBook;
use crate::engine::fixture::{Fixture, Plain, SETTLEMENT, add, at, cancel, fill, pct};

fn side() -> impl Strategy<Value = Side> {
    prop_oneof![Just(Side::Buy), Just(Side::Sell)]
}

/// Anything goes: unknown and repeated ids, overfills, crossing prices.
fn any_action() -> impl Strategy<Value = Action> {
    let (id, price, qty) =
        (|| (0..150u64).prop_map(OrderId), || (1..70i64).prop_map(Price), || (1..9u64).prop_map(Qty));
    prop_oneof![
        300 => (side(), id(), price(), qty()).prop_map(|(side, order, price, qty)| Action::Add { side, order, price, qty }),
        10 => (side(), id(), qty()).prop_map(|(side, order, qty)| Action::Market { side, order, qty }),
        30 => (id(), price(), qty()).prop_map(|(order, price, qty)| Action::Modify { order, price, qty }),
        60 => (id(), prop::option::of(qty())).prop_map(|(order, qty)| Action::Cancel { order, qty }),
        40 => (id(), price(), qty()).prop_map(|(order, price, qty)| fill(order.0, price, qty.0)),
        1 => Just(Action::Clear),
    ]
}

/// Levels come and go on a drifting price, so that a side is deep and has been swept many times.
fn churn() -> impl Strategy<Value = Vec<Action>> {
    vec((side(), prop_oneof![0..8i64, 0..400i64], 0..200u64, 0..9u64, 0..20u8), 3000).prop_map(|draws| {
        let action = |(step, (side, depth, id, qty, dice)): (i64, (Side, i64, u64, u64, u8))| {
            let price =
                Price(1000 + (step % 600 - 300).abs() + if side == Side::Buy { -depth } else { depth });
            match dice {
                0 => Action::Modify { order: OrderId(id), price, qty: Qty(qty + 1) },
                1..=10 => add(side, id, price, qty + 1),
                _ => Action::Cancel { order: OrderId(id), qty: (qty == 1).then_some(Qty(1)) },
            }
        };
        (0..).zip(draws).map(action).collect()
    })
}

/// What a trader does. The matching below turns it into a transaction.
#[derive(Clone, Copy, Debug)]
enum Intent {
    Limit { side: Side, ticks: i64, qty: u64, cancels_at_once: bool },
    Cancel(usize),
}

fn intent() -> impl Strategy<Value = Intent> {
    let limit = (side(), -3..25i64, prop_oneof![1..9u64, 1..200u64], 0..10u8);
    prop_oneof![
        3 => limit.prop_map(|(side, ticks, qty, dice)| Intent::Limit { side, ticks, qty, cancels_at_once: dice == 0 }),
        2 => (0..999usize).prop_map(Intent::Cancel),
    ]
}

fn transaction(book: &PlainBook, id: u64, (centre, tick): (Price, i64), intent: Intent) -> Vec<Action> {
    let (side, ticks, mut left, cancels_at_once) = match intent {
        Intent::Cancel(_) if book.orders.is_empty() => return Vec::new(),
        Intent::Cancel(pick) => return vec![cancel(book.orders[pick % book.orders.len()].id)],
        Intent::Limit { side, ticks, qty, cancels_at_once } => (side, ticks, qty, cancels_at_once),
    };
    let sign = if side == Side::Buy { 1 } else { -1 };
    let limit = Price(centre.0 - sign * ticks * tick);
    let mut actions = vec![add(side, id, limit, left)];
    let mut opposite: Vec<_> = book.orders.iter().filter(|order| order.side != side).collect();
    opposite.sort_by_key(|order| sign * order.price.unwrap().0);
    for order in opposite.into_iter().filter(|order| sign * (limit.0 - order.price.unwrap().0) >= 0) {
        let qty = left.min(order.left);
        if qty > 0 {
            actions.extend([order.id, id].map(|id| fill(id, order.price.unwrap(), qty)));
            left -= qty;
        }
    }
    actions.extend((cancels_at_once && left > 0).then(|| cancel(id)));
    actions
}

fn maxima(fixture: &Fixture) -> Vec<&Update> {
    fixture.updates.iter().filter(|update| matches!(update, Update::LiquidityMax { .. })).collect()
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_book_is_the_plain_one_after_every_event(actions in prop_oneof![vec(any_action(), 400), churn()]) {
        let (mut book, mut plain) = (Book::default(), PlainBook::default());
        for (step, action) in (0..).zip(actions) {
            let event = Event::new(at(f64::from(step)), Default::default(), action);
            prop_assert_eq!(book.apply(&event), plain.apply(&event));
            if step % 211 == 0 {
                book = rmp_serde::from_slice(&rmp_serde::to_vec(&book).unwrap()).unwrap();
            }
            for side in [Side::Buy, Side::Sell] {
                prop_assert_eq!(book.best(side), plain.levels(side).first().map(|level| level.0));
                let levels = book.levels(side).map(|level| (level.price, level.qty.0, level.orders, level.since));
                prop_assert_eq!(levels.collect::<Vec<_>>(), plain.levels(side));
            }
        }
    }

    #[test]
    fn a_feed_of_levels_gives_the_last_size_at_each_price(sizes in vec((1..120i64, 0..3u64), 1500)) {
        let (mut book, mut plain) = (Book::default(), BTreeMap::new());
        for (step, (price, qty)) in (0..).zip(sizes) {
            let (time, price) = (at(f64::from(step)), Price(price));
            let action = Action::Level { side: Side::Sell, price, qty: Qty(qty) };
            book.apply(&Event::new(time, Default::default(), action)).unwrap();
            plain.entry(price).or_insert((0, time)).0 = qty;
            plain.retain(|_, level| level.0 > 0);
            let levels = book.levels(Side::Sell).map(|level| (level.price, (level.qty.0, level.since)));
            prop_assert_eq!(levels.collect::<Vec<_>>(), Vec::from_iter(plain.clone()));
        }
    }

    #[test]
    fn l_and_its_maximum_are_those_of_a_walk_after_every_transaction(
        intents in vec(intent(), 250),
        days in 30..6000u64,
        tick in prop_oneof![Just(1_000_000i64), Just(300_000_000)],
    ) {
        let [mut skipping, mut streaming, mut switching] = [(); 3].map(|()| Fixture::new("", &[days]));
        streaming.engine.stream_liquidity(true);
        let (mut plain, mut highest, mut highest_at) = (PlainBook::default(), 0.0, None);
        let centre = skipping.off_curve(0, 0.0);
        for (step, intent) in (0u32..).zip(intents) {
            switching.engine.stream_liquidity(step % 20 < 10);
            let actions = transaction(&plain, u64::from(step), (centre, tick), intent);
            for (row, &action) in actions.iter().enumerate() {
                let mut event = skipping.event(f64::from(step), 0, action);
                event.more = row + 1 < actions.len();
                plain.apply(&event).unwrap();
                skipping.play(event);
                streaming.play(event);
                switching.play(event);
            }
            let l = plain.l(|price| Plain { days }.yield_pct(price));
            if l > highest * (1.0 + 1e-9) {
                (highest, highest_at) = (l, Some(at(f64::from(step))));
            }
            let last = streaming.updates.iter().rev().find_map(|update| match *update {
                Update::Liquidity { l, .. } => l,
                _ => None,
            });
            prop_assert!((last.unwrap_or(0.0) - l).abs() <= 1e-6 * l, "{last:?} against {l}");
        }
        prop_assert_eq!(maxima(&skipping), maxima(&streaming));
        prop_assert_eq!(maxima(&skipping), maxima(&switching));
        prop_assert_eq!(skipping.faults(), []);
        let day = skipping.close();
        prop_assert!((day.bonds[0].l_max.unwrap() - highest).abs() <= 1e-6 * highest);
        prop_assert_eq!(day.bonds[0].l_max_time, highest_at);
        prop_assert_eq!(day, streaming.close());
    }

    #[test]
    fn so_they_are_in_a_book_that_crosses_and_uncrosses(intents in vec(intent(), 200), days in 30..6000u64) {
        let [mut skipping, mut streaming] = [(); 2].map(|()| Fixture::new("", &[days]));
        streaming.engine.stream_liquidity(true);
        let (mut plain, mut expected) = (PlainBook::default(), Vec::<(_, f64)>::new());
        let centre = skipping.off_curve(0, 0.0);
        for (step, intent) in (0u32..).zip(intents) {
            // Without its fills, an aggressor rests across the book until it is cancelled.
            let actions = transaction(&plain, u64::from(step), (centre, 10_000_000), intent);
            let Some(&action) = actions.first() else { continue };
            let event = skipping.event(f64::from(step), 0, action);
            plain.apply(&event).unwrap();
            skipping.play(event);
            streaming.play(event);
            let l = plain.l(|price| Plain { days }.yield_pct(price));
            if l > expected.last().map_or(0.0, |&(_, highest)| highest) * (1.0 + 1e-9) {
                expected.push((event.time, l));
            }
        }
        prop_assert_eq!(maxima(&skipping), maxima(&streaming));
        prop_assert_eq!(maxima(&skipping).len(), expected.len());
        for (update, (at, l)) in maxima(&skipping).into_iter().zip(expected) {
            let is_same = matches!(*update, Update::LiquidityMax { time, l_max, .. } if time == at && (l_max - l).abs() <= 1e-6 * l);
            prop_assert!(is_same, "{update:?} against {l}");
        }
    }

    #[test]
    fn no_sequence_of_events_panics_or_spoils_the_curve(
        events in vec((any_action(), 0..3usize, -9.0..30.0, any::<bool>()), 300),
        scale in 7..12u32,
    ) {
        let settings = "curve.min_size = 1\ncurve.min_trade = 1\nmarket.suspect_for_s = 0";
        let (mut fixture, mut now) = (Fixture::new(settings, &[2, 700, 5000]), 0.0);
        for (mut action, bond, elapsed, more) in events {
            if let Action::Add { price, .. } | Action::Fill { price, .. } = &mut action {
                price.0 *= 10i64.pow(scale);
            }
            now += elapsed;
            let mut event = fixture.event(now, bond, action);
            event.more = more;
            fixture.play(event);
        }
        let day = fixture.close();
        prop_assert!(bondtape::Curve::new(day.curve.unwrap().curve.params()).is_some());
        prop_assert!(day.bonds.iter().all(|bond| bond.l_max.is_none_or(f64::is_finite)));
    }

    #[test]
    fn prices_yields_and_durations_are_the_plain_ones(days in 10..8000u64, yield_pct in -2.0..60.0f64) {
        let (plain, flows) = (Plain { days }, Plain { days }.bond().cash_flows(SETTLEMENT).unwrap());
        let price = plain.price(yield_pct);
        prop_assert!((flows.clean_pct(yield_pct) - price.pct()).abs() < 1e-8);
        prop_assert!((flows.yield_pct(price.pct()).unwrap() - yield_pct).abs() < 1e-6);
        let slope = (plain.price(yield_pct - 0.01).pct() - plain.price(yield_pct + 0.01).pct()) / 0.0002;
        let duration_years = slope / (price.pct() + flows.accrued_pct()) * (1.0 + yield_pct / 100.0);
        prop_assert!((flows.duration_years(yield_pct) - duration_years).abs() < 1e-4);
    }
}

#[test]
fn a_level_keeps_its_age_until_it_is_removed() {
    let mut book = Book::default();
    let mut set = |seconds, qty| {
        let action = Action::Level { side: Side::Sell, price: pct(99.0), qty: Qty(qty) };
        book.apply(&Event::new(at(seconds), Default::default(), action)).unwrap();
        book.levels(Side::Sell).next().map(|level| (level.qty.0, level.since))
    };
    let seen = [set(0.0, 5), set(1.0, 8), set(2.0, 0), set(3.0, 2)];
    assert_eq!(seen, [Some((5, at(0.0))), Some((8, at(0.0))), None, Some((2, at(3.0)))]);
}

#[test]
fn the_largest_order_keeps_its_size_and_side() {
    const LARGEST: u64 = 1_000_000_000_000;
    let mut book = Book::default();
    for action in [
        add(Side::Sell, 1, pct(99.0), LARGEST),
        add(Side::Sell, 2, pct(99.0), LARGEST),
        fill(1, pct(99.0), 1),
        cancel(2),
    ] {
        book.apply(&Event::new(at(0.0), Default::default(), action)).unwrap();
    }
    assert_eq!(book.levels(Side::Sell).map(|level| level.qty.0).collect::<Vec<_>>(), [LARGEST - 1]);
}

#[test]
fn a_level_of_orders_cannot_be_set() {
    let mut fixture = Fixture::new("", &[700]);
    fixture.send(0.0, 0, add(Side::Buy, 1, pct(90.0), 5));
    fixture.send(1.0, 0, Action::Level { side: Side::Buy, price: pct(90.0), qty: Qty(0) });
    assert_eq!(fixture.faults(), [(Fault::MixedFeed, true)]);
}
