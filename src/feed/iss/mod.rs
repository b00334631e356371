//! Responses of Moscow Exchange's ISS, in JSON or CSV.

mod board;
mod csv;
mod document;
mod market;
mod periods;
mod response;
mod schedule;
mod security;
mod terms;
mod yields;

pub(super) use board::Board;
pub(super) use csv::block_name;
pub(super) use document::{Document, json_cause, json_text};
pub(super) use market::{OrderBooks, SeenTrades, Trades};
pub(super) use response::ResponseDecoder;
pub(super) use schedule::{SCHEDULE_BLOCKS, Schedule};
pub(super) use security::Security;
pub(crate) use security::YieldCheck;
pub(super) use terms::currency_code;

use rustc_hash::FxHashMap;

use crate::table::{Column, Row, Table};

/// The second names are those of the exchange's Python client.
const SYMBOL: &[&str] = &["SECID", "ticker"];
const BOARD: &[&str] = &["BOARDID", "board"];

/// Lowest for a security's main board. The boards of the T+ order books start with `TQ`, and those
/// that settle in roubles come first.
fn board_rank(board: &str) -> u8 {
    match board {
        "TQOB" | "TQCB" | "TQIR" | "TQRD" => 0,
        _ if board.starts_with("TQ") => 1,
        _ => 2,
    }
}

/// One row for each security, from its main board, in order of first appearance.
fn main_rows(table: &Table, symbol: Column, board: Column) -> Vec<&Row> {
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

#[cfg(test)]
mod market_tests;
#[cfg(test)]
mod tests;
