//! Joins a stream's day to the reference data that its events do not carry.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::ProductState;
use super::close::{DayQuote, DayTrade, ProductFiles, StreamDay, close_products};
use crate::bond::Dated;
use crate::engine::{DayPrices, Engine, Settings};
use crate::error::{Error, Result};
use crate::event::QuoteSource;
use crate::index::{Issue, Profile, Universe};
use crate::quotes::{Stop, VendorKind};
use crate::reference::{Outstanding, Warnings, read_issues, read_stops};
use crate::table::Spelling;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProductReference {
    pub(crate) profiles: BTreeMap<String, Dated<Profile>>,
    pub(crate) stops: Vec<Stop>,
}

impl ProductReference {
    /// Reads nothing unless the settings turn composite quotes or an index on.
    pub(crate) fn read(
        settings: &Settings,
        bonds: &[PathBuf],
        stop_list: Option<&Path>,
        spelling: Spelling,
    ) -> Result<Self> {
        if !settings.has_quotes_or_indices() {
            let cause = "the stop list has no use unless the settings turn on quotes.enabled";
            return stop_list.map_or(Ok(Self::default()), |path| Err(Error::new(cause).in_file(path)));
        }
        let has_index = settings.index.cbonds.enabled || settings.index.ccil.enabled;
        let outstanding = if has_index { Outstanding::Required } else { Outstanding::Optional };
        let mut warnings = Warnings::default();
        let issues = read_issues(bonds, outstanding, &mut warnings, spelling)?;
        let profiles =
            issues.iter().map(|issue| (issue.terms.symbol.clone(), issue.profiles.clone())).collect();
        let stops = stop_list
            .map(|path| read_stops(path, &Universe::new(issues), &mut warnings, spelling))
            .transpose()?;
        warnings.into_lines().iter().for_each(|line| tracing::warn!("{line}"));
        Ok(Self { profiles, stops: stops.unwrap_or_default() })
    }

    pub(crate) fn close(
        &self,
        engine: &Engine,
        date: NaiveDate,
        prices: DayPrices,
        state: ProductState,
    ) -> Result<ProductFiles> {
        let issue = |(symbol, terms)| Issue {
            profiles: self.profiles.get::<String>(&symbol).cloned().unwrap_or_default(),
            terms,
        };
        let universe = Universe::new(prices.terms.into_iter().map(issue));
        let quotes = prices.quotes.into_iter().map(|((instrument, vendor), (source, [bid, ask]))| {
            let (kind, priority) = match source {
                QuoteSource::Exchange { priority } => (VendorKind::Exchange, priority.map(u16::from)),
                QuoteSource::Otc => (VendorKind::Otc, None),
            };
            DayQuote {
                vendor: engine.symbol(vendor.0),
                kind,
                priority,
                symbol: engine.symbol(instrument),
                bid,
                ask,
            }
        });
        let trades = (prices.trades.into_iter()).map(|(instrument, price, face_amount)| DayTrade {
            symbol: engine.symbol(instrument),
            price,
            face_amount,
        });
        // Shards do not know the order of trades across bonds, so no warning may depend on it.
        let mut trades = Vec::from_iter(trades);
        trades.sort_by_key(|trade| trade.symbol);
        let day = StreamDay { date, quotes: &Vec::from_iter(quotes), trades: &trades };
        let mut closed = close_products(engine.settings(), &universe, &self.stops, state, day)?;
        // Reading the files has warned of their own bonds. These came with the feed.
        let has_index = engine.settings().index.cbonds.enabled || engine.settings().index.ccil.enabled;
        let is_guessed = |issue: &&Issue| issue.profiles.is_empty() && issue.terms.issuer_kind.is_none();
        if let Some(issue) = universe.issues().iter().find(is_guessed).filter(|_| has_index) {
            let symbol = issue.terms.symbol();
            closed
                .warnings
                .push(format!("bonds with no issuer_kind, such as {symbol}, are taken for a government's"));
        }
        Ok(closed)
    }
}
