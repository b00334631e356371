//! The date and the bond of a row of quotes or trades.

use std::path::Path;

use chrono::NaiveDate;
use rustc_hash::FxHashSet;

use crate::error::Result;
use crate::index::Universe;
use crate::reference::Warnings;
use crate::table::{Cell, Column, Header, Row};

pub(super) struct Keys<'a> {
    file: &'a Path,
    universe: &'a Universe,
    date: Column,
    symbol: Column,
    /// Most rows have the date and the bond of the one before.
    last_date: Option<(String, NaiveDate)>,
    last_bond: Option<usize>,
    unknown: FxHashSet<String>,
}

impl<'a> Keys<'a> {
    pub(super) fn new(file: &'a Path, header: &Header, universe: &'a Universe) -> Result<Self> {
        let (date, symbol) = (header.required(&["date"])?, header.required(&["symbol"])?);
        Ok(Self {
            file,
            universe,
            date,
            symbol,
            last_date: None,
            last_bond: None,
            unknown: FxHashSet::default(),
        })
    }

    /// `None` for a bond with no terms, which is noted once.
    pub(super) fn read(
        &mut self,
        row: &Row,
        warnings: &mut Warnings,
    ) -> Result<Option<(NaiveDate, usize)>, String> {
        let (date, symbol) = (self.date(row.get(self.date))?, row.get(self.symbol));
        // Our own files put an apostrophe before what a spreadsheet would take for a formula.
        let unguarded = || self.universe.find(symbol.text.strip_prefix('\'')?);
        let same = self.last_bond.filter(|&bond| self.universe.symbol(bond) == symbol.text);
        self.last_bond = same.or_else(|| self.universe.find(symbol.text)).or_else(unguarded);
        if let Some(bond) = self.last_bond {
            return Ok(Some((date, bond)));
        }
        if !self.unknown.contains(symbol.symbol()?) {
            self.unknown.insert(symbol.text.to_owned());
            let message = symbol.problem("is not in --bonds, so its rows are left out");
            warnings.add_at("symbols that are not in --bonds", (self.file, row.line), message);
        }
        Ok(None)
    }

    fn date(&mut self, cell: Cell<'_>) -> Result<NaiveDate, String> {
        match &self.last_date {
            Some((text, date)) if text == cell.text => Ok(*date),
            _ => Ok(self.last_date.insert((cell.text.to_owned(), cell.date()?)).1),
        }
    }
}
