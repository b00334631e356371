//! Turns each finished day into its close, and carries what later closes need.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::period::PeriodPage;
use super::products::ProductReference;
use super::{CloseFolder, ClosedDay, History, Quality, Snapshot};
use crate::curve::Curve;
use crate::engine::{DayResult, Engine};
use crate::error::Result;

#[derive(Clone, Debug, Default)]
pub(crate) struct Ledger {
    /// With none, nothing is written.
    pub(crate) folder: Option<CloseFolder>,
    /// The exchange's closes, for the report to compare ours with.
    pub(crate) published: BTreeMap<NaiveDate, Curve>,
    /// The one curve that was given to start from, for the report of its own date.
    pub(crate) given: Option<(NaiveDate, Curve)>,
    pub(crate) period_page: PeriodPage,
    pub(crate) reference: ProductReference,
    /// All that changes from one close to the next.
    pub(crate) history: History,
}

impl Ledger {
    /// Writes the close of `day`, which must be the last that `engine` has ended.
    pub(crate) fn close(
        &mut self,
        engine: &Engine,
        mut day: DayResult,
        quality: Quality,
    ) -> Result<ClosedDay> {
        let mut product_files = Vec::new();
        if let Some(prices) = day.prices.take() {
            let products = self.reference.close(engine, day.date, prices, self.history.products.clone())?;
            (product_files, self.history.products) = (products.files, products.state);
            day.warnings.extend(products.warnings);
        }
        self.history.add(&day);
        let openings = engine.openings();
        let snapshot = Snapshot {
            date: day.date,
            anchor: openings.anchor,
            curve: openings.latest.clone(),
            history: self.history.clone(),
            trades: openings.trades.clone(),
        };
        let mut close = ClosedDay::new(engine.settings().market.time_zone, day, quality);
        close.compare(&self.history, &self.published);
        close.given = self.given.filter(|&(date, _)| date == close.day.date).map(|(_, curve)| curve);
        if let Some(folder) = &self.folder {
            folder.write(&close, &snapshot, product_files)?;
            self.period_page.follow_close(folder)?;
        }
        Ok(close)
    }
}
