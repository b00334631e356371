//! The Moscow Exchange zero-coupon yield curve. Clause numbers are those of its methodology.
//!
//! [`Curve`] is the formula, [`Tracker`] moves it through a day by either method, and [`review()`]
//! chooses the calculation base. It uses `bond`, `book` and `event`, and no file, clock or thread.

mod activity;
mod best_fit;
mod bounds;
mod consensus;
mod filter;
#[cfg(test)]
mod filter_tests;
mod fit;
mod inverse;
mod linear;
mod method;
mod opening;
mod orders;
mod outliers;
mod params;
mod plain;
mod pricer;
mod published;
mod review;
mod settings;
mod simd;
#[cfg(test)]
mod solver_tests;
mod spreads;
mod start;
mod state;
mod static_fit;
mod stored_values;
mod tracker;
mod tuned;
mod valuation;
mod variances;

pub(crate) use activity::{Activity, TradeCounter, TradeLog, TradeSummary, retrospective};
pub(crate) use best_fit::{LEAST_FITTED_BONDS, PricedBond, best_fit};
pub(crate) use bounds::Bounds;
pub(crate) use opening::Member;
pub use params::Curve;
pub(crate) use params::{BP_PER_PCT, COMPARED_TERMS_YEARS, PARAM_NAMES, PARAMS, PUBLISHED_TERMS_YEARS};
pub(crate) use published::{Follower, Publications, Published};
pub(crate) use review::{BaseSettings, Group, Verdict, eligibility, fifteenth, review};
pub(crate) use settings::CurveSettings;
pub use settings::{Anchor, Method};
pub(crate) use start::StartReport;
pub use state::CurveState;
pub(crate) use state::{IssueState, Issues};
pub(crate) use static_fit::fit_prices;
pub(crate) use stored_values::value_issues;
pub(crate) use tracker::Tracker;
pub(crate) use valuation::{IssueValue, Quote};
