//! The curve's static parameters. `config/default.toml` explains each key.

use std::num::NonZeroUsize;

use chrono::NaiveTime;
use serde::{Deserialize, Serialize};

use super::params::{FIRST_HUMP, HUMPS, PARAMS};
use crate::number::{Interval, NonNegative, Positive};

/// What the corrections and the Gaussian terms are drawn back to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Anchor {
    /// To those of the starting state, so that the curve follows the exchange's.
    Exchange,
    /// To zero, so that the curve fits the bonds.
    Market,
    /// To the exchange's live curve, which is taken in whenever it is published.
    Published,
}

impl Anchor {
    /// How the curve moves until a published one comes.
    pub(crate) fn at_open(self, has_start: bool) -> Self {
        match self {
            Self::Published if has_start => Self::Exchange,
            Self::Published => Self::Market,
            other => other,
        }
    }
}

impl std::fmt::Display for Anchor {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Exchange => "exchange",
            Self::Market => "market",
            Self::Published => "published",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CurveSettings {
    pub(crate) close_time: NaiveTime,
    pub(crate) min_age_s: NonNegative,
    pub(crate) min_size: u64,
    pub(crate) min_trade: u64,
    pub(crate) max_iterations: u16,
    pub(crate) damping_half_life_s: NonNegative,
    pub(crate) narrow_spread_bp: NonNegative,
    pub(crate) trade_interval_s: NonNegative,
    pub(crate) quoted_trade_share: NonNegative,
    #[serde(rename = "pull_interval_s")]
    pub(crate) refit_interval_s: NonNegative,
    pub(crate) sigma_bp: Positive,
    pub(crate) scatter_factor: NonNegative,
    pub(crate) max_scatter_bp: NonNegative,
    pub(crate) hump_fade: NonNegative,
    pub(crate) shortfall_bp: NonNegative,
    #[serde(rename = "trust_interval_s")]
    pub(crate) variance_interval_s: NonNegative,
    pub(crate) full_weight_years: NonNegative,
    pub(crate) pin_base_issues: bool,
    pub(crate) outlier_bp: Positive,
    pub(crate) outlier_quorum: NonZeroUsize,
    pub(crate) jump_window_s: NonNegative,
    pub(crate) cold_start_issues: NonZeroUsize,
    pub(crate) exchange: Prior,
    pub(crate) market: Prior,
}

/// How far each parameter is expected to move from its anchor: the square roots of `P`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Prior {
    pub(crate) level_bp: NonNegative,
    pub(crate) slope_bp: NonNegative,
    pub(crate) bend_bp: NonNegative,
    pub(crate) tau_years: NonNegative,
    pub(crate) humps_bp: [NonNegative; HUMPS],
    pub(crate) tau_range_years: Interval,
}

impl CurveSettings {
    pub(crate) fn prior(&self, anchor: Anchor) -> &Prior {
        match anchor {
            Anchor::Exchange | Anchor::Published => &self.exchange,
            Anchor::Market => &self.market,
        }
    }
}

impl Prior {
    pub(super) fn sd(&self) -> [f64; PARAMS] {
        let shape = [self.level_bp, self.slope_bp, self.bend_bp, self.tau_years];
        std::array::from_fn(|param| {
            shape.get(param).unwrap_or_else(|| &self.humps_bp[param - FIRST_HUMP]).get()
        })
    }
}
