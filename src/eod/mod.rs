//! The day's close, the history across days, and the report.

mod close;
mod folder;
mod history;
mod liquidity_csv;
mod quality;
mod report;
mod series;
mod snapshot;
mod zcyc;

pub(crate) use close::Close;
pub(crate) use folder::CloseFolder;
pub(crate) use history::ScoreHistory;
pub(crate) use quality::{Example, Problem, Quality};
pub(crate) use snapshot::Snapshot;
pub(crate) use zcyc::Zcyc;
