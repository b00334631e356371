//! Columns that many blocks have: the security, its board, a currency and a date.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use crate::reference::boards::board_rank;
use crate::table::{Cell, Column, Row, Table};

/// The second names are those of the exchange's Python client.
pub(crate) const SYMBOL: &[&str] = &["SECID", "ticker"];
pub(crate) const BOARD: &[&str] = &["BOARDID", "board"];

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

/// The ISO code. The exchange still calls the rouble by its Soviet one.
pub(crate) fn currency_code(cell: Cell<'_>) -> Result<String, String> {
    match cell.text.to_ascii_uppercase().as_str() {
        "" | "SUR" | "RUR" => Ok("RUB".to_owned()),
        code if code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_uppercase()) => Ok(code.to_owned()),
        _ => Err(cell.problem("is not a three-letter currency code")),
    }
}

/// A date that may be absent, which the exchange also writes as zeros.
pub(crate) fn optional_date(cell: Cell<'_>) -> Result<Option<NaiveDate>, String> {
    if cell.text == "0000-00-00" { Ok(None) } else { cell.optional(Cell::date) }
}
