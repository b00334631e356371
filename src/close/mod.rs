//! The day's close, the history across days, and the report.

mod book_faults;
mod day;
mod folder;
mod history;
mod ledger;
mod liquidity_csv;
pub(crate) mod products;
mod quality;
mod report;
mod series;
mod snapshot;
mod spreads_csv;
mod zcyc;

pub(crate) use book_faults::BookFaults;
pub(crate) use day::{ClosedDay, Comparison};
pub(crate) use folder::CloseFolder;
pub(crate) use history::History;
pub(crate) use ledger::Ledger;
pub(crate) use quality::{Example, Problem, Quality};
pub(crate) use snapshot::Snapshot;
pub(crate) use zcyc::Zcyc;
