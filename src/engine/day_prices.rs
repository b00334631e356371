//! What the composite quotes and the indices need of a day.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Settings;
use super::registry::Registry;
use crate::bond::Bond;
use crate::event::{Instrument, Price, Qty, QuoteSource, Vendor};

/// A source, with its bid and ask.
pub(super) type Quoted = (QuoteSource, [Option<Price>; 2]);

/// Unlike the rest of the engine it grows: by each new pair of bond and vendor, and each large trade.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct DayPrices {
    /// As the day opened.
    pub(crate) terms: BTreeMap<String, Bond>,
    /// Each vendor's last bid and ask of each bond.
    pub(crate) quotes: BTreeMap<(Instrument, Vendor), Quoted>,
    /// With their face amounts.
    pub(crate) trades: Vec<(Instrument, Price, f64)>,
    /// `None` if no index goes by trades.
    min_trade_face: Option<f64>,
}

impl DayPrices {
    /// `None` unless the settings turn composite quotes or an index on.
    pub(super) fn new(settings: &Settings, registry: &Registry) -> Option<Self> {
        let ccil = &settings.index.ccil;
        settings.has_quotes_or_indices().then(|| Self {
            terms: registry.histories(),
            quotes: BTreeMap::new(),
            trades: Vec::new(),
            min_trade_face: ccil.enabled.then_some(ccil.min_trade_face.0),
        })
    }

    pub(super) fn trade(&mut self, instrument: Instrument, price: Price, qty: Qty, face: f64) {
        let face_amount = qty.0 as f64 * face;
        if self.min_trade_face.is_some_and(|least| face_amount >= least) {
            self.trades.push((instrument, price, face_amount));
        }
    }
}
