//! Which of the exchange's boards are read.

use super::fields::Text;
use crate::event::{Currency, Mode};
use crate::reference::boards::Board;

/// The user's lists of board ids, each in place of that part of the built-in table. A final `*`
/// stands for any ending.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Boards {
    /// Boards with an order book. A bond on several is read from the earliest in the list.
    pub(crate) main: Option<Vec<String>>,
    /// Boards whose trades count for turnover only.
    pub(crate) negotiated: Option<Vec<String>>,
}

impl Boards {
    /// A main board's place in the list.
    pub(super) fn rank(&self, board: Text) -> Option<usize> {
        position(self.main.as_deref(), Mode::Main, board)
    }

    pub(super) fn is_negotiated(&self, board: Text) -> bool {
        position(self.negotiated.as_deref(), Mode::Negotiated, board).is_some()
    }

    /// Whether the board is passed over without the user or the table having said so.
    pub(super) fn is_unknown(&self, board: Text) -> bool {
        self.main.is_none() && !self.is_negotiated(board) && built_in(board) == Board::UNKNOWN
    }
}

/// The currency of values on a board that does not settle in roubles. The others' are left unnamed,
/// as `publish` sends every bond on a rouble board.
pub(super) fn foreign_currency(board: Text) -> Option<Currency> {
    built_in(board).currency.filter(|&currency| currency != Currency::RUB)
}

fn built_in(board: Text) -> Board {
    Board::of_bytes(board.bytes())
}

fn position(patterns: Option<&[String]>, mode: Mode, board: Text) -> Option<usize> {
    let Some(patterns) = patterns else {
        return Some(built_in(board)).filter(|board| board.mode == mode).map(|board| board.rank);
    };
    patterns.iter().position(|pattern| match pattern.strip_suffix('*') {
        Some(start) => board.bytes().starts_with(start.as_bytes()),
        None => board.bytes() == pattern.as_bytes(),
    })
}
