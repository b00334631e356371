//! Composite quotes and indices as a program sees them.

use chrono::NaiveDate;

use crate::event::Price;
use crate::index::IndexValue;

/// What a [`Calculation`](crate::Calculation) gives. Days that an earlier run closed are not in it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calculated {
    /// The composites made from vendors' quotes, by date and then by symbol.
    pub quotes: Vec<CompositeQuote>,
    /// The indices' values, by date. An index with an empty list has none.
    pub indices: Vec<IndexLevel>,
    /// What was odd or left out: the first few of each kind, and a count of the rest.
    pub warnings: Vec<String>,
    pub(crate) totals: Totals,
}

/// A bond's composite quote of a day. Prices are clean, and at least one side is present.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CompositeQuote {
    /// The day of the vendors' quotes.
    pub date: NaiveDate,
    /// The bond's symbol.
    pub symbol: String,
    /// The composite bid.
    pub bid: Option<Price>,
    /// The composite ask.
    pub ask: Option<Price>,
    /// Their middle, if there are both.
    pub mid: Option<Price>,
}

/// An index on a day.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct IndexLevel {
    /// The day of the prices.
    pub date: NaiveDate,
    /// `sovereign`, `ig`, `nig`, `corporate`, `broad` or `liquid`.
    pub index: &'static str,
    /// The total return index.
    pub total_return: f64,
    /// The price index.
    pub price: f64,
    /// The bonds' average yield.
    pub yield_pct: Option<f64>,
    /// Their average duration.
    pub duration_years: Option<f64>,
    /// Their average coupon rate.
    pub coupon_pct: Option<f64>,
    /// How many bonds it holds.
    pub bonds: usize,
}

impl IndexLevel {
    pub(super) fn new(date: NaiveDate, value: &IndexValue) -> Self {
        let IndexValue { index, total_return, price, yield_pct, duration_years, coupon_pct, .. } = *value;
        let (index, bonds) = (index.name(), value.constituents.len());
        Self { date, index, total_return, price, yield_pct, duration_years, coupon_pct, bonds }
    }
}

/// A run in a few figures.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Totals {
    /// Of a run that makes composite quotes.
    pub(crate) composites_and_alerts: Option<[u64; 2]>,
    pub(crate) latest: Vec<IndexLevel>,
}
