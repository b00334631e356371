//! Every way to L against the plain walk of a made-up book.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::bond::Bond;
use crate::event::{Action, MAX_QTY, Price, Qty, Timestamp};

const WHOLE: LiquiditySettings = LiquiditySettings { max_levels: None, yield_decimals: None };

/// How the made-up levels are drawn.
#[derive(Clone, Copy, Debug)]
struct Shape {
    ticks: i64,
    tick: i64,
    /// How many ticks the sides reach into each other.
    overlap: i64,
    max_qty: u64,
}

fn yields() -> YieldTable {
    let bond = Bond::ofz("A", 7.1, "2031-05-14".parse().unwrap());
    YieldTable::new(bond.cash_flows("2026-06-25".parse().unwrap()).unwrap())
}

fn level(random: &mut Xoshiro256PlusPlus, shape: Shape) -> Action {
    let side = Side::BOTH[random.random_range(0..2)];
    let away = (random.random_range(1..=shape.ticks) - shape.overlap) * shape.tick;
    let price = Price(Price::from_pct(80.0).0 + if side == Side::Buy { -away } else { away });
    let qty = if random.random_bool(0.3) { 0 } else { random.random_range(1..=shape.max_qty) };
    Action::Level { side, price, qty: Qty(qty) }
}

/// The definition, with one running sum.
fn defined([mut bids, mut asks]: [Vec<(u64, f64)>; 2]) -> f64 {
    let (mut bid, mut ask, mut l) = (0, 0, 0.0);
    while bid < bids.len() && ask < asks.len() {
        let matched = bids[bid].0.min(asks[ask].0);
        if bids[bid].1 > asks[ask].1 {
            l += matched as f64 / (bids[bid].1 - asks[ask].1);
        }
        (bids[bid].0, asks[ask].0) = (bids[bid].0 - matched, asks[ask].0 - matched);
        (bid, ask) = (bid + usize::from(bids[bid].0 == 0), ask + usize::from(asks[ask].0 == 0));
    }
    l
}

fn with_deep_size_moved_up(mut levels: Vec<(u64, f64)>) -> Vec<(u64, f64)> {
    while levels.len() > TOP_LEVELS {
        levels[TOP_LEVELS - 1].0 += levels.pop().unwrap().0;
    }
    levels
}

fn check(shape: Shape, settings: LiquiditySettings) {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(shape.ticks as u64);
    let (mut book, mut plain_yields, mut largest) = (Book::default(), yields(), 0.0f64);
    let paths = [(Level::new(), true), (Level::new(), false), (Level::fallback(), true)];
    let mut ways =
        paths.map(|(simd, takes_eights)| (Depth { simd, takes_eights, ..Depth::default() }, yields(), false));
    let mut top = Depth::default();
    for _ in 0..300 {
        for _ in 0..[0, 1, 1, 1, 3, 30][random.random_range(0..6)] {
            let action = if random.random_bool(0.001) { Action::Clear } else { level(&mut random, shape) };
            let (change, fault) = book.change(Timestamp(0), &action);
            assert_eq!(fault, None);
            for (depth, _, is_followed) in &mut ways {
                *is_followed = *is_followed && depth.note(change);
            }
        }
        let sides = Side::BOTH.map(|side| {
            Vec::from_iter(book.levels(side).map(|level| (level.qty.0, plain_yields.yield_pct(level.price))))
        });
        let plain = ratio(&settings, sides[0].iter().copied(), sides[1].iter().copied());
        let tops = sides.clone().map(with_deep_size_moved_up);
        assert!(!settings.is_whole() || (plain - defined(sides)).abs() <= 1e-12 * plain, "{shape:?}");
        for (depth, yields, is_followed) in &mut ways {
            let l = depth.ratio(&settings, &book, yields, std::mem::replace(is_followed, true));
            assert_eq!(l.to_bits(), plain.to_bits(), "{l} is not {plain} in {shape:?}");
        }
        if settings.is_whole() && !book.is_crossed() {
            let of_top = top.ratio_of_top(&settings, &book, &mut plain_yields);
            assert!(
                (of_top - defined(tops)).abs() <= 1e-12 * of_top && of_top >= plain * (1.0 - 1e-12),
                "{shape:?}"
            );
        }
        largest = largest.max(plain);
    }
    assert!(largest > 0.0, "{shape:?}");
}

const USUAL: Shape = Shape { ticks: 150, tick: 1_000_000, overlap: 0, max_qty: 1000 };

#[test]
fn short_and_long_books_give_the_plain_walks_bits() {
    for ticks in [1, 3, 11, 24, 150] {
        check(Shape { ticks, ..USUAL }, WHOLE);
    }
}

#[test]
fn so_do_levels_that_end_together_and_the_largest_sizes() {
    for max_qty in [1, 3, MAX_QTY] {
        check(Shape { max_qty, ..USUAL }, WHOLE);
    }
}

#[test]
fn so_do_a_crossed_book_and_prices_beyond_the_table_of_yields() {
    check(Shape { overlap: 20, ..USUAL }, WHOLE);
    check(Shape { tick: 530_000_000, ..USUAL }, WHOLE);
}

#[test]
fn so_do_a_limited_depth_and_rounded_yields() {
    check(USUAL, LiquiditySettings { max_levels: 10.try_into().ok(), yield_decimals: Some(2) });
}
