//! Whole books, trades and statuses as events, whichever broker they come from.

mod books;
mod past_day;
mod trades;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;

use super::bond::{BondState, Book};
use super::leftovers::Leftovers;
use super::remarks::Remarks;
use super::time::FeedTime;
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Mode, Timestamp, Zone};
use crate::feed::Batch;
use crate::feed::output::Output;
use crate::reference::boards::Board;
use crate::reference::lots::Lots;

pub(super) const LOW_TURNOVER: &str = "turnover may be low";

/// In the order of asking: a status must be known before its book counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    Status,
    Book,
    Trades,
}

impl Topic {
    pub(super) const ALL: [Self; 3] = [Self::Status, Self::Book, Self::Trades];
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Age {
    Live,
    /// It came with a subscription, and may have been made long before.
    Initial,
    /// It was made before the subscription, perhaps on an earlier day.
    Existing,
}

pub(crate) struct Market {
    /// Stands for a file's name in reports.
    name: Arc<Path>,
    zone: Zone,
    /// The least time between two books of a bond.
    book_interval_ms: u32,
    out: Output,
    /// By instrument.
    bonds: Vec<BondState>,
    time: FeedTime,
    /// The date of the last message that was stamped.
    date: Option<NaiveDate>,
    today: Option<NaiveDate>,
    last_closed: Option<NaiveDate>,
    /// Some bond has news that waits for a time.
    is_behind: bool,
    leftovers: Leftovers,
    remarks: Remarks,
    messages: u64,
    counts: BTreeMap<&'static str, u64>,
}

/// What the source does with it.
impl Market {
    pub(crate) fn new(name: &str, zone: Zone, book_interval_ms: u32) -> Self {
        Self {
            name: Path::new(name).into(),
            zone,
            book_interval_ms,
            out: Output::new(None),
            bonds: Vec::new(),
            time: FeedTime::new(),
            date: None,
            today: None,
            last_closed: None,
            is_behind: false,
            leftovers: Leftovers::default(),
            remarks: Remarks::default(),
            messages: 0,
            counts: BTreeMap::new(),
        }
    }

    /// Takes an event of the journal, before any message. It `is_own` if this provider sent it.
    pub(crate) fn restore(&mut self, symbol: &str, event: &Event, is_own: bool) {
        self.time.stamp(event.time, true);
        let trade =
            event.action.traded().filter(|trade| is_own || matches!(trade.mode, Mode::Main | Mode::Late));
        let bond = (is_own || trade.is_some()).then(|| self.instrument(symbol).ok()).flatten();
        let Some(state) = bond.map(|bond| &mut self.bonds[bond.index()]) else { return };
        match (event.action, trade.and_then(|trade| trade.id)) {
            // Another feed's ids are not ours.
            _ if !is_own => state.counted.cover(event.time),
            (_, Some(id)) => state.counted.restore((self.zone.date(event.time), id.0.get())),
            (Action::Auction { running }, _) => {
                (state.auction, state.is_halted) = (Some((event.time, running)), running);
            }
            (Action::Level { .. } | Action::Clear, _) => state.book = Some((event.time, Book::Suspect(None))),
            _ => {}
        }
        self.is_behind = true;
    }

    pub(crate) fn set_lots(&mut self, lots: Lots) {
        self.out.lots = lots;
    }

    /// `today` is by the local clock. It stamps nothing, and only tells what is left over from an earlier day.
    pub(crate) fn set_dates(&mut self, today: NaiveDate, last_closed: Option<NaiveDate>) {
        if self.today.replace(today).is_some_and(|before| before != today) {
            self.bonds.iter_mut().for_each(|state| state.refusals = Default::default());
        }
        self.last_closed = last_closed;
    }

    /// For a message that is not text.
    pub(crate) fn reject_message(&mut self, cause: &str) {
        self.begin_message();
        self.malformed(None, cause);
    }

    pub(crate) fn take_batch(&mut self) -> Option<Batch> {
        self.write_waiting();
        self.out.take(&self.name, 0, &mut Vec::new())
    }

    pub(crate) fn take_log(&mut self) -> Vec<String> {
        std::mem::take(&mut self.remarks.log)
    }

    /// What has been counted since the last call.
    pub(crate) fn take_counts(&mut self) -> BTreeMap<&'static str, u64> {
        std::mem::take(&mut self.counts)
    }
}

/// What a protocol does with it.
impl Market {
    pub(super) fn list(&mut self, symbol: &str, board: &str) -> Result<Instrument> {
        let bond = self.instrument(symbol)?;
        let state = &mut self.bonds[bond.index()];
        if state.board != board {
            (state.board, state.refusals) = (board.to_owned(), Default::default());
        }
        Ok(bond)
    }

    /// A message's number stands for its line.
    pub(super) fn begin_message(&mut self) {
        self.write_waiting();
        self.messages += 1;
        self.count("messages");
    }

    /// It is not asked for again today.
    pub(super) fn refuse(&mut self, bond: Instrument, topic: Topic, cause: &str) {
        self.bonds[bond.index()].refusals[topic as usize] = Some(cause.to_owned());
        self.count("refusals");
        self.say_refusals(bond);
        if topic == Topic::Status {
            self.status(bond, true);
        }
    }

    pub(super) fn has_refused(&self, bond: Instrument, topic: Topic) -> bool {
        self.bonds[bond.index()].refusals[topic as usize].is_some()
    }

    /// The feed's latest time, unless its day has closed.
    pub(super) fn now(&self) -> Option<Timestamp> {
        self.time.latest().filter(|&latest| Some(self.date_of(latest)) > self.last_closed)
    }

    pub(super) fn date_of(&self, time: Timestamp) -> NaiveDate {
        self.zone.date(time)
    }

    pub(super) fn clock(&self, time: Timestamp) -> String {
        self.zone.local(time).format("%H:%M:%S").to_string()
    }

    pub(super) fn symbol(&self, bond: Instrument) -> &str {
        &self.out.symbols.names()[bond.index()]
    }

    /// For the log and the day's `quality.json`.
    pub(super) fn say(&mut self, subject: String, effect: &'static str) {
        self.remarks.say(subject, effect);
    }

    pub(super) fn log(&mut self, text: String) {
        if !self.remarks.log.contains(&text) {
            self.remarks.log.push(text);
        }
    }

    pub(super) fn count(&mut self, what: &'static str) {
        *self.counts.entry(what).or_default() += 1;
    }
}

impl Market {
    fn instrument(&mut self, symbol: &str) -> Result<Instrument> {
        let bond = self.out.listing(symbol)?.instrument;
        self.bonds.resize_with(self.out.symbols.names().len(), BondState::default);
        Ok(bond)
    }

    /// The event's time, or `None` if the message is of an earlier day.
    fn stamp(&mut self, made: Timestamp, age: Age) -> Option<Timestamp> {
        let (time, date) = (self.time.stamp(made, age == Age::Live), self.date_of(made));
        if self.date_of(time) != date {
            self.count("of_earlier_days");
            if age == Age::Live {
                self.say(
                    "some messages had an earlier date than the feed's".to_owned(),
                    "they were passed over",
                );
            }
            return None;
        }
        if self.date != Some(date) {
            self.start_date(date);
        }
        Some(time)
    }

    fn start_date(&mut self, date: NaiveDate) {
        // What was said before the first message, and still waits, is of this day.
        if self.date.replace(date).is_some() || self.remarks.warnings.is_empty() {
            self.remarks.start_day();
            self.bonds.iter_mut().for_each(|state| state.inconsistent_books = 0);
        }
        let subject = format!("a bond's book comes at most every {} ms", self.book_interval_ms);
        self.remarks.warnings.push(format!("{subject}, so L's maximum can miss a peak between two"));
        (0..self.bonds.len() as u32).for_each(|bond| self.say_refusals(Instrument(bond)));
    }

    fn say_refusals(&mut self, bond: Instrument) {
        let texts = [
            ("status", "its book counts in auctions too"),
            ("book", "it has no quotes and no L"),
            ("trades", "its turnover is missing"),
        ];
        for (cause, (topic, effect)) in self.bonds[bond.index()].refusals.clone().into_iter().zip(texts) {
            if let Some(cause) = cause {
                self.say(
                    format!("the provider refused the {topic} of {} with {cause}", self.symbol(bond)),
                    effect,
                );
            }
        }
    }

    fn lot(&self, bond: Instrument, time: Timestamp) -> u64 {
        self.out.lot(bond, &self.bonds[bond.index()].board, self.date_of(time))
    }

    fn mode(&mut self, bond: Instrument) -> Mode {
        let board = &self.bonds[bond.index()].board;
        let mode = Board::named(board).mode;
        if mode != Mode::Main {
            let subject = format!("{} is on {board}, which is not a known main board", self.symbol(bond));
            self.say(subject, "its book and prices are not used");
        }
        mode
    }

    /// A warning counts for the day of the event before it, so it needs an open day too.
    fn write_waiting(&mut self) {
        if let Some(now) = self.now() {
            self.catch_up_all(now);
            self.remarks.warnings.drain(..).for_each(|text| self.out.warn(text));
        }
    }

    fn catch_up_soon(&mut self, bond: Instrument) {
        match self.now() {
            Some(now) => self.catch_up(bond, now),
            None => self.is_behind = true,
        }
    }

    fn catch_up_all(&mut self, time: Timestamp) {
        if std::mem::take(&mut self.is_behind) {
            (0..self.bonds.len() as u32).for_each(|bond| self.catch_up(Instrument(bond), time));
        }
    }

    fn catch_up(&mut self, bond: Instrument, time: Timestamp) {
        while let Some(action) = self.bonds[bond.index()].catch_up(time, self.zone) {
            self.push(Event::new(time, bond, action));
        }
    }

    fn push(&mut self, event: Event) {
        self.out.push(event, self.line());
    }

    fn line(&self) -> u64 {
        self.messages.max(1)
    }
}
