//! The running totals that a run has counted. A live service stores them, so as to count none twice.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::days::Moment;
use crate::error::{ErrorKind, Result};
use crate::reference::boards::board_rank;

const VERSION: u32 = 1;

#[derive(Default, Serialize, Deserialize)]
pub(in crate::feed) struct Totals {
    /// Of the last snapshot.
    pub(super) latest: Option<Moment>,
    /// By symbol, and then by board.
    bonds: BTreeMap<String, BTreeMap<String, Trading>>,
}

/// One bond on one board.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Trading {
    pub(super) day: NaiveDate,
    pub(super) in_auction: bool,
    pub(super) volume: u64,
    /// `None` if the row that gave `volume` had none.
    pub(super) value: Option<f64>,
}

impl Trading {
    pub(super) fn new(day: NaiveDate) -> Self {
        Self { day, value: Some(0.0), ..Self::default() }
    }
}

impl Totals {
    pub(in crate::feed) fn has_snapshot(&self) -> bool {
        self.latest.is_some()
    }

    pub(super) fn of(&self, symbol: &str, board: &str) -> Trading {
        self.bonds.get(symbol).and_then(|boards| boards.get(key(boards, board))).copied().unwrap_or_default()
    }

    pub(super) fn set(&mut self, symbol: &str, board: &str, trading: Trading) {
        let boards = self.bonds.entry(symbol.to_owned()).or_default();
        let key = key(boards, board).to_owned();
        boards.remove(&key);
        boards.insert(if board.is_empty() { key } else { board.to_owned() }, trading);
    }

    pub(in crate::feed) fn to_json(&self) -> Vec<u8> {
        serde_json::to_vec(&(VERSION, self)).expect("every key is text")
    }

    pub(in crate::feed) fn from_json(bytes: &[u8]) -> Result<Self> {
        let damaged = |error| ErrorKind::Stored.because(format!("the file is damaged: {error}"));
        match serde_json::from_slice::<(u32, serde_json::Value)>(bytes).map_err(damaged)? {
            (VERSION, totals) => Self::deserialize(totals).map_err(damaged),
            (other, _) => Err(ErrorKind::Stored.because(format!(
                "the file has version {other}, and this bondtape reads up to {VERSION}; use a newer one"
            ))),
        }
    }
}

/// A snapshot that names no board is of the same one as a snapshot that does.
fn key<'a>(boards: &'a BTreeMap<String, Trading>, board: &'a str) -> &'a str {
    match boards.keys().min_by_key(|known| board_rank(known)) {
        Some(main) if main.is_empty() || board.is_empty() => main,
        _ => board,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_totals_open_and_serve_a_snapshot_that_names_no_board() {
        let stored = include_bytes!("../../../tests/fixtures/live/v1.totals");
        let totals = Totals::from_json(stored).unwrap();
        assert_eq!(["TQOB", "", "TQOY"].map(|board| totals.of("A", board).volume), [8, 8, 0]);
        assert_eq!(totals.to_json(), stored);
    }
}
