//! A row of `marketdata`: its times, its quotes and its running totals.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime};

use super::days::Signs;
use super::published::{sequence_time, system_time};
use super::totals::Trading;
use crate::error::Result;
use crate::event::{Currency, Mode, Money, Price, Qty, Traded};
use crate::feed::time::Clock;
use crate::reference::boards::Board;
use crate::reference::iss::{BOARD, SYMBOL};
use crate::table::{Cell, Column, Header, Row, time_of_day};

/// The opening period, and the opening, closing and discrete auctions.
const AUCTION_STATUSES: [&str; 4] = ["O", "S", "L", "I"];

pub(super) struct MarketColumns {
    pub(super) symbol: Column,
    pub(super) board: Column,
    bid: Column,
    offer: Column,
    last: Column,
    /// In bonds, unlike every other size of ISS.
    volume: Column,
    value: Column,
    is_value_in_roubles: bool,
    status: Column,
    session: Column,
    last_trade: Column,
    updated: Column,
    published: Column,
    sequence: Column,
}

impl MarketColumns {
    pub(super) fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(SYMBOL)?,
            board: header.optional(BOARD)?,
            bid: header.required(&["BID"])?,
            offer: header.required(&["OFFER"])?,
            last: header.required(&["LAST"])?,
            volume: header.required(&["VOLTODAY"])?,
            value: header.optional(&["VALTODAY_RUR", "VALTODAY"])?,
            is_value_in_roubles: header.has("VALTODAY_RUR"),
            status: header.optional(&["TRADINGSTATUS"])?,
            session: header.optional(&["TRADINGSESSION"])?,
            last_trade: header.optional(&["TIME"])?,
            updated: header.required(&["UPDATETIME"])?,
            published: header.optional(&["SYSTIME"])?,
            sequence: header.optional(&["SEQNUM"])?,
        })
    }

    /// `date` serves for a row that does not say when it was published.
    pub(super) fn signs(
        &self,
        row: &Row,
        before: Trading,
        date: Option<NaiveDate>,
        clock: Clock,
    ) -> Result<Signs, String> {
        let updated = row.get(self.updated);
        let updated = time_of_day(updated.text).ok_or_else(|| updated.problem("is not a time of day"))?;
        let has_traded = self.has_traded(row);
        let is_same = |totals| totals == (Some(before.volume), before.value);
        Ok(Signs {
            updated,
            published: self.published(row, date, updated, clock)?,
            last_trade: time_of_day(row.get(self.last_trade).text),
            has_traded,
            is_trading: row.get(self.status).text == "T",
            is_day_off: match row.get(self.session).text {
                "0" | "1" | "2" => Some(false),
                "5" => Some(true),
                _ => None,
            },
            totals_seen_on: (has_traded && self.totals(row).is_ok_and(is_same)).then_some(before.day),
        })
    }

    fn published(
        &self,
        row: &Row,
        date: Option<NaiveDate>,
        updated: NaiveTime,
        clock: Clock,
    ) -> Result<NaiveDateTime, String> {
        if self.published.exists() {
            return system_time(row.get(self.published), clock);
        }
        let published = sequence_time(row.get(self.sequence)).or(date.map(|date| date.and_time(updated)));
        published.ok_or_else(|| "SYSTIME is missing; give the date with --date".to_owned())
    }

    pub(super) fn has_traded(&self, row: &Row) -> bool {
        row.get(self.volume).qty().is_ok()
    }

    pub(super) fn is_in_auction(&self, row: &Row) -> bool {
        AUCTION_STATUSES.contains(&row.get(self.status).text)
    }

    /// The bid and the offer.
    pub(super) fn quotes(&self, row: &Row) -> Result<(Option<Price>, Option<Price>), String> {
        let quote =
            |column| row.get(column).optional(Cell::price_or_zero).map(|it| it.filter(|price| price.0 > 0));
        Ok((quote(self.bid)?, quote(self.offer)?))
    }

    fn totals(&self, row: &Row) -> Result<(Option<u64>, Option<f64>), String> {
        let volume = row.get(self.volume).optional(Cell::qty_or_zero)?;
        Ok((volume.map(|qty| qty.0), row.get(self.value).optional(Cell::amount)?))
    }

    /// The rise in the day's totals, as one trade. Totals that fall are refused and not kept, so
    /// that a stale snapshot cannot make any volume count twice.
    pub(super) fn trade(
        &self,
        row: &Row,
        board: Board,
        mode: Mode,
        totals: &mut Trading,
    ) -> Result<Option<Traded>, String> {
        let (Some(volume), value) = self.totals(row)? else { return Ok(None) };
        // ISS loads a new date's rows with zeros, even where the trading day goes on.
        if volume == 0 && row.get(self.status).text == "N" {
            return Ok(None);
        }
        let fell = |column, from: f64| {
            row.get(column).problem(format_args!("fell from {from} within a trading day"))
        };
        if volume < totals.volume {
            return Err(fell(self.volume, totals.volume as f64));
        }
        // After a row without a value, a rise in value would count that row's trades again.
        let values = totals.value.zip(value);
        if let Some((before, _)) = values.filter(|(before, now)| now < before) {
            return Err(fell(self.value, before));
        }
        if volume == totals.volume {
            return Ok(None);
        }
        let (price, qty) = (row.get(self.last).price()?, Qty(volume - totals.volume));
        (totals.volume, totals.value) = (volume, value);
        let value = values.and_then(|(before, now)| Money::from_amount(now - before));
        let currency = if self.is_value_in_roubles { Some(Currency::RUB) } else { board.currency };
        Ok(Some(Traded { price, qty, id: None, mode, value, currency }))
    }
}
