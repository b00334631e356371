//! The Moscow Exchange zero-coupon yield curve.

mod params;
mod state;

pub use params::Curve;
pub(crate) use params::{BP_PER_PCT, PARAM_NAMES, PARAMS, PUBLISHED_TERMS_YEARS};
pub use state::CurveState;
pub(crate) use state::IssueState;
mod settings;
mod valuation;
pub use settings::Anchor;
pub(crate) use valuation::{IssueValue, Quote};
