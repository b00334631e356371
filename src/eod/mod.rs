//! The day's close, the history across days, and the report.

mod base_table;
mod book_faults;
mod close;
pub(crate) mod desk;
mod folder;
mod history;
mod ledger;
mod liquidity_csv;
mod quality;
mod report;
mod series;
mod snapshot;
mod spreads_csv;
mod zcyc;

pub(crate) use base_table::{base_to_csv, read_bases};
pub(crate) use book_faults::BookFaults;
pub(crate) use close::{Close, Comparison};
pub(crate) use folder::CloseFolder;
pub(crate) use history::History;
pub(crate) use ledger::Ledger;
pub(crate) use quality::{Example, Problem, Quality};
pub(crate) use snapshot::Snapshot;
pub(crate) use zcyc::Zcyc;
