//! Responses of Moscow Exchange's ISS, and the bond terms in them.

pub(crate) mod csv;
mod document;
mod periods;
mod schedule;
mod security;
mod terms;
mod yields;

pub(crate) use csv::block_name;
pub(crate) use document::{Document, json_cause, json_text};
pub(crate) use schedule::{SCHEDULE_BLOCKS, Schedule};
pub(crate) use security::{Security, YieldCheck};
pub(crate) use terms::{TermsColumns, currency_code, optional_date};

use rustc_hash::FxHashMap;

use crate::table::{Column, Row, Table};

/// The second names are those of the exchange's Python client.
pub(crate) const SYMBOL: &[&str] = &["SECID", "ticker"];
pub(crate) const BOARD: &[&str] = &["BOARDID", "board"];

/// Lowest for a security's main board. The boards of the T+ order books start with `TQ`, and those
/// that settle in roubles come first.
pub(crate) fn board_rank(board: &str) -> u8 {
    match board {
        "TQOB" | "TQCB" | "TQIR" | "TQRD" => 0,
        _ if board.starts_with("TQ") => 1,
        _ => 2,
    }
}

/// One row for each security, from its main board, in order of first appearance.
pub(crate) fn main_rows(table: &Table, symbol: Column, board: Column) -> Vec<&Row> {
    let rank = |row: &Row| board_rank(row.get(board).text);
    let (mut rows, mut places) = (Vec::<&Row>::new(), FxHashMap::default());
    for row in &table.rows {
        let symbol = row.get(symbol).text;
        match places.get(symbol) {
            Some(&place) if rank(row) < rank(rows[place]) => rows[place] = row,
            Some(_) if !symbol.is_empty() => {}
            _ => {
                places.insert(symbol, rows.len());
                rows.push(row);
            }
        }
    }
    rows
}
