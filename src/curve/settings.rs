//! The curve's static parameters. `config/default.toml` explains each key.

use std::num::NonZeroUsize;

use chrono::NaiveTime;
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::Curve;
use super::params::{FIRST_HUMP, HUMPS, PARAMS, TAU};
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

/// How trades and quotes move the curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Method {
    /// Our own filter, built on the methodology's steps.
    #[default]
    Tuned,
    /// Clauses 5 to 7 of the methodology and nothing else, with the settings of `[curve.plain]`.
    Plain,
}

impl std::fmt::Display for Method {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Tuned => "tuned",
            Self::Plain => "plain",
        })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CurveSettings {
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) method: Method,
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
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) plain: PlainSettings,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The methodology's static parameters.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PlainSettings {
    #[serde(deserialize_with = "one_for_each_param")]
    pub(crate) std: [NonNegative; PARAMS],
    pub(crate) sigma_bp: Positive,
    pub(crate) damping: Share,
    pub(crate) hump_pull: Share,
    pub(crate) tau_range_years: Interval,
    pub(crate) max_iterations: u16,
}

/// What stored settings mean when they have no such table. The built-in file has the same.
impl Default for PlainSettings {
    fn default() -> Self {
        let std = [10.0, 20.0, 30.0, 0.1, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 0.0, 0.0];
        Self {
            std: std.map(|std| std.try_into().expect("it is in range")),
            sigma_bp: 60.0.try_into().expect("it is in range"),
            damping: Share(0.0),
            hump_pull: Share(0.01),
            tau_range_years: Interval(0.5, 2.0),
            max_iterations: 20,
        }
    }
}

/// TOML's own reading of an array passes over numbers that are too many.
fn one_for_each_param<'de, D: Deserializer<'de>>(deserializer: D) -> Result<[NonNegative; PARAMS], D::Error> {
    let numbers = Vec::deserialize(deserializer)?;
    let count = numbers.len();
    numbers
        .try_into()
        .map_err(|_| D::Error::invalid_length(count, &"13 numbers: B1, B2, B3, T1 and G1 to G9"))
}

/// A number from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Share(f64);

impl Share {
    pub(crate) fn get(self) -> f64 {
        self.0
    }

    pub(crate) fn set(&mut self, change: impl FnOnce(f64) -> f64) {
        self.0 = change(self.0).clamp(0.0, 1.0);
    }
}

impl TryFrom<f64> for Share {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        (0.0..=1.0).contains(&value).then_some(Self(value)).ok_or(format!("{value} is not between 0 and 1"))
    }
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
    /// The plain method's limits on τ hold from its first step, which bends a start that is outside them.
    pub(crate) fn tau_warning(&self, start: &Curve) -> Option<String> {
        let (Interval(low, high), tau) = (self.plain.tau_range_years, start.0[TAU]);
        (self.method == Method::Plain && !(low..=high).contains(&tau)).then(|| {
            format!("the starting curve's T1 is {tau:.2}, outside curve.plain.tau_range_years, so the first step moves it there")
        })
    }

    pub(crate) fn fits_curve(&self) -> bool {
        self.cold_start_issues != NonZeroUsize::MAX
    }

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
