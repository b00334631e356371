//! Event in, updates out.

mod result;

pub use result::{BondResult, CurveResult, DayResult};
