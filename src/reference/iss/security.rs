//! A bond as the exchange lists it: its terms, and its yield on each board to test them by.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use super::columns::{main_rows, optional_date};
use super::document::Document;
use super::terms::TermsColumns;
use super::yields::{Published, YieldColumns};
use crate::bond::{Bond, BondKind, Calendar, Unpriced};
use crate::error::Result;
use crate::event::Price;
use crate::reference::boards::board_rank;
use crate::table::{Cell, Row, Table};

#[derive(Clone, Debug)]
pub(crate) struct Security {
    pub(crate) bond: Bond,
    /// Why the terms need a published yield to bear them out. `None` if they are known to be whole.
    pub(crate) lack: Option<Unpriced>,
    pub(crate) boards: Vec<OnBoard>,
    /// The trading day of the exchange's row. A table's row has none.
    pub(crate) date: Option<NaiveDate>,
    /// Its source says that it floats, where otherwise that is only inferred.
    pub(crate) is_stated_floater: bool,
    /// The issuer sets a new coupon at each put of its schedule.
    pub(crate) resets_at_put: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct OnBoard {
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
    pub(crate) fn main_board(&self) -> Option<&str> {
        let names = self.boards.iter().map(|board| board.name.as_str());
        names.filter(|name| !name.is_empty()).min_by_key(|name| board_rank(name))
    }

    /// Terms that the user vouches for.
    pub(crate) fn given(bond: Bond) -> Self {
        let is_stated_floater = bond.kind == BondKind::Floater;
        Self {
            bond,
            lack: None,
            boards: vec![OnBoard::default()],
            date: None,
            is_stated_floater,
            resets_at_put: false,
        }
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

        let (mut all, session, calendar) = (Vec::new(), session_date(document), Calendar::default());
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
                let date = columns.date(main, session, &calendar);
                let (bond, is_whole) = columns.bond(&securities.header, main, published, date)?;
                let (lack, is_stated_floater) =
                    ((!is_whole).then_some(Unpriced::Unconfirmed), columns.is_floater(main));
                Ok(Self { bond, lack, boards, date, is_stated_floater, resets_at_put: false })
            });
            match read {
                Ok(security) => all.push(security),
                Err(cause) => on_bad(main.line, symbol, cause)?,
            }
        }
        Ok(all)
    }

    /// One check for each board. The dates of a trade and its settlement serve where the exchange
    /// gives none.
    pub(crate) fn checks(
        &self,
        calendar: &Calendar,
        dates: Option<(NaiveDate, NaiveDate)>,
    ) -> Vec<YieldCheck> {
        let (date, settlement) = dates.unzip();
        let own_settlement = self.boards.iter().find_map(|board| board.settlement?.pred_opt());
        let known = self.date.or(own_settlement).or(date).and_then(|date| self.bond.on(date));
        let bond = known.as_deref().unwrap_or(&self.bond);
        let with_yield = self.boards.iter().find(|board| board.published.is_some());
        let check = |own: &OnBoard| {
            let other = with_yield.filter(|_| own.published.is_none());
            let board = other.unwrap_or(own);
            let settlement = board.settlement.or(settlement);
            let verdict = board.published.as_ref().map(|it| it.test(bond, settlement, calendar));
            let untested = || settlement.and_then(|date| bond.cash_flows(date).err()).or(self.lack);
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
        // These are matters of the date and the status, and say nothing of the terms.
        let is_of_date =
            matches!(failure, Some(Unpriced::Redeemed | Unpriced::NotPlaced | Unpriced::Defaulted));
        Bond { doubt: if is_of_date { self.lack } else { failure }, ..self.bond }
    }
}

/// The trading day that the response gives itself. The feed's reader reports one that is unreadable.
fn session_date(document: &Document<'_>) -> Option<NaiveDate> {
    let Table { header, rows, .. } = document.table("dataversion").ok()??;
    rows.first()?.get(header.optional(&["trade_session_date", "trade_date"]).ok()?).date().ok()
}
