//! One simulated trading day, as an iterator over its rows.

use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::ops::Range;

use chrono::{Datelike, NaiveDate};

use super::auction::{self, Lot};
use super::beside::Notice;
use super::book::Book;
use super::clock::{Clock, OPEN, SESSION_US};
use super::listing::Listing;
use super::random::Random;
use super::row::{Row, RowLog};
use super::traders::{Habits, MAX_TRANSACTION_ROWS, Turn};
use super::truth::{CurvePath, FairPrice};
use super::{Features, Plan};
use crate::curve::{Curve, Published};
use crate::event::{Instrument, Side, Timestamp, Zone};

const MIN_LEVELS: u64 = 20;
/// The chance that a transaction follows the last one at once, and then that it is in the same bond.
const BURST_CHANCE: f64 = 0.5;
const SAME_BOND_CHANCE: f64 = 0.4;
/// Each trade that the day is short of its share adds this to the chance of an aggressor.
const TRADE_URGE: f64 = 0.01;
const NEGOTIATED_TRADES: usize = 200;
/// The standard deviation of a negotiated trade's distance from the fair yield.
const NEGOTIATED_DEVIATION_BP: f64 = 50.0;

/// A bond that trades today.
#[derive(Clone, Debug)]
struct TradedBond {
    instrument: Instrument,
    book: Book,
    habits: Habits,
    fair: FairPrice,
}

/// A day's rows, made as they are drawn. Its books start empty.
#[derive(Clone, Debug)]
pub(crate) struct Day {
    date: NaiveDate,
    open: Timestamp,
    path: CurvePath,
    bonds: Vec<TradedBond>,
    /// The running total of the bonds' activity.
    activity_totals: Vec<f64>,
    random: Random,
    clock: Clock,
    log: RowLog,
    trade_share: f64,
    min_levels: usize,
    rows: u64,
    /// The first rows, which build the books.
    opening_rows: u64,
    rows_made: u64,
    /// How many of the log's rows have been handed out.
    rows_drawn: usize,
    bond: usize,
    bond_is_stale: bool,
    /// Its `auctions` is cleared once the closing one is held.
    features: Features,
    /// For auctions and negotiated trades, so that they leave the session's draws alone.
    feature_random: Random,
    /// An auction's rows that have not been handed out.
    auction_rows: VecDeque<Row>,
}

impl Day {
    /// `None` if every bond is redeemed by `settlement`.
    pub(super) fn new(
        plan: &Plan,
        listings: &[Listing],
        [date, settlement]: [NaiveDate; 2],
        path: CurvePath,
        [random, feature_random]: [Random; 2],
    ) -> Option<Self> {
        let (mut bonds, mut activity_totals) = (Vec::new(), Vec::new());
        for (listing, index) in listings.iter().zip(0..) {
            let Some(fair) = FairPrice::new(listing, date, settlement) else { continue };
            let habits = Habits::new(listing.activity, fair.ticks_per_bp(&path));
            bonds.push(TradedBond { instrument: Instrument(index), book: Book::default(), habits, fair });
            activity_totals.push(activity_totals.last().unwrap_or(&0.0) + listing.activity);
        }
        let sides = 2 * bonds.len() as u64;
        // A short day gets shallower books, so that building them takes at most half of it.
        let opening_levels = plan.events.checked_div(2 * sides)?.min(MIN_LEVELS + 1);
        let mut day = Self {
            date,
            open: Zone::MOSCOW.at(date, OPEN),
            path,
            bonds,
            activity_totals,
            random,
            clock: Clock::default(),
            log: RowLog::new(first_trade_number(date)),
            trade_share: plan.trade_share,
            min_levels: opening_levels.saturating_sub(1) as usize,
            rows: plan.events,
            opening_rows: opening_levels * sides,
            rows_made: 0,
            rows_drawn: 0,
            bond: 0,
            bond_is_stale: false,
            features: plan.features,
            feature_random,
            auction_rows: VecDeque::new(),
        };
        if plan.features.auctions {
            day.hold_auction(auction::OPENING);
        }
        Some(day)
    }

    pub(crate) fn date(&self) -> NaiveDate {
        self.date
    }

    /// The true curve at the end of the session.
    pub(crate) fn closing_curve(&self) -> Curve {
        self.path.close()
    }

    /// The true curve at the open, and then every so often.
    pub(super) fn published(&self, every_s: u32) -> impl Iterator<Item = Published> {
        let times_us =
            (0..=SESSION_US / 1_000_000).step_by(every_s as usize).map(|second| second * 1_000_000);
        times_us.map(|us| Published { time: self.time(us), curve: self.path.at(us) })
    }

    /// What happens beside the order log, in order of time. It must be asked before any row is drawn.
    pub(super) fn notices(&self) -> Vec<(Timestamp, Instrument, Notice)> {
        let mut notices = Vec::new();
        for span in [auction::OPENING, auction::CLOSING].into_iter().filter(|_| self.features.auctions) {
            for (us, running) in [(span.start, true), (span.end, false)] {
                let notice =
                    |bond: &TradedBond| (self.time(us), bond.instrument, Notice::Auction { running });
                notices.extend(self.bonds.iter().map(notice));
            }
        }
        if self.features.negotiated {
            let mut random = self.feature_random.clone().fork();
            notices.extend((0..NEGOTIATED_TRADES).map(|_| self.negotiate(&mut random)));
        }
        notices.sort_by_key(|&(time, ..)| time);
        notices
    }

    fn negotiate(&self, random: &mut Random) -> (Timestamp, Instrument, Notice) {
        let (bond, us) =
            (&self.bonds[random.below(self.bonds.len())], random.below(SESSION_US as usize) as i64);
        let off_ticks = random.normal() * NEGOTIATED_DEVIATION_BP * bond.fair.ticks_per_bp(&self.path);
        let price_ticks = (bond.fair.clone().ticks(&self.path, us) + off_ticks) as i64;
        let qty = 10_000 * (1 + random.below(20) as u64);
        (self.time(us), bond.instrument, Notice::Negotiated { price_ticks, qty })
    }

    fn hold_auction(&mut self, span: Range<i64>) {
        let (start, path) = (self.time(span.start), &self.path);
        let mut lots = Vec::from_iter(self.bonds.iter_mut().map(|bond| Lot {
            instrument: bond.instrument,
            fair_ticks: bond.fair.ticks(path, span.start.clamp(0, SESSION_US)),
            ticks_per_bp: bond.fair.ticks_per_bp(path),
            book: &mut bond.book,
        }));
        self.auction_rows = auction::hold(&mut lots, start, &mut self.log, &mut self.feature_random).into();
        self.rows_drawn = self.log.rows().len();
    }

    fn time(&self, since_open_us: i64) -> Timestamp {
        self.open.plus_ns(since_open_us * 1_000)
    }

    fn rows_left(&self) -> u64 {
        self.rows - self.rows_made
    }

    fn build_books(&mut self) {
        let row = self.rows_made as usize;
        self.bond = row / 2 % self.bonds.len();
        let since_open_us = self.clock.in_burst(self.rows_left(), &mut self.random);
        self.turn(since_open_us).build(Side::BOTH[row % 2]);
    }

    fn trade(&mut self) {
        let rows_left = self.rows_left();
        // Stale orders do not last: the bond keeps the turn until they are gone.
        let in_burst = self.bond_is_stale || self.random.chance(BURST_CHANCE);
        if !(self.bond_is_stale || in_burst && self.random.chance(SAME_BOND_CHANCE)) {
            self.bond = self.draw_bond();
        }
        let since_open_us = if in_burst {
            self.clock.in_burst(rows_left, &mut self.random)
        } else {
            self.clock.on_schedule(rows_left, self.rows - self.opening_rows, &mut self.random)
        };
        let wants_trade = self.wants_trade();
        let mut turn = self.turn(since_open_us);
        turn.play(wants_trade, rows_left >= MAX_TRANSACTION_ROWS);
        self.bond_is_stale = turn.stale_side().is_some();
    }

    fn draw_bond(&mut self) -> usize {
        let last = self.bonds.len() - 1;
        let drawn = self.random.unit() * self.activity_totals[last];
        self.activity_totals[..last].partition_point(|&total| total <= drawn)
    }

    /// Steers the day's trades toward their share, spread over the rows after the opening.
    fn wants_trade(&mut self) -> bool {
        let done = (self.rows_made - self.opening_rows) as f64 / (self.rows - self.opening_rows) as f64;
        let shortfall = self.trade_share * self.rows as f64 * done - self.log.trades() as f64;
        self.random.chance(self.trade_share + TRADE_URGE * shortfall)
    }

    fn turn(&mut self, since_open_us: i64) -> Turn<'_> {
        let (time, bond) = (self.time(since_open_us), &mut self.bonds[self.bond]);
        self.log.begin(time, bond.instrument);
        Turn {
            fair_ticks: bond.fair.ticks(&self.path, since_open_us),
            book: &mut bond.book,
            log: &mut self.log,
            random: &mut self.random,
            habits: bond.habits,
            min_levels: self.min_levels,
            has_icebergs: self.features.icebergs,
        }
    }
}

impl Iterator for Day {
    type Item = Row;

    fn next(&mut self) -> Option<Row> {
        if self.rows_drawn == self.log.rows().len() {
            if self.rows_made == self.rows && std::mem::take(&mut self.features.auctions) {
                self.hold_auction(auction::CLOSING);
            }
            match self.rows_made {
                made if made == self.rows || !self.auction_rows.is_empty() => {
                    return self.auction_rows.pop_front();
                }
                made if made < self.opening_rows => self.build_books(),
                _ => self.trade(),
            }
            self.rows_made += self.log.rows().len() as u64;
            self.rows_drawn = 0;
        }
        self.rows_drawn += 1;
        Some(self.log.rows()[self.rows_drawn - 1])
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let left =
            self.rows_left() as usize + self.log.rows().len() - self.rows_drawn + self.auction_rows.len();
        (left, Some(left).filter(|_| !self.features.auctions))
    }
}

/// Each date has its own billion trade numbers, so that none comes twice in a run.
fn first_trade_number(date: NaiveDate) -> NonZeroU64 {
    let days = date.num_days_from_ce().abs_diff(Plan::DATES.start().num_days_from_ce());
    NonZeroU64::MIN.saturating_add(u64::from(days) * Plan::MAX_EVENTS)
}
