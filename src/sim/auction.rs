//! The call auctions before and after the continuous session.

use std::ops::Range;

use super::book::{Book, rank};
use super::clock::SESSION_US;
use super::random::Random;
use super::row::{Row, RowLog};
use crate::event::{Instrument, Side, Timestamp};

const MINUTE_US: i64 = 60_000_000;
/// In microseconds since the open: 09:50 to 09:59:30, and 18:50 to 18:59.
pub(super) const OPENING: Range<i64> = -10 * MINUTE_US..-MINUTE_US / 2;
pub(super) const CLOSING: Range<i64> = SESSION_US + 1..SESSION_US + 9 * MINUTE_US;
/// Orders come in the first part of an auction, and the books are uncrossed in the rest.
const CALL_US: i64 = 8 * MINUTE_US;
const ORDERS_PER_SIDE: usize = 4;
/// All trade at one price, so a keen trader's limit may be far through the fair one.
const KEENEST_BP: f64 = 60.0;
const MEDIAN_QTY: f64 = 500.0;

/// A bond in an auction.
pub(super) struct Lot<'a> {
    pub(super) instrument: Instrument,
    pub(super) book: &'a mut Book,
    pub(super) fair_ticks: f64,
    pub(super) ticks_per_bp: f64,
}

/// The rows of an auction that starts at `start`. What is left of its own orders is cancelled at its end.
pub(super) fn hold(
    lots: &mut [Lot<'_>],
    start: Timestamp,
    log: &mut RowLog,
    random: &mut Random,
) -> Vec<Row> {
    let (mut rows, first_order) = (Vec::new(), log.next_order());
    let at = |since_start_us: i64| start.plus_ns(since_start_us * 1_000);
    let orders = lots.len() * 2 * ORDERS_PER_SIDE;
    for number in 0..orders {
        let (side, lot) = (Side::BOTH[number / lots.len() % 2], &mut lots[number % lots.len()]);
        log.begin(at(CALL_US * (number as i64 + 1) / orders as i64), lot.instrument);
        let through_ticks = (1.5 * random.unit() - 0.5) * KEENEST_BP * lot.ticks_per_bp;
        let limit_ticks = lot.fair_ticks as i64 + rank(side, through_ticks as i64);
        let qty = (MEDIAN_QTY * libm::exp(random.normal())).ceil() as u64;
        lot.book.collect(log.add(side, Some(limit_ticks), qty));
        rows.extend(log.rows());
    }
    for (lot, number) in lots.iter_mut().zip(1..) {
        log.begin(at(CALL_US + number), lot.instrument);
        lot.book.uncross(lot.fair_ticks.round() as i64, log);
        lot.book.cancel_from(first_order, log);
        rows.extend(log.rows());
    }
    rows
}
