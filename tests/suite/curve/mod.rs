//! The curve, through the public API.

mod clauses;
mod truth;
