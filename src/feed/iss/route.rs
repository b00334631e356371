//! The curve route, `zcyc.json`: `params` as published curves, and `securities` as best prices.

use chrono::{NaiveDate, NaiveTime};

use crate::curve::{Curve, Published};
use crate::error::Result;
use crate::event::{Action, Event, Price, Side, Timestamp, Zone};
use crate::feed::output::Output;
use crate::reference::curves::ParamColumns;
use crate::reference::iss::Document;
use crate::table::{Cell, Column, Row, Table, time_of_day};

enum News<'a> {
    Quote(&'a str, [Option<Price>; 2]),
    Curve(Curve),
}

/// The news of a row and its time, or what is wrong with it.
type Read<'a> = Result<(Timestamp, News<'a>), String>;

/// The time of a reply's last curve. A reply without one can only be a curve to start from.
pub(in crate::feed) fn curve_time(document: &Document<'_>, zone: Zone) -> Option<Timestamp> {
    let params = document.table("params").ok()??;
    let stamps = Stamps::find(&params, zone).ok()?;
    params.rows.iter().filter_map(|row| stamps.time(row, None).ok()).max()
}

pub(super) fn read(document: &Document<'_>, zone: Zone, out: &mut Output) -> Result<()> {
    let (params, securities) = (document.table("params")?, document.table("securities")?);
    out.board.curve_time = curve_time(document, zone);
    // Quotes come first at equal times, as a curve is calculated from those of its own moment.
    let mut rows =
        securities.as_ref().map_or(Ok(Vec::new()), |table| quotes(table, zone, out.board.curve_time))?;
    rows.extend(params.as_ref().map_or(Ok(Vec::new()), |table| curves(table, zone))?);
    rows.sort_by_key(|(_, read)| read.as_ref().ok().map(|&(time, _)| time));
    for (line, read) in rows {
        match read {
            Ok((time, News::Curve(curve))) => out.push_curve(Published { time, curve }, line)?,
            Ok((time, News::Quote(symbol, [bid, ask]))) => {
                let instrument = out.listing(symbol)?.instrument;
                let best =
                    |side, price| Event::new(time, instrument, Action::Best { side, price }).of_route();
                out.push(best(Side::Buy, bid).continued(), line);
                out.push(best(Side::Sell, ask), line);
            }
            // The bond's book may be another feed's, so no doubt is cast on it.
            Err(cause) => out.malformed(line, None, cause),
        }
    }
    Ok(())
}

fn curves(table: &Table, zone: Zone) -> Result<Vec<(u64, Read<'_>)>> {
    let (stamps, params) = (Stamps::find(table, zone)?, ParamColumns::find(&table.header)?);
    let read = |row| {
        table.header.check_width(row)?;
        Ok((stamps.time(row, None)?, News::Curve(params.curve(row)?)))
    };
    Ok(table.rows.iter().map(|row| (row.line, read(row))).collect())
}

fn quotes(table: &Table, zone: Zone, curve_time: Option<Timestamp>) -> Result<Vec<(u64, Read<'_>)>> {
    let header = &table.header;
    let (bid, ask) = (header.optional(&["bidprice"])?, header.optional(&["askprice"])?);
    if !bid.exists() && !ask.exists() {
        return Ok(Vec::new());
    }
    let (stamps, symbol) = (Stamps::find(table, zone)?, header.required(&["secid"])?);
    let read = |row| {
        header.check_width(row)?;
        let quote =
            |column| row.get(column).optional(Cell::price_or_zero).map(|it| it.filter(|price| price.0 > 0));
        let news = News::Quote(row.get(symbol).symbol()?, [quote(bid)?, quote(ask)?]);
        Ok((stamps.time(row, curve_time)?, news))
    };
    Ok(table.rows.iter().map(|row| (row.line, read(row))).collect())
}

/// The columns that time a block's rows.
struct Stamps {
    zone: Zone,
    date: Column,
    calculated: Column,
    updated: Column,
}

impl Stamps {
    fn find(Table { header, .. }: &Table, zone: Zone) -> Result<Self> {
        Ok(Self {
            zone,
            date: header.optional(&["tradedate"])?,
            calculated: header.optional(&["tradetime"])?,
            updated: header.optional(&["updatetime"])?,
        })
    }

    /// What the row leaves out is taken from `otherwise`.
    fn time(&self, row: &Row, otherwise: Option<Timestamp>) -> Result<Timestamp, String> {
        let otherwise = otherwise.map(|time| self.zone.local(time).naive_local());
        let clock = |column| {
            row.get(column)
                .optional(|cell| time_of_day(cell.text).ok_or_else(|| cell.problem("is not a time of day")))
        };
        let date: Option<NaiveDate> =
            row.get(self.date).optional(Cell::date)?.or(otherwise.map(|it| it.date()));
        let time: Option<NaiveTime> =
            clock(self.updated)?.or(clock(self.calculated)?).or(otherwise.map(|it| it.time()));
        let (date, time) = date.zip(time).ok_or("tradedate or tradetime is missing")?;
        self.zone.instant(date.and_time(time)).ok_or_else(|| row.get(self.date).problem("is out of range"))
    }
}
