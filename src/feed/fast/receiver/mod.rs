//! Packets of all feeds in, events out. The same packets always give the same events.

mod recovery;
mod trades;

use std::collections::BTreeMap;
use std::net::SocketAddrV4;
use std::ops::Range;
use std::sync::Arc;

use chrono::{NaiveDate, NaiveTime};
use rustc_hash::FxHashMap;

use super::addresses::Addresses;
use super::arbiter::{Arbiter, Progress, Released};
use super::book::{Book, Position};
use super::fields::Text;
use super::lots::sized_in_bonds;
use super::packet::{Body, Entry, Fragment, Increment, Packet, Security};
use super::{Boards, Feed, Health};
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Timestamp, Zone};
use crate::feed::output::Output;

/// The `TradSesStatus` of a session that goes as usual.
const USUAL_SESSION: i64 = 100;
const MAX_SESSIONS: usize = 1_024;

const NUMBERED_FEEDS: [Feed; 2] = [Feed::Orders, Feed::Trades];

pub(super) struct Receiver {
    zone: Zone,
    boards: Boards,
    pub(super) health: Arc<Health>,
    date: Option<NaiveDate>,
    /// When that date began.
    midnight: Timestamp,
    progress: Progress,
    pub(super) addresses: Addresses,
    /// Each board's last `TradSesStatus`, which every line of every feed repeats.
    sessions: FxHashMap<Text, i64>,
    trades: recovery::Recovery,
    /// For [`NUMBERED_FEEDS`].
    arbiters: [Arbiter; 2],
    /// The last packet of the orders feed that was lost, or held an unreadable entry.
    last_lost: u32,
    books: BTreeMap<Instrument, Book>,
    /// How many symbols there were at the first packet, from earlier captures or before a restart.
    earlier_symbols: Option<usize>,
    /// The latest event's time. The feeds are not in step with each other, and time must not go back.
    now: Timestamp,
    /// The number of the datagram in hand, which stands for a line.
    line: u64,
    actions: Vec<Action>,
    /// The last event, until the next shows whether it ends its transaction.
    open: Option<Event>,
}

impl Receiver {
    pub(super) fn new(zone: Zone, boards: Boards) -> Self {
        Self {
            zone,
            boards,
            health: Arc::default(),
            date: None,
            progress: Progress { packets: 0, sent: Timestamp::MIN },
            midnight: Timestamp::MIN,
            addresses: Addresses::default(),
            sessions: FxHashMap::default(),
            trades: recovery::Recovery::default(),
            arbiters: Default::default(),
            last_lost: 0,
            books: BTreeMap::new(),
            earlier_symbols: None,
            now: Timestamp::MIN,
            line: 0,
            actions: Vec::new(),
            open: None,
        }
    }

    /// Takes the datagram numbered `line`, which was sent `to` an address, or why it is unreadable.
    pub(super) fn receive(
        &mut self,
        to: SocketAddrV4,
        packet: Result<Packet, String>,
        line: u64,
        out: &mut Output,
    ) -> Result<()> {
        self.line = line;
        self.earlier_symbols.get_or_insert(out.symbols.names().len());
        self.health.packets.raise();
        match packet {
            Ok(packet) => self.route(to, packet, out)?,
            Err(detail) => self.malformed(None, detail, out),
        }
        self.release(self.progress, out)
    }

    /// Stops waiting for missing packets.
    pub(super) fn finish(&mut self, out: &mut Output) -> Result<()> {
        self.release(Progress::END, out)?;
        self.end_transaction(out);
        Ok(())
    }

    fn route(&mut self, to: SocketAddrV4, packet: Packet, out: &mut Output) -> Result<()> {
        self.progress.packets += 1;
        if let Body::Session(board, Some(status)) = packet.body {
            self.note_session(board, status, out);
        }
        let Some(feed) = self.feed_of(to, &packet) else {
            self.end_transaction(out);
            return Ok(());
        };
        let date = Some(self.zone.date(packet.sent));
        if date < self.date {
            self.health.duplicates.raise();
            return Ok(());
        } else if date > self.date {
            self.start_date(packet.sent, out)?;
        }
        self.progress.sent = self.progress.sent.max(packet.sent);
        if !NUMBERED_FEEDS.contains(&feed) {
            return self.take(packet, out);
        }
        if self.arbiters[feed as usize].is_restarted_by(&packet) {
            self.restart(feed, packet.sent, out)?;
        }
        if !self.arbiters[feed as usize].offer(packet, self.progress) {
            self.health.duplicates.raise();
        }
        Ok(())
    }

    /// The feed that takes the packet, if any does. A number that no feed is sure to own is remembered.
    fn feed_of(&mut self, to: SocketAddrV4, packet: &Packet) -> Option<Feed> {
        let own = packet.body.feed();
        if let Some(feed) = own {
            self.addresses.learn(to, feed);
        }
        // A heartbeat goes through its feed's arbiter, so that it reveals a loss before it.
        let is_filler = matches!(packet.body, Body::Heartbeat | Body::Session(..));
        let feed = own.or_else(|| {
            self.addresses.only_feed(to).filter(|feed| is_filler && NUMBERED_FEEDS.contains(feed))
        });
        if matches!(feed, None | Some(Feed::Status)) {
            self.addresses.remember(to, packet.seq, packet.sent);
        }
        feed
    }

    fn note_session(&mut self, board: Text, status: i64, out: &mut Output) {
        if self.sessions.len() >= MAX_SESSIONS {
            self.sessions.clear();
        }
        if self.sessions.insert(board, status) != Some(status) && status != USUAL_SESSION {
            let board = board.name().map(|name| format!(" on {name}")).unwrap_or_default();
            out.warn(format!(
                "the exchange reports TradSesStatus {status}{board}; the usual is {USUAL_SESSION}"
            ));
        }
    }

    fn start_date(&mut self, time: Timestamp, out: &mut Output) -> Result<()> {
        self.finish(out)?;
        let date = self.zone.date(time);
        (self.date, self.midnight) = (Some(date), self.zone.at(date, NaiveTime::MIN));
        (self.arbiters, self.last_lost) = Default::default();
        self.books.values_mut().for_each(|book| book.start_date(&self.health));
        self.start_trades(time, out);
        Ok(())
    }

    fn restart(&mut self, feed: Feed, time: Timestamp, out: &mut Output) -> Result<()> {
        self.finish(out)?;
        self.arbiters[feed as usize] = Arbiter::default();
        if feed == Feed::Orders {
            self.last_lost = 0;
            self.update_all(time, out, Book::break_off);
        } else {
            self.restart_trades(time, out);
        }
        Ok(())
    }

    /// Takes every packet that is due.
    fn release(&mut self, progress: Progress, out: &mut Output) -> Result<()> {
        for feed in NUMBERED_FEEDS {
            while let Some(Released { lost, packet }) = self.next_due(feed, progress) {
                if !lost.is_empty() {
                    self.lose(feed, lost, packet.first_time(), out);
                }
                self.take(packet, out)?;
            }
        }
        self.recover(progress, out)
    }

    fn next_due(&mut self, feed: Feed, progress: Progress) -> Option<Released> {
        let next_free =
            |seq, since: Option<_>| self.addresses.next_free(feed, seq, since.unwrap_or(self.midnight));
        self.arbiters[feed as usize].release(progress, next_free)
    }

    fn lose(&mut self, feed: Feed, lost: Range<u64>, time: Timestamp, out: &mut Output) {
        self.health.gaps.raise();
        let (first, last) = (lost.start, (lost.end - 1) as u32);
        if feed == Feed::Orders {
            self.last_lost = last;
            self.update_all(time, out, |book, _| book.doubt());
        } else {
            self.lose_trades((first, last), time, out);
        }
    }

    fn take(&mut self, packet: Packet, out: &mut Output) -> Result<()> {
        match packet.body {
            Body::Orders(entries) => entries.iter().try_for_each(|entry| self.take_increment(entry, out))?,
            // The transaction stays open, as the next packet may show what the trade did to the book.
            Body::Trades(entries) if !entries.is_empty() => {
                return entries.iter().try_for_each(|entry| self.take_trade(entry, out));
            }
            Body::Snapshot(fragment) => self.take_fragment(packet.seq, packet.sent, fragment, out)?,
            Body::TradeSnapshot(list) => {
                self.take_status(list.security, packet.sent, list.status, out)?;
                self.take_trade_list((packet.sent, packet.seq), &list, out)?;
            }
            Body::Status(security, status) => self.take_status(security, packet.sent, status, out)?,
            Body::Trades(_) | Body::Heartbeat | Body::Session(..) | Body::Other => {}
        }
        self.end_transaction(out);
        Ok(())
    }

    fn take_increment(&mut self, entry: &Entry<Increment>, out: &mut Output) -> Result<()> {
        let Security { symbol, board } = entry.security;
        if entry.content == Ok(Increment::EmptyBook) && symbol.bytes().is_empty() {
            self.update_all(entry.time, out, |book, actions| {
                if board.bytes().is_empty() || board == book.board {
                    book.start_again(actions);
                }
            });
        } else if let Some(instrument) = self.main_instrument(entry.security, entry.time, out)? {
            if let Err(detail) = entry.content {
                self.last_lost = self.arbiters[Feed::Orders as usize].last_seq();
                self.malformed(Some(instrument), detail.to_owned(), out);
            }
            self.update(instrument, entry.time, out, |book, actions| book.take_increment(entry, actions));
        }
        Ok(())
    }

    fn take_status(
        &mut self,
        security: Security,
        sent: Timestamp,
        status: Option<i64>,
        out: &mut Output,
    ) -> Result<()> {
        // Statuses come for every board, and most are of none that is read.
        if status.is_some()
            && self.boards.rank(security.board).is_some()
            && let Some(instrument) = self.main_instrument(security, sent, out)?
        {
            self.update(instrument, sent, out, |book, _| book.take_status(sent, status));
        }
        Ok(())
    }

    fn take_fragment(&mut self, seq: u32, sent: Timestamp, part: Fragment, out: &mut Output) -> Result<()> {
        let Some(instrument) = self.main_instrument(part.security, sent, out)? else { return Ok(()) };
        if let Err(detail) = part.orders {
            self.malformed(None, format!("a snapshot with {detail}"), out);
        }
        let last_taken = self.arbiters[Feed::Orders as usize].last_seq();
        let orders = Position { last_taken, last_lost: self.last_lost };
        let addresses = std::mem::take(&mut self.addresses);
        let next_free = |seq, since| addresses.next_free(Feed::Snapshots, seq, since);
        self.update(instrument, sent, out, |book, actions| {
            book.take_fragment((seq, sent), part, orders, next_free, actions);
        });
        self.addresses = addresses;
        Ok(())
    }

    fn instrument(&mut self, security: Security, out: &mut Output) -> Result<Option<Instrument>> {
        let Some(symbol) = security.symbol.name() else {
            self.malformed(None, format!("the unreadable Symbol {:?}", security.symbol), out);
            return Ok(None);
        };
        Ok(Some(out.listing(symbol)?.instrument))
    }

    /// The bond, if this is the board that its book is read from.
    fn main_instrument(
        &mut self,
        security: Security,
        time: Timestamp,
        out: &mut Output,
    ) -> Result<Option<Instrument>> {
        let board = security.board;
        let Some(rank) = self.boards.rank(board) else {
            self.health.other_boards.raise();
            if let Some(name) = board.name().filter(|_| self.boards.is_unknown(board)) {
                out.warn_of_unknown_board(name, self.zone.date(time));
            }
            return Ok(None);
        };
        let Some(instrument) = self.instrument(security, out)? else { return Ok(None) };
        let is_earlier = Some(instrument.index()) < self.earlier_symbols;
        let present = self.books.entry(instrument).or_insert_with(|| Book::new(board, is_earlier)).board;
        if present == board {
            return Ok(Some(instrument));
        }
        if self.boards.rank(present) <= Some(rank) {
            self.health.other_boards.raise();
            return Ok(None);
        }
        self.update(instrument, time, out, |book, actions| book.move_to(board, actions));
        Ok(Some(instrument))
    }

    fn update_all(
        &mut self,
        time: Timestamp,
        out: &mut Output,
        change: impl Fn(&mut Book, &mut Vec<Action>),
    ) {
        for instrument in self.books.keys().copied().collect::<Vec<_>>() {
            self.update(instrument, time, out, &change);
        }
        self.end_transaction(out);
    }

    fn update(
        &mut self,
        instrument: Instrument,
        time: Timestamp,
        out: &mut Output,
        change: impl FnOnce(&mut Book, &mut Vec<Action>),
    ) {
        let mut actions = std::mem::take(&mut self.actions);
        if let Some(book) = self.books.get_mut(&instrument) {
            change(book, &mut actions);
            book.report(&self.health, &mut actions);
            let board = book.board;
            actions.drain(..).for_each(|action| self.emit(time, (instrument, board), action, out));
        }
        self.actions = actions;
    }

    /// Successive events with one bond and one time are a transaction.
    fn emit(
        &mut self,
        time: Timestamp,
        (instrument, board): (Instrument, Text),
        mut action: Action,
        out: &mut Output,
    ) {
        self.now = self.now.max(time);
        if out.lots.has_large() {
            let lot = out.lot(instrument, board.name().unwrap_or_default(), self.zone.date(self.now));
            action = sized_in_bonds(action, lot).unwrap_or(Action::Gap);
        }
        if let Some(mut last) = self.open.replace(Event::new(self.now, instrument, action)) {
            last.more = (last.time, last.instrument) == (self.now, instrument);
            out.push(last, self.line);
        }
    }

    fn end_transaction(&mut self, out: &mut Output) {
        if let Some(last) = self.open.take() {
            out.push(last, self.line);
        }
    }

    fn malformed(&self, instrument: Option<Instrument>, detail: String, out: &mut Output) {
        self.health.malformed.raise();
        out.malformed(self.line, instrument, detail);
    }
}
