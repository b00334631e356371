//! A snapshot of a board, as the events that lead to it from the snapshot before.

use std::collections::{BTreeMap, HashSet};

use chrono::NaiveDate;

use super::days::{Days, Moment, Session, lone_row_ahead};
use super::market_row::MarketColumns;
use super::totals::Trading;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Mode, Side, Zone};
use crate::feed::Note;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::time::Clock;
use crate::reference::boards::Board;
use crate::reference::iss::{Document, TermsColumns, main_rows, optional_date};
use crate::table::{Header, Row, Table};

/// A row of `marketdata` on a board that counts.
struct Listed<'a> {
    row: &'a Row,
    symbol: &'a str,
    board_id: &'a str,
    board: Board,
}

struct Snapshot<'a> {
    header: &'a Header,
    columns: MarketColumns,
    zone: Zone,
}

/// `describe` announces the response's bonds.
pub(super) fn read(
    document: &Document<'_>,
    (market, securities): (&Table, Option<&Table>),
    clock: Clock,
    out: &mut Output,
    describe: impl FnOnce(&mut Output) -> Result<()>,
) -> Result<()> {
    let snapshot =
        Snapshot { header: &market.header, columns: MarketColumns::find(&market.header)?, zone: clock.zone };
    let (version, latest) = (version(document)?, out.board.totals.latest);
    let (rows, unknown_boards) = snapshot.rows(market);
    let date = version.map(|version| version.date).or(clock.date);
    let signs = |it: &Listed<'_>| {
        snapshot.columns.signs(it.row, out.board.totals.of(it.symbol, it.board_id), date, clock)
    };
    let mut signs: Vec<_> = rows.iter().map(signs).collect();
    if let Some(at) = lone_row_ahead(&signs) {
        let cause = format!("the SYSTIME of {} is far ahead of every other row's", rows[at].symbol);
        out.warn(format!("{cause}, so the row is given theirs"));
        signs[at] = Err(cause);
    }
    let days = Days::new(version, latest, signs.iter().flatten());
    let moments: Vec<_> =
        signs.iter().map(|signs| signs.as_ref().ok().map(|signs| days.of_row(signs))).collect();
    let Some(now) = days.of_snapshot(moments.iter().flatten().copied()) else {
        let cause = match signs.first() {
            None => {
                let boards =
                    Vec::from_iter(unknown_boards.into_iter().map(|board| format!("; {board:?} is unknown")));
                out.warn(format!("no row is of a main or a negotiated board{}", boards.concat()));
                return Ok(());
            }
            Some(Err(cause)) => cause.as_str(),
            Some(Ok(_)) => {
                out.warn(
                    "SYSTIME is weeks after the date of dataversion, so the snapshot is passed over"
                        .to_owned(),
                );
                return Ok(());
            }
        };
        return Err(Error::new(format!("the snapshot has no time: {cause}")).at_line(rows[0].row.line));
    };
    if let Some(latest) = latest.filter(|latest| now.trading_day < latest.trading_day) {
        let (own, open) = (now.trading_day, latest.trading_day);
        out.warn(format!("the snapshot is of {own} and comes after one of {open}, so it is passed over"));
        return Ok(());
    }

    // A row whose time cannot be read still has good quotes and totals.
    let rows: Vec<_> =
        rows.into_iter().zip(moments.into_iter().map(|moment| moment.unwrap_or(now))).collect();
    let date = now.local.date();
    rows.iter().for_each(|(it, _)| _ = out.board.takes_book(it.symbol, it.board, date));
    let (current, others): (Vec<_>, Vec<_>) =
        rows.into_iter().partition(|(_, own)| own.trading_day == now.trading_day);
    let left_out =
        snapshot.end_open_day(others, latest.filter(|it| it.trading_day < now.trading_day), out)?;

    out.board.left_over_on = version.filter(|it| it.trading_day > now.trading_day).map(|it| it.date);
    let settlement = securities.map(|table| settlement(table, now.trading_day)).transpose()?.flatten();
    // A guess that the date is a day off is left to the user's calendar.
    if days.stated(date).is_some() || now.trading_day == date {
        let settlement = settlement.filter(|_| out.board.left_over_on.is_none());
        out.note(Note::Session { date, trading_day: now.trading_day, settlement });
    }
    describe(out)?;
    for (listed, _) in &current {
        snapshot.write(listed, now, true, out)?;
    }
    out.board.totals.latest = Some(now);
    unknown_boards.into_iter().for_each(|board| out.warn_of_unknown_board(board, date));
    if left_out > 0 {
        out.warn(format!(
            "rows with the totals of another day than {} are left out: {left_out}",
            now.trading_day
        ));
    }
    Ok(())
}

/// What `dataversion` says, unless its two dates contradict each other.
fn version(document: &Document<'_>) -> Result<Option<Session>> {
    let Some(Table { header, rows }) = document.table("dataversion")? else { return Ok(None) };
    let date = |name| {
        optional_date(rows[0].get(header.optional(&[name])?))
            .map_err(|cause| Error::new(cause).at_line(rows[0].line))
    };
    let trading_day = date("trade_session_date")?;
    let session = date("trade_date")?.map(|date| Session { date, trading_day: trading_day.unwrap_or(date) });
    Ok(session.filter(|session| session.date <= session.trading_day))
}

/// The settlement date of most bonds. A few settle later, for another currency's holiday. It is `None`
/// if the block is of a later day, whose settlement date would make holidays of the days between.
fn settlement(securities: &Table, trading_day: NaiveDate) -> Result<Option<NaiveDate>> {
    let columns = TermsColumns::find(&securities.header)?;
    let previous_day = securities.header.optional(&["PREVDATE"])?;
    let mut counts = BTreeMap::new();
    for row in main_rows(securities, columns.symbol, columns.board) {
        let is_ahead = row.get(previous_day).date().is_ok_and(|previous| previous >= trading_day);
        if let Ok(date) = row.get(columns.settlement).date() {
            *counts.entry(Some(date).filter(|_| !is_ahead)).or_insert(0) += 1;
        }
    }
    Ok(counts.into_iter().rev().max_by_key(|&(_, count)| count).and_then(|(date, _)| date))
}

impl Snapshot<'_> {
    /// The first row of each bond on each board that counts, and the boards that are unknown.
    fn rows<'a>(&self, market: &'a Table) -> (Vec<Listed<'a>>, Vec<&'a str>) {
        let (mut rows, mut unknown, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
        for row in &market.rows {
            let (symbol, board_id) = (row.get(self.columns.symbol).text, row.get(self.columns.board).text);
            // A row of the wrong width may have anything for its board, and is reported when it is read.
            let board = Board::named(if self.header.check_width(row).is_ok() { board_id } else { "" });
            if board == Board::UNKNOWN && seen.insert(("", board_id)) {
                unknown.push(board_id);
            } else if board.mode != Mode::Other && (symbol.is_empty() || seen.insert((symbol, board_id))) {
                rows.push(Listed { row, symbol, board_id, board });
            }
        }
        (rows, unknown)
    }

    /// Writes the last trades of the day that was `open`, from rows that have not turned to the new one.
    /// Gives the number of rows that have trades of any other day.
    fn end_open_day(
        &self,
        rows: Vec<(Listed<'_>, Moment)>,
        open: Option<Moment>,
        out: &mut Output,
    ) -> Result<usize> {
        let (late, others): (Vec<_>, Vec<_>) = rows
            .into_iter()
            .partition(|(_, own)| open.is_some_and(|open| open.trading_day == own.trading_day));
        if let Some(last) = late.iter().map(|(_, own)| *own).chain(open).max_by_key(|moment| moment.local) {
            late.iter().try_for_each(|(listed, _)| self.write(listed, last, false, out))?;
        }
        Ok(others.iter().filter(|(listed, _)| self.columns.has_traded(listed.row)).count())
    }

    fn write(&self, listed: &Listed<'_>, moment: Moment, with_quotes: bool, out: &mut Output) -> Result<()> {
        let Listed { row, .. } = *listed;
        let result = self.transaction(listed, moment, with_quotes, out);
        result.or_else(|reject| out.reject(row.line, row.get(self.columns.symbol), reject))
    }

    fn transaction(
        &self,
        listed: &Listed<'_>,
        moment: Moment,
        with_quotes: bool,
        out: &mut Output,
    ) -> Result<(), Reject> {
        let Listed { row, board_id, board, .. } = *listed;
        self.header.check_width(row)?;
        let symbol = row.get(self.columns.symbol).symbol()?;
        let instrument = out.listing(symbol)?.instrument;
        let has_book = out.board.takes_book(symbol, board, moment.local.date());
        let quotes = (has_book && with_quotes).then(|| self.columns.quotes(row)).transpose()?;

        let before = out.board.totals.of(symbol, board_id);
        let is_new_day = before.day != moment.trading_day;
        let mut now = if is_new_day { Trading::new(moment.trading_day) } else { before };
        now.in_auction = self.columns.is_in_auction(row);
        let is_news = now.in_auction != before.in_auction || (now.in_auction && is_new_day);
        let auction = (is_news && quotes.is_some()).then_some(Action::Auction { running: now.in_auction });
        // Nothing says which board's last trade is the later, so the others count for turnover only.
        let mode = if has_book { Mode::Main } else { Mode::Negotiated };
        let trade = self.columns.trade(row, board, mode, &mut now).unwrap_or_else(|cause| {
            // The quotes are still good, so no book is named.
            out.malformed(row.line, None, format!("{symbol}: {cause}"));
            None
        });
        out.board.totals.set(symbol, board_id, now);

        let best = quotes.into_iter().flat_map(|(bid, offer)| [(Side::Buy, bid), (Side::Sell, offer)]);
        let best = best.map(|(side, price)| Action::Best { side, price });
        let mut actions = auction.into_iter().chain(trade.map(|trade| trade.action())).chain(best).peekable();
        let time = self.zone.at(moment.local.date(), moment.local.time());
        while let Some(action) = actions.next() {
            out.push(
                Event { more: actions.peek().is_some(), ..Event::new(time, instrument, action) },
                row.line,
            );
        }
        Ok(())
    }
}
