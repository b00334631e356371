//! What to simulate, and the market that carries it from day to day.

use std::fmt;
use std::ops::RangeInclusive;

use chrono::NaiveDate;

use super::clock::CLOSE;
use super::day::Day;
use super::dice::Dice;
use super::listing::{Listing, list};
use super::truth::{CurvePath, OPENING_CURVE};
use crate::bond::Calendar;
use crate::curve::{Curve, CurveState};
use crate::error::{Error, Result};

/// Everything that a simulation's bytes depend on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Plan {
    pub(crate) seed: u64,
    /// Rows a day, up to [`Self::MAX_EVENTS`].
    pub(crate) events: u64,
    pub(crate) instruments: u32,
    pub(crate) days: u32,
    /// The run starts on the first business day from this one on. It lies within [`Self::DATES`].
    pub(crate) date: NaiveDate,
    /// Trades per row. A trade has two rows of its own.
    pub(crate) trade_share: f64,
    /// Whether each real bond keeps a small offset from the curve.
    pub(crate) offsets: bool,
}

impl Plan {
    pub(crate) const DEFAULT: Self = Self {
        seed: 1,
        events: 1_000_000,
        instruments: 63,
        days: 1,
        date: NaiveDate::from_ymd_opt(2026, 6, 25).unwrap(),
        trade_share: 0.03,
        offsets: true,
    };
    pub(crate) const MAX_EVENTS: u64 = 1_000_000_000;
    /// Beyond this, too few rows are left to refill the books.
    pub(crate) const MAX_TRADE_SHARE: f64 = 0.2;
    /// Order logs have had microsecond times only since 2016.
    pub(crate) const DATES: RangeInclusive<NaiveDate> =
        NaiveDate::from_ymd_opt(2017, 1, 1).unwrap()..=NaiveDate::from_ymd_opt(2099, 12, 31).unwrap();
}

/// The flags of `bondtape simulate` that give this plan.
impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seed, events, instruments, days, date, trade_share, offsets } = self;
        write!(f, "--seed {seed} --events {events} --instruments {instruments} --days {days}")?;
        write!(f, " --date {date} --trade-share {trade_share}{}", if *offsets { "" } else { " --no-offsets" })
    }
}

/// The simulated market between two days.
#[derive(Clone, Debug)]
pub(crate) struct Market {
    plan: Plan,
    calendar: Calendar,
    listings: Vec<Listing>,
    next_date: NaiveDate,
    curve: Curve,
    curve_dice: Dice,
    order_dice: Dice,
}

impl Market {
    pub(crate) fn new(plan: Plan) -> Self {
        let [mut listing_dice, curve_dice, order_dice] = Dice::streams(plan.seed);
        let calendar = Calendar::default();
        let next_date = calendar.trading_day(plan.date);
        let listings = list(plan.instruments as usize, next_date, plan.offsets, &mut listing_dice);
        Self { plan, calendar, listings, next_date, curve: OPENING_CURVE, curve_dice, order_dice }
    }

    /// The bonds, in the order of their instrument indices.
    pub(crate) fn listings(&self) -> &[Listing] {
        &self.listings
    }

    /// The true curve that the next day opens with, dated the business day before it. Its base is
    /// the real bonds not yet redeemed, with their true offsets as corrections.
    pub(crate) fn opening_state(&self) -> CurveState {
        let mut earlier_days = std::iter::successors(self.next_date.pred_opt(), NaiveDate::pred_opt);
        let date = earlier_days.find(|&day| self.calendar.is_business_day(day));
        let state = CurveState { date, time: Some(CLOSE), ..CurveState::new(self.curve) };
        self.listings
            .iter()
            .filter(|listing| listing.bond.is_sovereign() && listing.bond.maturity > Some(self.next_date))
            .fold(state, |state, listing| state.with_issue(listing.bond.symbol(), listing.offset_pct))
    }

    /// The next business day. It does not depend on how much of the earlier ones was drawn.
    pub(crate) fn next_day(&mut self) -> Result<Day> {
        let (date, settlement) = (self.next_date, self.calendar.settlement(self.next_date));
        let path = CurvePath::wander(self.curve, &mut self.curve_dice);
        self.curve = path.close();
        self.next_date = self.calendar.next_business_day(date);
        Day::new(&self.plan, &self.listings, [date, settlement], path, self.order_dice.fork()).ok_or_else(
            || {
                Error::new(format!(
                    "no bond is left to trade on {date}: simulate earlier days or more instruments"
                ))
            },
        )
    }
}
