//! Readers of all that is not events: bond terms, curves, bases, calendars, settings, single books,
//! and the tables behind composite quotes and indices.
//!
//! It reads the files that it is given through `table`, and makes the core's types of them. A bad row
//! is an error that names its line. It reads no clock, starts no thread, and knows nothing of `feed`.

mod bases;
pub(crate) mod boards;
pub(crate) mod bonds;
mod calendar;
mod catalogue;
pub(crate) mod curves;
mod daily;
pub(crate) mod depth;
mod depth_ratio;
pub(crate) mod fetched;
pub(crate) mod iss;
mod issues;
pub(crate) mod lots;
pub(crate) mod rates;
pub(crate) mod schedules;
mod settings;
#[cfg(test)]
mod tests;
mod warnings;

pub(crate) use bases::{base_to_csv, read_bases};
pub(crate) use catalogue::Catalogue;
pub use catalogue::{read_bonds, read_bonds_with};
pub(crate) use curves::{CurveSource, close_on, read_curves};
pub(crate) use daily::{QuoteDay, QuoteTable, read_main_trades, read_stops, read_trades};
pub(crate) use depth::read_depth;
pub(crate) use depth_ratio::depth_ratios;
pub(crate) use issues::{Outstanding, read_issues};
pub(crate) use rates::read_rates;
pub use settings::read_settings;
pub(crate) use warnings::Warnings;
