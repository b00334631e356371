//! A day that lacks only its history, on its way to the session that has it.

use serde::{Deserialize, Serialize};

use crate::close::Quality;
use crate::curve::{Anchor, CurveState};
use crate::engine::{DayResult, Engine};
use crate::event::{Instrument, Vendor};

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct FinishedDay {
    #[serde(with = "DayResult")]
    pub(crate) day: DayResult,
    quality: Quality,
    anchor: Option<Anchor>,
    /// The closing curve, if the day had one.
    state: Option<CurveState>,
    /// The names of the numbers in the day's quotes and trades, which are those of its own engine.
    symbols: Vec<(Instrument, String)>,
}

impl FinishedDay {
    /// `day` must be the last that `engine` has ended.
    pub(super) fn new(engine: &Engine, day: DayResult, quality: Quality) -> Self {
        let mut numbers = Vec::new();
        if let Some(prices) = &day.prices {
            numbers.extend(prices.quotes.keys().flat_map(|&(bond, vendor)| [bond, vendor.0]));
            numbers.extend(prices.trades.iter().map(|&(bond, ..)| bond));
        }
        numbers.sort_unstable();
        numbers.dedup();
        let openings = engine.openings();
        Self {
            anchor: openings.anchor,
            state: openings.latest.clone().filter(|_| day.curve.is_some()),
            symbols: numbers.into_iter().map(|number| (number, engine.symbol(number).to_owned())).collect(),
            day,
            quality,
        }
    }

    /// Leaves `engine` as it would be had it ended this day itself.
    pub(super) fn hand_to(self, engine: &mut Engine) -> (DayResult, Quality) {
        let Self { mut day, quality, anchor, state, symbols } = self;
        let numbers: rustc_hash::FxHashMap<_, _> =
            symbols.iter().map(|(theirs, symbol)| (*theirs, engine.register(symbol))).collect();
        let ours = |theirs: Instrument| numbers.get(&theirs).copied().unwrap_or(theirs);
        if let Some(prices) = &mut day.prices {
            prices.quotes = (prices.quotes.iter())
                .map(|(&(bond, vendor), &quoted)| ((ours(bond), Vendor(ours(vendor.0))), quoted))
                .collect();
            prices.trades.iter_mut().for_each(|(bond, ..)| *bond = ours(*bond));
        }
        let openings = engine.openings_mut();
        openings.anchor = openings.anchor.or(anchor);
        openings.close(&day, state);
        (day, quality)
    }
}
