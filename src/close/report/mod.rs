//! Self-contained HTML pages: a closed day's report, and the parts that the other pages share.
//!
//! Each function here returns HTML, and none touches a file or a clock. Text from the input reaches
//! a page only through [`crate::chart::escape`].

mod board;
mod curve;
mod day;
mod exchange;
mod frame;
mod issues;
mod lead;
mod lines;
mod path;
mod quality;
mod residuals;
mod table;
#[cfg(test)]
pub(super) mod tests;
mod text;

pub(super) use curve::{KEY_TERMS_YEARS, curves_figure, term_name};
pub(super) use day::{CURVE_FOOTER, SIMULATED_TITLE, render};
pub(super) use frame::{header, page, section};
pub(super) use lines::{COLOURS, Series, by_date};
pub(super) use table::{
    absent_cell, bond_cell, cell, change_cell, number_cell, sortable, sortable_without_blanks, text_cell,
};
pub(super) use text::{ABSENT, amount, count, lead, note, number, signed, tiles};
