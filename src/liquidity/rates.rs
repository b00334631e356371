//! Exchange rates into the home currency, by date.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::event::Currency;
use crate::number::Positive;

/// Units of the home currency for one of another. A rate holds from its date until the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Rates(BTreeMap<Currency, BTreeMap<NaiveDate, Positive>>);

impl Rates {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Gives the rate that it replaces.
    #[cfg(feature = "files")]
    pub(crate) fn insert(&mut self, currency: Currency, date: NaiveDate, rate: Positive) -> Option<Positive> {
        self.0.entry(currency).or_default().insert(date, rate)
    }

    pub(crate) fn on(&self, date: NaiveDate, currency: Currency) -> Option<f64> {
        self.0.get(&currency)?.range(..=date).next_back().map(|(_, rate)| rate.get())
    }
}
