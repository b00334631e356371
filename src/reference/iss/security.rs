//! A bond as the exchange lists it: its terms, and its yield on each board to test them by.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use super::columns::{main_rows, optional_date};
use super::document::Document;
use super::terms::TermsColumns;
use super::yields::{Published, YieldColumns};
use crate::bond::{Bond, Calendar, Unpriced};
use crate::error::Result;
use crate::event::Price;
use crate::table::{Cell, Row, Table};

#[derive(Clone, Debug)]
pub(crate) struct Security {
    pub(crate) bond: Bond,
    /// Why the terms need a published yield to bear them out. `None` if they are known to be whole.
    pub(crate) lack: Option<Unpriced>,
    boards: Vec<OnBoard>,
}

#[derive(Clone, Debug, Default)]
struct OnBoard {
    name: String,
    settlement: Option<NaiveDate>,
    published: Option<Published>,
}

/// Our yield beside the exchange's, for one bond on one board.
#[derive(Clone, Debug)]
pub(crate) struct YieldCheck {
    pub(crate) symbol: String,
    pub(crate) board: String,
    pub(crate) price: Option<Price>,
    pub(crate) our_yield_pct: Option<f64>,
    pub(crate) exchange_yield_pct: Option<f64>,
    /// Why the bond is not scored.
    pub(crate) failure: Option<Unpriced>,
    pub(crate) is_on_360_days: bool,
    /// The board that the price and the yields are from, where this one has none.
    pub(crate) tested_on: Option<String>,
}

impl Security {
    /// Terms that the user vouches for.
    pub(crate) fn given(bond: Bond) -> Self {
        Self { bond, lack: None, boards: vec![OnBoard::default()] }
    }

    /// Each bond of the `securities` block, once. `on_bad` gets a row that cannot be read, and its symbol.
    pub(crate) fn read_all(
        document: &Document<'_>,
        securities: &Table,
        mut on_bad: impl FnMut(u64, Cell<'_>, String) -> Result<()>,
    ) -> Result<Vec<Self>> {
        let columns = TermsColumns::find(&securities.header)?;
        let yields = document.table("marketdata_yields")?;
        let mut published = FxHashMap::default();
        if let Some(Table { header, rows }) = &yields {
            let columns = YieldColumns::find(header)?;
            for row in rows {
                let key = (row.get(columns.symbol).text, row.get(columns.board).text);
                match header.check_width(row).and_then(|()| columns.read(row)) {
                    Ok(found) => published.extend(found.map(|found| (key, found))),
                    Err(cause) => on_bad(row.line, row.get(columns.symbol), cause)?,
                }
            }
        }
        let mut rows_of = FxHashMap::<_, Vec<&Row>>::default();
        securities
            .rows
            .iter()
            .for_each(|row| rows_of.entry(row.get(columns.symbol).text).or_default().push(row));

        let mut all = Vec::new();
        for main in main_rows(securities, columns.symbol, columns.board) {
            let symbol = main.get(columns.symbol);
            let on_board = |row: &&Row| {
                let name = row.get(columns.board).text;
                let published = published.get(&(symbol.text, name)).cloned();
                Ok(OnBoard {
                    name: name.to_owned(),
                    settlement: optional_date(row.get(columns.settlement))?,
                    published,
                })
            };
            let rows = rows_of.remove(symbol.text).unwrap_or_default();
            let read = rows.iter().map(on_board).collect::<Result<Vec<_>, String>>().and_then(|boards| {
                let published = boards.iter().find_map(|board| board.published.as_ref());
                let (bond, is_whole) = columns.bond(&securities.header, main, published)?;
                Ok(Self { bond, lack: (!is_whole).then_some(Unpriced::Unconfirmed), boards })
            });
            match read {
                Ok(security) => all.push(security),
                Err(cause) => on_bad(main.line, symbol, cause)?,
            }
        }
        Ok(all)
    }

    /// One check for each board. `settlement` serves where the exchange gives none.
    pub(crate) fn checks(&self, calendar: &Calendar, settlement: Option<NaiveDate>) -> Vec<YieldCheck> {
        let with_yield = self.boards.iter().find(|board| board.published.is_some());
        let check = |own: &OnBoard| {
            let other = with_yield.filter(|_| own.published.is_none());
            let board = other.unwrap_or(own);
            let settlement = board.settlement.or(settlement);
            let verdict = board.published.as_ref().map(|it| it.test(&self.bond, settlement, calendar));
            let untested = || settlement.and_then(|date| self.bond.cash_flows(date).err()).or(self.lack);
            YieldCheck {
                symbol: self.bond.symbol.clone(),
                board: own.name.clone(),
                price: board.published.as_ref().map(|published| published.price),
                our_yield_pct: verdict.and_then(|verdict| verdict.our_yield_pct),
                exchange_yield_pct: board.published.as_ref().map(|published| published.yield_pct),
                failure: verdict.map_or_else(untested, |verdict| verdict.failure),
                is_on_360_days: verdict.is_some_and(|verdict| verdict.is_on_360_days),
                tested_on: other.map(|other| other.name.clone()),
            }
        };
        self.boards.iter().map(check).collect()
    }

    /// The terms, marked as not to be used if they fail on any board.
    pub(crate) fn into_checked_bond(self, calendar: &Calendar) -> Bond {
        let failure = self.checks(calendar, None).iter().find_map(|check| check.failure);
        // Redemption is a matter of the date, and says nothing of the terms on an earlier one.
        let doubt = if failure == Some(Unpriced::Redeemed) { self.lack } else { failure };
        Bond { doubt, ..self.bond }
    }
}
