//! The books as the feed has built them, through all the files of a run.
//!
//! The engine empties its books on each new date, but this feed's orders rest until it removes them.
//! So they are entered again, as plain events, which a journal or a converted file keeps like any other.

use std::ops::Range;

use chrono::NaiveTime;
use rustc_hash::FxHashMap;

use crate::book::Book;
use crate::event::{Action, Event, Instrument, Timestamp, Zone};

#[derive(Default)]
pub(in crate::feed) struct Books {
    by_instrument: FxHashMap<Instrument, Mirror>,
    /// The first book that did not start with a clear, and so may hold orders from before the run.
    pub(in crate::feed) first_uncleared: Option<Instrument>,
    /// A reader that only looks for a file's first time does not know which symbols are wanted.
    pub(in crate::feed) allows_mixing: bool,
}

/// Order ids hold within one source. A file may lack either column.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Source {
    pub(super) publisher: Option<u64>,
    pub(super) id: Option<u64>,
}

/// A publisher and one of its channels.
pub(super) type Channel = (Option<u64>, Option<u64>);

pub(super) struct Mirror {
    book: Book,
    source: Source,
    channel: Option<u64>,
    /// The date of its last row.
    date: Range<Timestamp>,
    latest: Timestamp,
    /// It has had a fault, and has not been empty since.
    is_in_doubt: bool,
    pub(super) in_transaction: bool,
}

impl Books {
    /// The book of `event`, which a first row opens for its own source.
    pub(super) fn of(
        &mut self,
        event: &Event,
        source: Source,
        channel: impl FnOnce() -> Option<u64>,
    ) -> &mut Mirror {
        self.by_instrument.entry(event.instrument).or_insert_with(|| {
            if event.action != Action::Clear {
                self.first_uncleared.get_or_insert(event.instrument);
            }
            Mirror::new(source, channel())
        })
    }

    pub(super) fn get(&self, instrument: Instrument) -> Option<&Mirror> {
        self.by_instrument.get(&instrument)
    }

    pub(super) fn get_mut(&mut self, instrument: Instrument) -> Option<&mut Mirror> {
        self.by_instrument.get_mut(&instrument)
    }

    pub(super) fn doubt(&mut self, instrument: Instrument) {
        self.by_instrument.entry(instrument).and_modify(|mirror| mirror.is_in_doubt = true);
    }

    /// Casts doubt on a channel's books. Gives those whose orders the engine holds at `time`.
    pub(super) fn doubt_channel(&mut self, channel: Channel, time: Timestamp) -> Vec<Instrument> {
        let mut held = Vec::new();
        for (&instrument, mirror) in &mut self.by_instrument {
            if (mirror.source.publisher, mirror.channel) == channel && !mirror.book.is_empty() {
                mirror.is_in_doubt = true;
                held.extend(mirror.date.contains(&time).then_some(instrument));
            }
        }
        held
    }
}

impl Mirror {
    fn new(source: Source, channel: Option<u64>) -> Self {
        Self {
            book: Book::default(),
            source,
            channel,
            date: Timestamp::MIN..Timestamp::MIN,
            latest: Timestamp::MIN,
            is_in_doubt: false,
            in_transaction: false,
        }
    }

    pub(super) fn source(&self) -> Source {
        self.source
    }

    /// Gives the book to another source. False if the two would have orders in it at once. Databento's
    /// ids may change from day to day.
    pub(super) fn hand_over(&mut self, event: &Event, source: Source, channel: Option<u64>) -> bool {
        let is_free = self.book.is_empty() || event.action == Action::Clear || event.time >= self.date.end;
        let follows = is_free && event.time >= self.latest;
        if follows {
            *self = Self::new(source, channel);
        }
        follows
    }

    /// Applies a row. Gives the transaction that must come before it, which is empty unless the row is
    /// the book's first of a new date. Only that row tells whether the venue has kept the orders.
    pub(super) fn apply(&mut self, event: &Event, zone: Zone) -> Vec<Event> {
        let mut restated = Vec::new();
        if !self.date.contains(&event.time) {
            if event.time >= self.date.end && event.action != Action::Clear && !self.book.is_empty() {
                restated = self.restate(event);
            }
            let (date, start) = (zone.date(event.time), |date| zone.at(date, NaiveTime::MIN));
            self.date = start(date)..date.succ_opt().map_or(Timestamp::MAX, start);
        }
        self.is_in_doubt |= self.book.apply(event).is_err();
        self.is_in_doubt = self.is_in_doubt && !self.book.is_empty();
        (self.latest, self.in_transaction) = (event.time, event.more);
        restated
    }

    #[cold]
    fn restate(&self, next: &Event) -> Vec<Event> {
        let mut orders = Vec::from_iter(self.book.orders());
        orders.sort_by_key(|&(order, ..)| order.0);
        let entries = orders.into_iter().map(|(order, side, limit, qty)| match limit {
            Some(price) => Action::Add { side, order, price, qty },
            None => Action::Market { side, order, qty },
        });
        let actions =
            [Action::Clear].into_iter().chain(entries).chain(self.is_in_doubt.then_some(Action::Gap));
        let mut events = Vec::from_iter(actions.map(|action| Event { action, more: true, ..*next }));
        if let Some(last) = events.last_mut() {
            last.more = self.in_transaction;
        }
        events
    }
}
