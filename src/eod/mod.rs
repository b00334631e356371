//! The day's close.

mod close;
mod report;

pub(crate) use close::{Close, Example, Problem, Quality};
