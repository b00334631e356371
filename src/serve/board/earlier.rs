//! What the board needs from before the present view: the previous close, and the day log. It is kept
//! between requests, so that each reads only what is new.

use std::collections::HashMap;

use chrono::NaiveDate;
use serde::Deserialize;

use crate::bond::CashFlows;
use crate::curve::Curve;
use crate::error::Result;
use crate::event::{Mode, NANOS_PER_SECOND, Timestamp};
use crate::live::{LoggedDay, View};
use crate::run::SAMPLE_EVERY_S;
use crate::serve::api::{closed_dates, damaged, read_close};
use crate::serve::site::Site;
use crate::table::spreadsheet_text;

const TRADES_AT_A_TIME: usize = 10_000;

/// The maps are by symbol.
#[derive(Default)]
pub(super) struct Earlier {
    date: Option<NaiveDate>,
    close: Option<(NaiveDate, HashMap<String, Closed>)>,
    traded: HashMap<String, Traded>,
    trades_read: u64,
    /// It is read only for bonds whose last event came before the process started.
    sampled: Option<HashMap<String, Timestamp>>,
    /// The minute in which the process started is sampled only when it has ended, which is by this time.
    sample_again: Option<Timestamp>,
    pub(super) first_curve: Option<(Timestamp, Curve)>,
    pub(super) curve_time: Option<Timestamp>,
}

/// A row of `spreads.csv`.
#[derive(Deserialize)]
struct Closed {
    symbol: String,
    price: Option<f64>,
    #[serde(rename = "yield")]
    yield_pct: Option<f64>,
}

/// A bond's trades in the main mode.
struct Traded {
    first_price: f64,
    last: (Timestamp, f64),
}

impl Earlier {
    pub(super) fn catch_up(&mut self, site: &Site, view: &View) -> Result<()> {
        let is_new_day = self.date != view.date;
        // A day can be in view before the close of the one before it is written.
        let expected = view.progress.last_closed.filter(|&closed| Some(closed) < view.date);
        if is_new_day {
            *self = Self { date: view.date, close: close_before(site, view.date)?, ..Self::default() };
        } else if self.previous_close() < expected {
            self.close = close_before(site, view.date)?;
        }
        let day = site.hub.day_log.borrow().days().rfind(|day| Some(day.date) == view.date).cloned();
        let Some(day) = day else { return Ok(()) };
        if self.sampled.is_none() && view.bonds.iter().flatten().any(|bond| bond.last_event.is_none()) {
            self.sampled = Some(day.last_sampled()?);
            self.sample_again = day.now.map(|now| now.plus_ns(i64::from(SAMPLE_EVERY_S) * NANOS_PER_SECOND));
        } else if self.sample_again.take_if(|time| Some(*time) < day.now).is_some() {
            self.sampled = Some(day.last_sampled()?);
        }
        if self.first_curve.is_none() {
            self.first_curve = day.first_curve()?;
        }
        self.curve_time = day.curve_at(Timestamp::MAX)?.map(|(time, _)| time);
        self.read_trades(&day)
    }

    fn read_trades(&mut self, day: &LoggedDay) -> Result<()> {
        loop {
            let rows = day.trades(None, self.trades_read + 1, TRADES_AT_A_TIME)?;
            let Some(last) = rows.last() else { return Ok(()) };
            self.trades_read = last.number;
            let main_modes = [Mode::Main, Mode::Late].map(Mode::name);
            for row in rows.into_iter().filter(|row| main_modes.contains(&row.mode.as_str())) {
                let last = (row.time, row.price);
                self.traded.entry(row.symbol).or_insert(Traded { first_price: row.price, last }).last = last;
            }
        }
    }

    pub(super) fn previous_close(&self) -> Option<NaiveDate> {
        self.close.as_ref().map(|(date, _)| *date)
    }

    /// The price and the yield that a bond's change is measured from: those of the previous close, or
    /// those of its first trade if there is no close at all.
    pub(super) fn start(&self, symbol: &str, flows: Option<&CashFlows>) -> (Option<f64>, Option<f64>) {
        if let Some((_, bonds)) = &self.close {
            return bonds
                .get(&*spreadsheet_text(symbol))
                .map_or((None, None), |bond| (bond.price, bond.yield_pct));
        }
        let price = self.traded.get(symbol).map(|traded| traded.first_price);
        (price, flows.zip(price).and_then(|(flows, price)| flows.yield_pct(price)))
    }

    pub(super) fn last_trade(&self, symbol: &str) -> Option<(Timestamp, f64)> {
        self.traded.get(symbol).map(|traded| traded.last)
    }

    /// The last sign of the bond in the day log.
    pub(super) fn last_logged(&self, symbol: &str) -> Option<Timestamp> {
        let sampled = self.sampled.as_ref().and_then(|times| times.get(symbol).copied());
        sampled.max(self.last_trade(symbol).map(|(time, _)| time))
    }
}

fn close_before(
    site: &Site,
    date: Option<NaiveDate>,
) -> Result<Option<(NaiveDate, HashMap<String, Closed>)>> {
    let Some(closed) = closed_dates(site)?.into_iter().rfind(|&closed| Some(closed) < date) else {
        return Ok(None);
    };
    let Some(table) = read_close(site, closed, "spreads.csv")? else { return Ok(None) };
    let by_symbol = |row: csv::Result<Closed>| row.map(|row| (row.symbol.clone(), row));
    let bonds: csv::Result<_> = csv::Reader::from_reader(&table[..]).deserialize().map(by_symbol).collect();
    Ok(Some((closed, bonds.map_err(damaged)?)))
}
