//! Self-contained HTML pages: a closed day's report, and the parts that the indices' page shares.
//!
//! Each function here returns HTML, and none touches a file or a clock. Text from the input reaches
//! a page only through [`crate::chart::escape`].

mod board;
mod curve;
mod day;
mod exchange;
mod frame;
mod issues;
mod path;
mod quality;
mod table;
#[cfg(test)]
pub(super) mod tests;
mod text;

pub(super) use day::render;
pub(super) use frame::{page, section};
pub(super) use table::{bond_cell, number_cell, sortable};
pub(super) use text::{ABSENT, count, note, number, plot, tiles};
