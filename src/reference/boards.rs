//! Moscow Exchange's boards: the mode of trading on each, and the currency that it settles in.
//!
//! The main boards of February 2024, `PACT` and `SPOB` are checked against a snapshot of the whole
//! market. The others are as the exchange and its users name them.

use crate::event::{Currency, Mode};

/// Each row is a mode, a currency, and boards. A bond's book is that of its earliest board here.
const BOARDS: &[(Mode, &str, &[&str])] = &[
    // The order books: federal, corporate, high-risk and defaulted bonds, then the former T0 boards.
    (Mode::Main, "RUB", &["TQOB", "TQCB", "TQIR", "TQRD", "TQDB", "TQOS", "TQNO", "TQOV", "TQNB"]),
    (Mode::Main, "RUB", &["EQOB", "EQOS", "EQNO", "EQOV", "EQNB", "EQDB", "EQQI"]),
    (Mode::Main, "USD", &["TQOD", "TQIU", "TQUD", "EQEU"]),
    (Mode::Main, "EUR", &["TQOE", "TQIE", "TQED", "EQEO"]),
    (Mode::Main, "CNY", &["TQOY", "TQIY", "EQYO"]),
    // Shares and funds come in the same feeds, and their books can be shown.
    (Mode::Main, "RUB", &["TQBR", "TQPI", "TQIF", "TQTF"]),
    // Negotiated deals (RPS), without the central counterparty and with it.
    (Mode::Negotiated, "RUB", &["PSOB", "PSIR", "PSDB", "PSQI", "PTOB", "PTIR", "PTDB", "PTQI"]),
    (Mode::Negotiated, "USD", &["PSEU", "PSIU", "PSUD", "PTOD", "PTIU", "PTUD"]),
    (Mode::Negotiated, "EUR", &["PSEO", "PSIE", "PSED", "PTOE", "PTIE", "PTED"]),
    (Mode::Negotiated, "CNY", &["PSYO", "PSIY", "PTOY", "PTIY"]),
    // Placements.
    (Mode::Other, "", &["AUCT", "PACT", "PSAU", "PAUS", "PAEU", "PACY"]),
    // Buybacks.
    (Mode::Other, "", &["AUBB", "PSBB", "PSBU", "PSBE", "PSBY"]),
    // Delivery under futures, and odd lots.
    (Mode::Other, "", &["SPOB", "SPEQ", "SMAL"]),
    // Repo.
    (Mode::Other, "", &["RPMO", "RPMA", "RPEU", "RPEO", "RPEY", "RPUO", "RPUA", "FBCB", "FBFX"]),
    (Mode::Other, "", &["EQRP", "EQRD", "EQRE", "EQRY", "EQWP", "PSRP", "PSRD", "PSRE", "PSRY"]),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Board {
    pub(crate) mode: Mode,
    /// Of its trades' values, whatever the currency of the face.
    pub(crate) currency: Option<Currency>,
    /// Lowest for the board that a bond's book is read from.
    pub(crate) rank: usize,
}

impl Board {
    /// Nothing says that a board we do not know has market prices, so it counts for nothing.
    pub(crate) const UNKNOWN: Self = Self { mode: Mode::Other, currency: None, rank: usize::MAX };

    /// A row that names no board is taken to be of the main one.
    pub(crate) const UNNAMED: Self = Self { mode: Mode::Main, currency: None, rank: 0 };

    pub(crate) fn named(id: &str) -> Self {
        if id.is_empty() { Self::UNNAMED } else { Self::of_bytes(id.as_bytes()) }
    }

    pub(crate) fn of_bytes(id: &[u8]) -> Self {
        let boards = BOARDS.iter().flat_map(|row| row.2.iter().map(move |name| (name, row)));
        let found = boards.enumerate().find(|(_, (name, _))| name.as_bytes().eq_ignore_ascii_case(id));
        found.map_or(Self::UNKNOWN, |(rank, (_, &(mode, currency, _)))| Self {
            mode,
            currency: currency.as_bytes().try_into().ok().and_then(Currency::from_letters),
            rank,
        })
    }
}

pub(crate) fn board_rank(id: &str) -> usize {
    Board::named(id).rank
}
