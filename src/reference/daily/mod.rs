//! Tables with rows for each day and bond, from which composite quotes and indices are made:
//! vendors' quotes, trades, and the stop list.
//!
//! They can be larger than memory, so rows are sorted by date through a temporary file.

mod by_date;
mod keys;
mod quotes;
mod stops;
mod trades;

pub(crate) use quotes::{QuoteDay, QuoteTable};
pub(crate) use stops::read_stops;
pub(crate) use trades::{read_main_trades, read_trades};
