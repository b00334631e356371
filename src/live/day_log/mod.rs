//! What the service keeps of each day for its readers: the numbered updates, the curves, the samples of
//! bonds and the trades.
//!
//! All of it follows from the journal. Lines are added and shown only once the records that caused them
//! are synced. The log itself is synced only before a checkpoint and at a day's end, and recovery cuts
//! it back to one of those and writes the rest again.

mod copy;
mod day;
mod files;
mod line_file;
mod open_day;
mod rows;
mod shown;
mod table;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use day::LoggedDay;
pub(crate) use rows::TradeRow;
pub(crate) use shown::DayLog;
pub(super) use writer::{Mark, Writer};
