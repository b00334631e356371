//! What a run found, and its outputs: JSON, a table, a plot and histograms.
//!
//! It measures nothing. Only `files` reads or writes a file.

mod compare;
mod figures;
mod files;
mod hgrm;
mod labels;
mod plot;
mod table;

pub(crate) use figures::Report;
pub(super) use figures::{Input, Mean, Section};
