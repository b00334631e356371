//! The liquidity ratio L, its intraday maximum, turnover and the day's scores.
//!
//! It reads a `book` and a `bond`'s yields, and uses no file, clock or thread.

mod depth;
mod maximum;
mod merge;
mod rates;
mod ratio;
mod scores;
mod steps;
mod turnover;

use serde::{Deserialize, Serialize};

pub(crate) use depth::Depth;
pub(crate) use maximum::Maximum;
pub(crate) use rates::Rates;
pub(crate) use ratio::ratio;
pub use scores::Scores;
pub(crate) use scores::score;
pub(crate) use turnover::{Face, Total, Turnover};

/// The `[liquidity]` table of `config/default.toml`, which explains each key.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LiquiditySettings {
    pub(crate) max_levels: Option<std::num::NonZeroUsize>,
    pub(crate) yield_decimals: Option<u8>,
}

impl LiquiditySettings {
    /// Whether L takes every level, at its unrounded yield.
    #[inline]
    fn is_whole(&self) -> bool {
        self.max_levels.is_none() && self.yield_decimals.is_none()
    }
}
