//! A seeded, simulated market: a matching engine and its traders around a known, moving curve.
//!
//! [`Market::next_day`] gives a day's rows from memory, and [`write_files`] puts them on disk through
//! `store`. It uses `bond`, `curve` and `event` but never the engine, which it tests. It reads no clock.

mod auction;
mod beside;
mod book;
mod clock;
mod day;
#[cfg(test)]
mod feature_tests;
mod files;
mod listing;
mod market;
mod plan;
mod random;
mod row;
mod simulation;
#[cfg(test)]
mod tests;
mod traders;
mod truth;
mod type_a;

pub(crate) use files::write_files;
pub(crate) use market::Market;
pub(crate) use plan::{Features, Plan};
pub use simulation::Simulation;
