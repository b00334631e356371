//! The Moscow Exchange zero-coupon yield curve. Clause numbers are those of its methodology.

mod bounds;
mod filter;
mod fit;
mod lanes;
mod linear;
mod orders;
mod outliers;
mod params;
#[cfg(test)]
mod plain_tests;
mod pricer;
mod settings;
mod state;
mod tracker;
mod trust;
mod valuation;

pub(crate) use bounds::Bounds;
pub use params::Curve;
pub(crate) use params::{BP_PER_PCT, PARAM_NAMES, PARAMS, PUBLISHED_TERMS_YEARS};
pub use settings::Anchor;
pub(crate) use settings::CurveSettings;
pub use state::CurveState;
pub(crate) use state::IssueState;
pub(crate) use tracker::{Member, Tracker};
pub(crate) use valuation::{IssueValue, Quote};
