//! A snapshot of a board, as the events that lead to it from the snapshot before.

use std::collections::BTreeMap;

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta};

use super::memory::Trading;
use crate::bond::Calendar;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Mode, Money, Price, Qty, Side, Timestamp, Zone};
use crate::feed::Note;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::time::Clock;
use crate::reference::iss::{BOARD, Document, SYMBOL, Security, TermsColumns, main_rows, optional_date};
use crate::table::{Cell, Column, Header, Row, Table, time_of_day};

/// The opening period, and the opening, closing and discrete auctions.
const AUCTION_STATUSES: [&str; 4] = ["O", "S", "L", "I"];

/// The one time of all of a snapshot's events.
#[derive(Clone, Copy)]
struct Moment {
    time: Timestamp,
    date: NaiveDate,
    trading_day: NaiveDate,
}

pub(super) fn read(document: &Document<'_>, clock: Clock, out: &mut Output) -> Result<()> {
    let market = document.table("marketdata")?.ok_or_else(|| Error::new("the marketdata block is empty"))?;
    let columns = MarketColumns::find(&market.header)?;
    let moment = Moment::find(document, columns.latest_update(&market, clock)?, clock.zone)?;
    let securities = document.table("securities")?;
    let settlement = securities.as_ref().map(settlement).transpose()?.flatten();
    out.note(Note::Session { date: moment.date, trading_day: moment.trading_day, settlement });
    if let Some(securities) = &securities {
        describe_bonds(document, securities, out)?;
    }
    for row in main_rows(&market, columns.symbol, columns.board) {
        let result = columns.read(&market.header, row, moment, out);
        result.or_else(|reject| out.reject(row.line, row.get(columns.symbol), reject))?;
    }
    Ok(())
}

impl Moment {
    fn find(document: &Document<'_>, updated: NaiveDateTime, zone: Zone) -> Result<Self> {
        let version = document.table("dataversion")?;
        let published = |name| match &version {
            Some(Table { header, rows }) => optional_date(rows[0].get(header.optional(&[name])?))
                .map_err(|cause| Error::new(cause).at_line(rows[0].line)),
            None => Ok(None),
        };
        let date = published("trade_date")?.unwrap_or(updated.date());
        // Before the open, the last update is one of the day before.
        let midnight = date.and_time(NaiveTime::MIN);
        let local = updated.clamp(midnight, midnight + TimeDelta::days(1) - TimeDelta::seconds(1));
        let trading_day = published("trade_session_date")?.unwrap_or(date);
        Ok(Self { time: zone.at(date, local.time()), date, trading_day })
    }
}

/// The settlement date of most bonds. A few settle later, for another currency's holiday.
fn settlement(securities: &Table) -> Result<Option<NaiveDate>> {
    let columns = TermsColumns::find(&securities.header)?;
    let mut counts = BTreeMap::new();
    for row in main_rows(securities, columns.symbol, columns.board) {
        if let Ok(date) = row.get(columns.settlement).date() {
            *counts.entry(date).or_insert(0) += 1;
        }
    }
    Ok(counts.into_iter().rev().max_by_key(|&(_, count)| count).map(|(date, _)| date))
}

fn describe_bonds(document: &Document<'_>, table: &Table, out: &mut Output) -> Result<()> {
    let calendar = Calendar::default();
    for security in
        Security::read_all(document, table, |line, symbol, cause| out.reject(line, symbol, cause.into()))?
    {
        let bond = security.into_checked_bond(&calendar);
        let instrument = out.listing(bond.symbol())?.instrument;
        if out.board.terms.get(&instrument) != Some(&bond) {
            out.board.terms.insert(instrument, bond.clone());
            out.describe(instrument, bond);
        }
    }
    Ok(())
}

struct MarketColumns {
    symbol: Column,
    board: Column,
    bid: Column,
    offer: Column,
    last: Column,
    volume: Column,
    value_rub: Column,
    status: Column,
    updated: Column,
    published: Column,
}

impl MarketColumns {
    fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(SYMBOL)?,
            board: header.optional(BOARD)?,
            bid: header.required(&["BID"])?,
            offer: header.required(&["OFFER"])?,
            last: header.required(&["LAST"])?,
            volume: header.required(&["VOLTODAY"])?,
            value_rub: header.optional(&["VALTODAY_RUR", "VALTODAY"])?,
            status: header.optional(&["TRADINGSTATUS"])?,
            updated: header.required(&["UPDATETIME"])?,
            published: header.optional(&["SYSTIME"])?,
        })
    }

    /// The latest update among the rows whose time can be read.
    fn latest_update(&self, market: &Table, clock: Clock) -> Result<NaiveDateTime> {
        let first = &market.rows[0];
        let latest = market.rows.iter().filter_map(|row| self.update(row, clock).ok()).max();
        latest
            .map_or_else(|| self.update(first, clock), Ok)
            .map_err(|cause| Error::new(format!("the snapshot has no time: {cause}")).at_line(first.line))
    }

    /// `UPDATETIME` has no date. It is the last time that the clock showed it before `SYSTIME`.
    fn update(&self, row: &Row, clock: Clock) -> Result<NaiveDateTime, String> {
        const CLOCK_SKEW: TimeDelta = TimeDelta::minutes(1);
        let (updated, published) = (row.get(self.updated), row.get(self.published));
        let time = time_of_day(updated.text).ok_or_else(|| updated.problem("is not a time of day"))?;
        if !self.published.exists() {
            return Ok(clock.date.ok_or("SYSTIME is missing; give the date with --date")?.and_time(time));
        }
        let published = clock.read(published.text).map_err(|cause| published.problem(cause))?;
        let published = clock.zone.local(published).naive_local();
        let same_day = published.date().and_time(time);
        Ok(if same_day - published > CLOCK_SKEW { same_day - TimeDelta::days(1) } else { same_day })
    }

    /// Writes one bond's transaction.
    fn read(&self, header: &Header, row: &Row, moment: Moment, out: &mut Output) -> Result<(), Reject> {
        header.check_width(row)?;
        let symbol = row.get(self.symbol).symbol()?;
        let instrument = out.listing(symbol)?.instrument;
        let (bid, offer) = (quote(row.get(self.bid))?, quote(row.get(self.offer))?);

        let before = out.board.trading.get(&instrument).copied().unwrap_or_default();
        let is_new_day = before.day != moment.trading_day;
        let mut now =
            if is_new_day { Trading { day: moment.trading_day, ..Trading::default() } } else { before };
        now.in_auction = AUCTION_STATUSES.contains(&row.get(self.status).text);
        let is_news = now.in_auction != before.in_auction || (now.in_auction && is_new_day);
        let auction = is_news.then_some(Action::Auction { running: now.in_auction });
        let trade = self.trade(row, &mut now).unwrap_or_else(|cause| {
            // The quotes are still good, so no book is named.
            out.malformed(row.line, None, format!("{symbol}: {cause}"));
            None
        });
        out.board.trading.insert(instrument, now);

        let event = |action| Event::new(moment.time, instrument, action);
        for action in
            [auction, trade, Some(Action::Best { side: Side::Buy, price: bid })].into_iter().flatten()
        {
            out.push(event(action).continued(), row.line);
        }
        out.push(event(Action::Best { side: Side::Sell, price: offer }), row.line);
        Ok(())
    }

    /// The rise in the day's totals, as one trade. Totals that fall are refused and not kept, so
    /// that a stale snapshot cannot make any volume count twice.
    fn trade(&self, row: &Row, totals: &mut Trading) -> Result<Option<Action>, String> {
        let (volume_cell, value_cell) = (row.get(self.volume), row.get(self.value_rub));
        let Some(Qty(volume)) = volume_cell.optional(Cell::qty_or_zero)? else { return Ok(None) };
        let value_rub = value_cell.optional(Cell::amount)?.unwrap_or(totals.value_rub);
        if volume < totals.volume {
            return Err(volume_cell.problem(format_args!("fell from {} within a trading day", totals.volume)));
        }
        if value_rub < totals.value_rub {
            return Err(
                value_cell.problem(format_args!("fell from {} within a trading day", totals.value_rub))
            );
        }
        if volume == totals.volume {
            return Ok(None);
        }
        let (price, qty) = (row.get(self.last).price()?, Qty(volume - totals.volume));
        let value = Money::from_amount(value_rub - totals.value_rub);
        (totals.volume, totals.value_rub) = (volume, value_rub);
        Ok(Some(Action::Trade { price, qty, trade: None, mode: Mode::Main, value }))
    }
}

fn quote(cell: Cell<'_>) -> Result<Option<Price>, String> {
    Ok(cell.optional(Cell::price_or_zero)?.filter(|price| price.0 > 0))
}
