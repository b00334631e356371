//! How many bonds are in a lot. The exchange's feeds count sizes in lots, and events count them in bonds.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use super::boards::{Board, board_rank};
use super::bonds;
use super::catalogue::Catalogue;
use super::iss::{BOARD, Document, SYMBOL};
use crate::bond::{Bond, Dated};
use crate::event::{MAX_QTY, Mode, Qty};
use crate::table::{Header, Spelling, Table};

#[derive(Clone, Debug, Default)]
pub(crate) struct Lots {
    /// From the user's terms, which may leave it open.
    given: FxHashMap<String, Dated<Option<u64>>>,
    /// From `securities` blocks, for each board.
    listed: FxHashMap<String, Vec<(String, u64)>>,
    has_large: bool,
}

impl Lots {
    /// The user's lots win over the feed's, on the main boards.
    pub(crate) fn give<'a>(&mut self, bonds: impl IntoIterator<Item = &'a Bond>) {
        for bond in bonds {
            self.has_large |= bond.rows().any(|row| row.lot_size.is_some());
            self.given
                .insert(bond.symbol.clone(), bond.rows().map(|row| (row.valid_from, row.lot_size)).collect());
        }
    }

    /// Takes what lots a file of terms has, and passes over whatever is wrong with it.
    pub(crate) fn read(&mut self, text: &str, spelling: Spelling) {
        if !Document::is_response(text) {
            // A schedule has no lots.
            if let Ok(Some(_)) = Header::find(text.as_bytes(), true, |it| bonds::is_header(it).then_some(()))
            {
                self.give(&Catalogue::of_text(text, spelling).map(Catalogue::into_bonds).unwrap_or_default());
            }
        } else if let Ok(Some(table)) = Document::parse(text, spelling).and_then(|it| it.table("securities"))
        {
            self.learn(&table);
        }
    }

    /// Takes `LOTSIZE` from a `securities` block. A bad cell is reported where the terms are read.
    pub(crate) fn learn(&mut self, Table { header, rows }: &Table) {
        let columns = [SYMBOL, BOARD, &["LOTSIZE"]].map(|names| header.optional(names));
        let [Ok(symbol), Ok(board), Ok(lot)] = columns else { return };
        for row in rows.iter().filter(|row| header.check_width(row).is_ok()) {
            if let (Ok(symbol), Ok(Qty(lot))) = (row.get(symbol).symbol(), row.get(lot).qty()) {
                self.list(symbol, row.get(board).text, lot);
            }
        }
    }

    /// Takes from `other` the bonds that no block here has listed.
    pub(crate) fn complete(&mut self, other: Self) {
        self.has_large |= other.has_large;
        for (symbol, boards) in other.listed {
            self.listed.entry(symbol).or_insert(boards);
        }
    }

    fn list(&mut self, symbol: &str, board: &str, lot: u64) {
        self.has_large |= lot > 1;
        let boards = self.listed.entry(symbol.to_owned()).or_default();
        boards.retain(|(other, _)| other != board);
        boards.push((board.to_owned(), lot));
    }

    /// False if every lot is one bond, as nearly all are.
    #[inline]
    pub(crate) fn has_large(&self) -> bool {
        self.has_large
    }

    /// `None` for a bond of which nothing is known. Terms that name no lot mean one bond.
    pub(crate) fn of(&self, symbol: &str, board: &str, date: NaiveDate) -> Option<u64> {
        let (given, listed) =
            (self.given.get(symbol), self.listed.get(symbol).map_or(&[][..], Vec::as_slice));
        let on_board = listed.iter().find(|(other, _)| other == board).map(|&(_, lot)| lot);
        let on_main = || listed.iter().min_by_key(|(other, _)| board_rank(other)).map(|&(_, lot)| lot);
        let dated = given.and_then(|rows| *rows.on(date)?);
        let off_main = on_board.filter(|_| Board::named(board).mode != Mode::Main);
        off_main.or(dated).or(on_board).or_else(on_main).or(given.map(|_| 1))
    }
}

/// The bonds in so many `lots`.
pub(crate) fn in_bonds(Qty(lots): Qty, lot: u64) -> Result<Qty, String> {
    let bonds = lots.checked_mul(lot).filter(|&bonds| lot == 1 || bonds <= MAX_QTY);
    bonds.map(Qty).ok_or_else(|| format!("a size of {lots} lots of {lot} is out of range"))
}

/// Whether that needs no terms to say so, as for an OFZ.
pub(crate) fn is_lot_one_bond(symbol: &str, board: &str) -> bool {
    board == "TQOB" || symbol.contains("RMFS")
}
