//! Which of the exchange's boards are read.

use super::fields::Text;

/// Lists of board ids. A final `*` stands for any ending.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Boards {
    /// Boards with an order book. A bond on several is read from the earliest in the list.
    pub(crate) main: Vec<String>,
    /// Boards whose trades count for turnover only.
    pub(crate) negotiated: Vec<String>,
}

impl Default for Boards {
    fn default() -> Self {
        Self {
            main: ["TQOB", "TQCB", "TQIR", "TQRD", "TQ*"].map(String::from).into(),
            negotiated: ["PSOB", "PTOB", "PSIR", "PTIR", "PSDB", "PTDB"].map(String::from).into(),
        }
    }
}

impl Boards {
    /// A main board's place in the list.
    pub(super) fn rank(&self, board: Text) -> Option<usize> {
        position(&self.main, board)
    }

    pub(super) fn is_negotiated(&self, board: Text) -> bool {
        position(&self.negotiated, board).is_some()
    }
}

fn position(patterns: &[String], board: Text) -> Option<usize> {
    patterns.iter().position(|pattern| match pattern.strip_suffix('*') {
        Some(start) => board.bytes().starts_with(start.as_bytes()),
        None => board.bytes() == pattern.as_bytes(),
    })
}
