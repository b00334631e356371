//! The simulated market from day to day.

use chrono::NaiveDate;

use super::Plan;
use super::clock::CLOSE;
use super::day::Day;
use super::listing::{Listing, list};
use super::random::Random;
use super::truth::{CurvePath, OPENING_CURVE};
use crate::bond::Calendar;
use crate::curve::{Curve, CurveState};
use crate::error::{Error, Result};

/// The simulated market between two days.
#[derive(Clone, Debug)]
pub(crate) struct Market {
    plan: Plan,
    calendar: Calendar,
    listings: Vec<Listing>,
    next_date: NaiveDate,
    curve: Curve,
    curve_random: Random,
    order_random: Random,
    feature_random: Random,
}

impl Market {
    pub(crate) fn new(plan: Plan) -> Self {
        let [mut listing_random, curve_random, order_random, feature_random] = Random::streams(plan.seed);
        let calendar = Calendar::default();
        let next_date = calendar.trading_day(plan.date);
        let listings = list(plan.instruments as usize, next_date, plan.offsets, &mut listing_random);
        Self {
            plan,
            calendar,
            listings,
            next_date,
            curve: OPENING_CURVE,
            curve_random,
            order_random,
            feature_random,
        }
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
        let mut path = CurvePath::random_walk(self.curve, &mut self.curve_random);
        if let Some(jump_bp) = self.plan.features.jump_bp.take() {
            path.jump(jump_bp.into());
        }
        let randoms = [self.order_random.fork(), self.feature_random.fork()];
        self.curve = path.close();
        self.next_date = self.calendar.next_business_day(date);
        Day::new(&self.plan, &self.listings, [date, settlement], path, randoms).ok_or_else(|| {
            Error::new(format!(
                "no bond is left to trade on {date}: simulate earlier days or more instruments"
            ))
        })
    }
}
