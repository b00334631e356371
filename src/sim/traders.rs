//! What the traders in one bond do next, given its book and its fair price.
//!
//! Market makers churn a few orders in a narrow band next to the fair price, patient traders keep
//! many more behind it, and takers cross the spread. Prices are ranks (see [`rank`]), so that one
//! rule serves both sides.

use super::book::{Book, rank};
use super::random::Random;
use super::row::RowLog;
use crate::event::Side;

const MAX_FILLS: usize = 16;
/// An add, two rows for each trade, and a cancel of the remainder or an iceberg's next tip.
pub(super) const MAX_TRANSACTION_ROWS: u64 = 2 + 2 * MAX_FILLS as u64;
const MAX_QTY: f64 = 250_000.0;
/// From this activity up, a bond is quoted a tick wide.
const LIQUID_ACTIVITY: f64 = 9_000.0;

const INSTANT_CANCEL_CHANCE: f64 = 0.03;
const PATIENT_CHANCE: f64 = 0.2;
const MARKET_ORDER_CHANCE: f64 = 0.12;
const SWEEP_CHANCE: f64 = 0.08;
const ICEBERG_CHANCE: f64 = 0.02;
/// How many times its visible size an iceberg hides.
const HIDDEN_TIPS: u64 = 9;

/// How a bond is quoted.
#[derive(Clone, Copy, Debug)]
pub(super) struct Habits {
    half_spread_ticks: f64,
    /// The width of the market makers' band, which starts at the half spread.
    band_ticks: f64,
    /// The median distance of a patient order behind the band.
    patience_ticks: f64,
    /// The typical number of orders on a side, in the band and behind it.
    band_orders: usize,
    patient_orders: usize,
}

impl Habits {
    pub(super) fn new(activity: f64, ticks_per_bp: f64) -> Self {
        let spread_bp = (55.0 / libm::sqrt(activity)).clamp(0.8, 4.0);
        let half_spread_ticks = if activity < LIQUID_ACTIVITY { spread_bp * ticks_per_bp / 2.0 } else { 0.0 };
        Self {
            half_spread_ticks,
            band_ticks: (2.0 * half_spread_ticks).max(12.0),
            patience_ticks: (5.0 * ticks_per_bp).max(30.0),
            band_orders: 5 + (activity / 1_500.0) as usize,
            patient_orders: 36 + (activity / 30.0) as usize,
        }
    }
}

/// One transaction in one bond.
pub(super) struct Turn<'a> {
    pub(super) book: &'a mut Book,
    pub(super) log: &'a mut RowLog,
    pub(super) random: &'a mut Random,
    pub(super) habits: Habits,
    pub(super) fair_ticks: f64,
    /// No side is taken below this many levels.
    pub(super) min_levels: usize,
    pub(super) has_icebergs: bool,
}

impl Turn<'_> {
    /// Adds a level to a side that is being built.
    pub(super) fn build(&mut self, side: Side) {
        if self.book.side(side).levels() == 0 { self.quote(side) } else { self.add_level(side) }
    }

    /// Plays a transaction. It has one row unless `has_room` for [`MAX_TRANSACTION_ROWS`].
    pub(super) fn play(&mut self, wants_trade: bool, has_room: bool) {
        let stale = self.stale_side();
        let side = stale.unwrap_or_else(|| Side::BOTH[self.random.below(2)]);
        if self.book.side(side).levels() <= self.min_levels {
            self.build(side);
        } else if wants_trade && has_room && self.has_takers(side) {
            self.take(side);
        } else if stale.is_some() {
            self.book.cancel(side, 0, self.log);
        } else if has_room && self.random.chance(INSTANT_CANCEL_CHANCE) {
            self.probe(side);
        } else {
            self.make_market(side);
        }
    }

    /// The side whose best order the fair price has moved through.
    pub(super) fn stale_side(&self) -> Option<Side> {
        let is_stale = |side| self.book.side(side).best_rank() > Some(self.behind_fair(side, 0.0));
        Side::BOTH.into_iter().find(|&side| is_stale(side))
    }

    /// Nobody pays far more than the fair price for a small trade.
    fn has_takers(&self, side: Side) -> bool {
        self.orders_in_band(side) > 0
    }

    fn make_market(&mut self, side: Side) {
        let in_band = self.orders_in_band(side);
        let behind = self.book.side(side).best_first().len() - in_band;
        let Habits { band_orders, patient_orders, .. } = self.habits;
        // The count that the traders aim at is drawn anew, so that adds and cancels interleave.
        let aim = 0.5 + self.random.unit();
        if in_band > 0 && behind as f64 > 1.5 * patient_orders as f64 {
            // A moving price leaves quotes just behind the band, and their owners cancel them.
            let place = in_band + (self.random.low_unit() * patient_orders as f64) as usize;
            self.book.cancel(side, place, self.log);
        } else if in_band > 0 && self.random.chance(PATIENT_CHANCE) {
            if (behind as f64) < aim * patient_orders as f64 {
                let rank = self.patient_rank(side);
                self.rest(side, rank);
            } else {
                self.book.cancel(side, in_band + self.random.below(behind), self.log);
            }
        } else if (in_band as f64) < aim * band_orders as f64 {
            self.quote(side);
        } else {
            self.book.cancel(side, self.random.below(in_band), self.log);
        }
    }

    fn quote(&mut self, side: Side) {
        let rank = self.band_rank(side);
        self.rest(side, rank);
    }

    fn add_level(&mut self, side: Side) {
        let mut rank = self.patient_rank(side);
        while self.book.side(side).has_level(rank) {
            rank -= 1;
        }
        self.rest(side, rank);
    }

    fn rest(&mut self, side: Side, at_rank: i64) {
        let qty = self.qty(90.0);
        let order = self.log.add(side, Some(rank(side, at_rank)), qty);
        if self.has_icebergs && self.random.chance(ICEBERG_CHANCE) {
            self.book.collect_iceberg(order, HIDDEN_TIPS * qty);
        } else {
            self.book.submit(order, true, self.log);
        }
    }

    /// A large immediate-or-cancel order inside the spread, which finds nothing to trade with.
    fn probe(&mut self, side: Side) {
        let distance_ticks = self.random.unit() * self.habits.half_spread_ticks;
        let limit_ticks = rank(side, self.passive_rank(side, distance_ticks));
        let qty = self.qty(500.0);
        let order = self.log.add(side, Some(limit_ticks), qty);
        self.book.submit(order, false, self.log);
    }

    /// An aggressor trades with the orders on `side`.
    fn take(&mut self, side: Side) {
        let sweeps = self.random.chance(SWEEP_CHANCE);
        let levels = if sweeps { 2 + self.random.below(4) } else { 1 };
        let (worst_rank, available) = self.reach(side, levels);
        let wanted = if sweeps { available + self.qty(20.0) } else { self.qty(25.0) };
        let limit_ticks = (!self.random.chance(MARKET_ORDER_CHANCE)).then_some(rank(side, worst_rank));
        let ladder = self.book.side(side);
        let limit_stops_it = limit_ticks.is_some() && ladder.count_from(worst_rank) <= MAX_FILLS;
        let qty = if limit_stops_it { wanted } else { wanted.min(available) };
        let order = self.log.add(side.opposite(), limit_ticks, qty);
        self.book.submit(order, self.random.chance(0.5), self.log);
    }

    /// The worst rank and the size that an aggressor may take from the best `levels` of the band.
    fn reach(&self, side: Side, levels: usize) -> (i64, u64) {
        let ladder = self.book.side(side);
        let mut levels_left = levels.min(ladder.levels() - self.min_levels);
        let (mut worst_rank, mut available) = (i64::MAX, 0);
        for order in ladder.best_first().take(self.orders_in_band(side).min(MAX_FILLS)) {
            if order.rank != worst_rank {
                if levels_left == 0 {
                    break;
                }
                levels_left -= 1;
            }
            worst_rank = order.rank;
            available += order.qty;
        }
        (worst_rank, available)
    }

    fn orders_in_band(&self, side: Side) -> usize {
        let edge = self.behind_fair(side, self.habits.half_spread_ticks + self.habits.band_ticks);
        self.book.side(side).count_from(edge)
    }

    fn band_rank(&mut self, side: Side) -> i64 {
        let distance_ticks = self.habits.half_spread_ticks + self.random.low_unit() * self.habits.band_ticks;
        self.passive_rank(side, distance_ticks)
    }

    fn patient_rank(&mut self, side: Side) -> i64 {
        let Habits { half_spread_ticks, band_ticks, patience_ticks, .. } = self.habits;
        let behind_ticks = self.random.heavy_tailed(patience_ticks, 0.8).min(self.fair_ticks / 5.0);
        let rank = self.passive_rank(side, half_spread_ticks + band_ticks + behind_ticks);
        // People like round prices, which gives deep levels their queues.
        rank - rank.rem_euclid([1, 1, 10, 50][self.random.below(4)])
    }

    /// [`Self::behind_fair`], held short of the other side's best order.
    fn passive_rank(&self, side: Side, distance_ticks: f64) -> i64 {
        let touch = self.book.side(side.opposite()).best_rank().map_or(i64::MAX, |best| -best);
        self.behind_fair(side, distance_ticks).min(touch - 1)
    }

    fn behind_fair(&self, side: Side, distance_ticks: f64) -> i64 {
        (rank(side, 1) as f64 * self.fair_ticks - distance_ticks).floor() as i64
    }

    fn qty(&mut self, median: f64) -> u64 {
        let qty = self.random.heavy_tailed(median, 1.1).clamp(1.0, MAX_QTY) as u64;
        if self.random.chance(0.4) { qty - qty % 10_u64.pow(qty.ilog10()) } else { qty }
    }
}
