//! Responses of Moscow Exchange's ISS, and the bond terms in them.
//!
//! Text in, tables and bonds out: it opens no file and asks no server.

mod columns;
pub(crate) mod csv;
mod document;
mod periods;
mod schedule;
mod security;
mod terms;
#[cfg(test)]
mod tests;
mod yields;

pub(crate) use columns::{BOARD, SYMBOL, currency_code, main_rows, optional_date};
pub(crate) use csv::block_name;
pub(crate) use document::{Document, json_cause, json_text};
pub(crate) use schedule::{SCHEDULE_BLOCKS, Schedule};
pub(crate) use security::{Security, YieldCheck};
pub(crate) use terms::TermsColumns;
