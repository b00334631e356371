//! Responses of Moscow Exchange's ISS, in JSON.

mod board;
mod document;
mod terms;

pub(super) use board::{Board, BoardDecoder};
pub(super) use document::{Document, json_cause, json_text};
pub(super) use terms::{currency_code, read_securities};

use rustc_hash::FxHashMap;

use crate::table::{Column, Row, Table};

/// One row for each security, from its main board, in order of first appearance. The boards of
/// the T+ order books start with `TQ`, and those that settle in roubles come first.
fn main_rows(table: &Table, symbol: Column, board: Column) -> Vec<&Row> {
    let rank = |row: &Row| match row.get(board).text {
        "TQOB" | "TQCB" | "TQIR" | "TQRD" => 0,
        board if board.starts_with("TQ") => 1,
        _ => 2,
    };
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

#[cfg(test)]
mod tests;
