//! Trades, each counted once: from their own feed, or from its snapshots if they were lost.

use super::Receiver;
use super::recovery::{Found, Loss, Recovery};
use crate::error::Result;
use crate::event::{Mode, Timestamp, Traded};
use crate::feed::fast::Feed;
use crate::feed::fast::arbiter::{MIN_WAIT_NS, Progress};
use crate::feed::fast::boards::foreign_currency;
use crate::feed::fast::cycle::Place;
use crate::feed::fast::packet::{Entry, Security, Trade, TradeList};
use crate::feed::output::Output;

/// Beyond this many, the oldest trade waits no longer.
const MAX_WAITING: usize = 65_536;

impl Receiver {
    pub(super) fn take_trade(&mut self, entry: &Entry<Trade>, out: &mut Output) -> Result<()> {
        let Security { board, .. } = entry.security;
        let is_negotiated = self.boards.is_negotiated(board);
        let main = if is_negotiated { None } else { self.main_instrument(entry.security, entry.time, out)? };
        // A bond's other main boards have no book here, and count for turnover only.
        let is_other_main = || self.boards.rank(board).is_some() && entry.security.symbol.name().is_some();
        match main {
            Some(_) => self.count(entry, Mode::Main, out),
            None if is_negotiated || is_other_main() => self.count(entry, Mode::Negotiated, out),
            None => Ok(()),
        }
    }

    /// Writes the trade, unless its id has been counted.
    fn count(&mut self, entry: &Entry<Trade>, mode: Mode, out: &mut Output) -> Result<()> {
        let Security { symbol, board } = entry.security;
        let Some(instrument) = self.instrument(entry.security, out)? else { return Ok(()) };
        match entry.content {
            Ok(Trade { id, price, qty, value }) => {
                if self.date.zip(id).is_none_or(|(date, id)| out.fast_trades.insert(date, symbol, id)) {
                    let trade = Traded { price, qty, id, mode, value, currency: foreign_currency(board) };
                    self.emit(entry.time, (instrument, board), trade.action(), out);
                }
            }
            // The book is none the worse for it.
            Err(detail) => self.malformed(None, detail.to_owned(), out),
        }
        Ok(())
    }

    /// Starts a date. Trades of it that were counted before show that some may have been missed since.
    pub(super) fn start_trades(&mut self, time: Timestamp, out: &Output) {
        let is_resumed = self.date.is_some_and(|date| out.fast_trades.has_date(date));
        self.reset_trades(is_resumed.then_some(Loss { trades_seq: 0, time }));
    }

    /// The feed counts from 1 again, and what it sent before that is not known.
    pub(super) fn restart_trades(&mut self, time: Timestamp, out: &mut Output) {
        self.reset_trades(Some(Loss { trades_seq: u32::MAX, time }));
        out.warn(low_turnover("the trades feed has restarted"));
    }

    pub(super) fn lose_trades(&mut self, (first, last): (u64, u32), time: Timestamp, out: &mut Output) {
        let loss = Loss { trades_seq: last, time };
        // The snapshots may have been quicker than the wait for the packets.
        if !self.trades.last_cycle.is_some_and(|cycle| loss.is_covered_by(cycle)) {
            self.set_loss(Some(loss));
            let cause = format!("packets {first} to {last} of the trades feed missing");
            out.malformed(self.line, None, low_turnover(&cause));
        }
    }

    pub(super) fn take_trade_list(&mut self, place: Place, list: &TradeList, out: &mut Output) -> Result<()> {
        let Security { symbol, board } = list.security;
        let is_read = self.boards.rank(board).is_some() || self.boards.is_negotiated(board);
        let mut is_usable = true;
        // A session may list the trades of its trading day's earlier dates.
        let midnight = self.midnight;
        for entry in list.trades.iter().filter(|entry| is_read && entry.time >= midnight) {
            match entry.content.map(|trade| self.date.zip(trade.id)) {
                Ok(Some((date, id))) if out.fast_trades.contains(date, symbol, id) => {}
                Ok(Some(_)) => self.trades.waiting.push_back(Found {
                    entry: Entry { time: place.0, ..*entry },
                    trades_seq: list.trades_seq.unwrap_or(u32::MAX),
                    is_recent: place.0.ns_since(entry.time) < MIN_WAIT_NS,
                }),
                // Nothing tells whether it has been counted.
                Ok(None) => is_usable = false,
                Err(detail) => {
                    self.malformed(None, format!("a snapshot of trades with {detail}"), out);
                    is_usable = false;
                }
            }
        }
        self.recover(self.progress, out)?;
        if is_usable {
            self.follow_cycle(place, list, out);
        }
        Ok(())
    }

    fn follow_cycle(&mut self, place: Place, list: &TradeList, out: &mut Output) {
        let trades_seq = list.trades_seq.unwrap_or(self.arbiters[Feed::Trades as usize].last_seq());
        let next_free = |seq, since| self.addresses.next_free(Feed::TradeSnapshots, seq, since);
        let Some(cycle) = self.trades.cycle.add(place, (list, trades_seq), next_free) else { return };
        self.trades.last_cycle = Some(cycle);
        if self.trades.loss.is_some_and(|loss| loss.is_covered_by(cycle)) {
            self.set_loss(None);
            out.warn("a whole cycle of trade snapshots has passed, so the lost trades are recovered");
        }
    }

    /// Counts the snapshots' trades that their own feed will not bring, for turnover only.
    pub(super) fn recover(&mut self, now: Progress, out: &mut Output) -> Result<()> {
        while let Some(Found { entry, .. }) = self.next_overdue(now) {
            let key = self.date.zip(entry.content.ok().and_then(|trade| trade.id));
            if !key.is_some_and(|(date, id)| out.fast_trades.contains(date, entry.security.symbol, id)) {
                self.health.recovered_trades.raise();
                self.count(&entry, Mode::Negotiated, out)?;
                self.end_transaction(out);
            }
        }
        Ok(())
    }

    fn next_overdue(&mut self, now: Progress) -> Option<Found> {
        let (feed, is_full) =
            (&self.arbiters[Feed::Trades as usize], self.trades.waiting.len() > MAX_WAITING);
        self.trades.waiting.pop_front_if(|found| {
            let may_be_on_its_way = found.is_recent && now.sent < found.entry.time.plus_ns(MIN_WAIT_NS);
            is_full || feed.last_seq() >= found.trades_seq || !(feed.is_holding() || may_be_on_its_way)
        })
    }

    fn set_loss(&mut self, loss: Option<Loss>) {
        match (std::mem::replace(&mut self.trades.loss, loss), loss) {
            (None, Some(_)) => self.health.losses_of_trades.raise(),
            (Some(_), None) => self.health.losses_of_trades.lower(),
            _ => {}
        }
    }

    fn reset_trades(&mut self, loss: Option<Loss>) {
        self.trades = Recovery { loss: self.trades.loss, ..Recovery::default() };
        self.set_loss(loss);
    }
}

fn low_turnover(cause: &str) -> String {
    format!("{cause}; turnover may be low until a whole cycle of trade snapshots has passed")
}
