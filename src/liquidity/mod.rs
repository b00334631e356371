//! The liquidity ratio L, its intraday maximum, turnover and the day's scores.
//!
//! It reads a `book` and a `bond`'s yields, and uses no file, clock or thread.

mod depth;
mod maximum;
mod of_book;
mod rates;
mod ratio;
mod scores;
mod turnover;

use serde::{Deserialize, Serialize};

pub(crate) use maximum::Maximum;
pub(crate) use of_book::ratio_of_book;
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
