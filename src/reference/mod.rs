//! The tables behind composite quotes and indices: vendor quotes, trades, the stop list, and the
//! reference columns of the bonds table.

mod bases;
pub(crate) mod bonds;
mod by_date;
mod catalogue;
pub(crate) mod curves;
pub(crate) mod depth;
mod holidays;
pub(crate) mod iss;
mod issues;
mod keys;
mod quotes;
mod settings;
mod stops;
mod trades;
mod warnings;

pub(crate) use bases::{base_to_csv, read_bases};
pub(crate) use catalogue::Catalogue;
pub use catalogue::{read_bonds, read_bonds_with};
pub(crate) use curves::{CurveSource, read_curves};
pub(crate) use depth::{DepthRow, read_depth};
pub(crate) use issues::{Outstanding, read_issues};
pub(crate) use quotes::{QuoteDay, QuoteTable};
pub(crate) use settings::read_settings;
pub(crate) use stops::read_stops;
pub(crate) use trades::{open_trades, read_trades};
pub(crate) use warnings::Warnings;
