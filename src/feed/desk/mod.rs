//! The tables behind composite quotes and indices: vendor quotes, trades, the stop list, and the
//! reference columns of the bonds table.

mod by_date;
mod issues;
mod keys;
mod notes;
mod quotes;
mod stops;
mod trades;

pub(crate) use issues::{Outstanding, read_issues};
pub(crate) use notes::Notes;
pub(crate) use quotes::{QuoteDay, QuoteTable};
pub(crate) use stops::read_stops;
pub(crate) use trades::{open_trades, read_trades};
