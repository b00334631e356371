//! The exchange's own yields, as a test of a bond's terms.
//!
//! A `securities` row has no schedule, so a bond that amortises or changes its coupon looks like a
//! plain one. Its yield and duration give it away.

use chrono::NaiveDate;

use super::columns::{BOARD, SYMBOL, optional_date};
use crate::bond::{Bond, Calendar, DayCount, Unpriced};
use crate::error::Result;
use crate::event::Price;
use crate::table::{Cell, Column, Header, Row, parse_date};

const YIELD_TOLERANCE_PCT: f64 = 0.01;
/// More than a weekend and a holiday between two settlement dates can explain.
const DURATION_TOLERANCE_DAYS: f64 = 10.0;

/// One row of `marketdata_yields`.
#[derive(Clone, Debug)]
pub(super) struct Published {
    pub(super) price: Price,
    pub(super) yield_pct: f64,
    /// The date that the yield runs to.
    pub(super) horizon: Option<NaiveDate>,
    /// The face is repaid as the mortgages behind it are.
    pub(super) is_mortgage_backed: bool,
    duration_days: Option<f64>,
    /// The duration to a put is often that of the coupons alone, so by itself it proves nothing.
    is_to_put: bool,
    /// When it may have been worked out. It stays as it is over a night or a weekend.
    computed: [Option<NaiveDate>; 2],
}

/// How a bond's terms stand up to a published yield.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    pub(super) our_yield_pct: Option<f64>,
    pub(super) failure: Option<Unpriced>,
    pub(super) is_on_360_days: bool,
}

impl Published {
    /// Tries the row's settlement date, then those that held when the yield was worked out.
    pub(super) fn test(&self, bond: &Bond, settlement: Option<NaiveDate>, calendar: &Calendar) -> Verdict {
        let earlier = self.computed.iter().flatten().map(|&date| calendar.next_business_day(date));
        let mut verdicts = settlement.into_iter().chain(earlier).map(|date| self.test_on(bond, date));
        match verdicts.next() {
            None => Verdict::without_yield(Unpriced::Unconfirmed),
            Some(first) if first.failure.is_none() => first,
            Some(first) => verdicts.find(|verdict| verdict.failure.is_none()).unwrap_or(first),
        }
    }

    fn test_on(&self, bond: &Bond, settlement: NaiveDate) -> Verdict {
        let flows = match bond.check_status(settlement).and_then(|()| bond.stated_cash_flows(settlement)) {
            Ok(flows) => flows,
            Err(unpriced) => return Verdict::without_yield(unpriced),
        };
        let Some(on_365) = flows.yield_pct(self.price.pct()) else {
            return Verdict::without_yield(Unpriced::Disagrees);
        };
        // The exchange discounts most bonds of a 30-day rule over actual days in years of 360.
        let on_360 = 100.0 * libm::expm1(libm::log1p(on_365 / 100.0) * 360.0 / 365.0);
        let agrees = |yield_pct: f64| (yield_pct - self.yield_pct).abs() <= YIELD_TOLERANCE_PCT;
        let has_30_day_rule = matches!(bond.day_count, DayCount::Thirty360 | DayCount::ThirtyE360);
        let is_on_360_days = has_30_day_rule && !agrees(on_365) && agrees(on_360);
        // Near par a bond yields its coupon however it is repaid, so only the duration tells.
        let latest_days = 365.0 * flows.duration_years(self.yield_pct.max(on_365)) - DURATION_TOLERANCE_DAYS;
        let is_telling =
            !self.is_to_put || (self.horizon == bond.maturity && !agrees(on_365) && !is_on_360_days);
        let is_repaid_sooner = is_telling && self.duration_days.is_some_and(|days| days < latest_days);
        let failure = match is_repaid_sooner {
            true if bond.repayments.is_empty() => Some(Unpriced::UnknownAmortisation),
            false if agrees(on_365) || is_on_360_days => None,
            _ => Some(Unpriced::Disagrees),
        };
        Verdict { our_yield_pct: Some(if is_on_360_days { on_360 } else { on_365 }), failure, is_on_360_days }
    }
}

impl Verdict {
    fn without_yield(failure: Unpriced) -> Self {
        Self { our_yield_pct: None, failure: Some(failure), is_on_360_days: false }
    }
}

pub(super) struct YieldColumns {
    pub(super) symbol: Column,
    pub(super) board: Column,
    price: Column,
    yield_pct: Column,
    horizon: Column,
    horizon_kind: Column,
    duration: Column,
    computed: [Column; 2],
}

impl YieldColumns {
    pub(super) fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(SYMBOL)?,
            board: header.optional(BOARD)?,
            price: header.required(&["PRICE"])?,
            yield_pct: header.required(&["EFFECTIVEYIELD"])?,
            horizon: header.optional(&["YIELDDATE"])?,
            horizon_kind: header.optional(&["YIELDDATETYPE"])?,
            duration: header.optional(&["DURATION"])?,
            computed: [header.optional(&["SYSTIME"])?, header.optional(&["ZCYCMOMENT"])?],
        })
    }

    /// `None` if the row has no price or no yield.
    pub(super) fn read(&self, row: &Row) -> Result<Option<Published>, String> {
        let price = row.get(self.price).optional(Cell::price_or_zero)?.filter(|price| price.0 > 0);
        let Some((price, yield_pct)) = price.zip(row.get(self.yield_pct).optional(Cell::rate)?) else {
            return Ok(None);
        };
        let (kind, duration_days) =
            (row.get(self.horizon_kind).text, row.get(self.duration).optional(Cell::rate)?);
        Ok(Some(Published {
            price,
            yield_pct,
            horizon: optional_date(row.get(self.horizon))?,
            is_mortgage_backed: kind == "MBS",
            duration_days: duration_days.filter(|&days| days > 0.0),
            is_to_put: kind == "OFFER",
            computed: self.computed.map(|column| parse_date(row.get(column).text.split(' ').next()?).ok()),
        }))
    }
}
