//! The day's close: its files, the history across days, the reports, and composite quotes and indices.
//!
//! It takes the engine's finished days, reads tables through `reference`, and writes only through
//! `store`. It reads no clock and starts no thread, so the same day always gives the same bytes.

mod base_review;
mod book_faults;
mod day;
mod folder;
mod history;
mod ledger;
mod liquidity_csv;
mod period;
pub(crate) mod products;
mod published;
mod quality;
mod report;
mod result;
mod series;
mod snapshot;
mod spreads_csv;
mod zcyc;

pub(crate) use base_review::review_base;
pub(crate) use book_faults::BookFaults;
pub(crate) use day::{ClosedDay, Comparison};
pub(crate) use folder::CloseFolder;
pub use history::Average;
pub(crate) use history::History;
pub(crate) use ledger::Ledger;
pub use liquidity_csv::BondLiquidity;
pub use products::{Calculated, Calculation, CompositeQuote, IndexLevel};
pub(crate) use published::{CurveJson, PublishedJson};
pub(crate) use quality::{Example, Problem, Quality};
pub use result::{Close, FaultCount, FaultExample, read_close};
pub(crate) use snapshot::Snapshot;
pub use spreads_csv::BondSpreads;
pub(crate) use zcyc::Zcyc;
