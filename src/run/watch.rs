//! Notes what the live service keeps of a day: its updates, its curves, its trades, and each bond as it
//! stood at the end of each minute. It goes by the feed's clock, so the same events give the same notes.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::updates::Topics;
use crate::curve::Curve;
use crate::engine::{Engine, Update};
use crate::event::{Action, Event, Fault, Instrument, NANOS_PER_SECOND, Timestamp, TradeId, Traded};

/// How often a bond is sampled, at most. Each sample costs a walk of its book.
pub(crate) const SAMPLE_EVERY_S: u32 = 60;

/// What has been noted since it was last taken.
#[derive(Debug, Default)]
pub(crate) struct Observed {
    /// The symbols of the next instruments.
    pub(crate) symbols: Vec<String>,
    pub(crate) days: Vec<ObservedDay>,
}

#[derive(Debug)]
pub(crate) struct ObservedDay {
    pub(crate) date: NaiveDate,
    /// The feed's time, or `None` if the day has ended.
    pub(crate) now: Option<Timestamp>,
    pub(crate) entries: Entries,
}

#[derive(Debug, Default)]
pub(crate) struct Entries {
    pub(crate) updates: Vec<Update>,
    pub(crate) curves: Vec<(Timestamp, Curve)>,
    pub(crate) samples: Vec<Sample>,
    pub(crate) trades: Vec<(Timestamp, String, Traded)>,
}

/// A bond after all the events up to `time`.
#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct Sample {
    pub(crate) time: Timestamp,
    pub(crate) symbol: String,
    pub(crate) price: Option<f64>,
    pub(crate) yield_pct: Option<f64>,
    /// Only if its yield can be compared with the curve's.
    pub(crate) duration_years: Option<f64>,
    pub(crate) l: Option<f64>,
}

/// What a checkpoint keeps of the open day.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct WatchedDay {
    is_open: bool,
    has_sizes: bool,
    /// By instrument.
    bonds: Vec<WatchedBond>,
}

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
struct WatchedBond {
    is_changed: bool,
    last_trade: Option<TradeId>,
}

#[derive(Debug, Default)]
pub(super) struct Watch {
    pub(super) day: WatchedDay,
    entries: Entries,
    ended: Vec<ObservedDay>,
    symbols_named: usize,
    /// The present event's trade, if it has one, does not count.
    is_void: bool,
}

impl Observed {
    pub(crate) fn count(&self) -> usize {
        let count = |Entries { updates, curves, samples, trades }: &Entries| {
            updates.len() + curves.len() + samples.len() + trades.len()
        };
        self.days.iter().map(|day| count(&day.entries)).sum()
    }
}

impl Watch {
    pub(super) fn before(&mut self, engine: &mut Engine, event: &Event) {
        self.is_void = false;
        let may_end_session = event.time >= engine.midnight() || matches!(event.action, Action::Close);
        if may_end_session {
            self.before_close(engine);
        } else if engine.now().is_some_and(|now| event.time > end_of_minute(now)) {
            self.sample(engine);
        }
    }

    /// A session's end empties every book.
    pub(super) fn before_close(&mut self, engine: &mut Engine) {
        self.sample(engine);
        self.touch_all();
    }

    pub(super) fn update(&mut self, update: &Update, topics: Topics) {
        match *update {
            Update::Curve { time, curve } => self.entries.curves.push((time, curve)),
            // A fill of an unknown order is refused by the book, and is a trade all the same.
            Update::Fault { fault: Fault::MalformedRow | Fault::TimeWentBack, refused, .. } => {
                self.is_void |= refused
            }
            _ => {}
        }
        if topics.include(update) {
            self.entries.updates.push(update.clone());
        }
    }

    pub(super) fn after(&mut self, engine: &Engine, event: &Event) {
        if !self.day.is_open && engine.date().is_some() {
            self.day.is_open = true;
            self.entries.curves.extend(engine.now().zip(engine.curve()));
        }
        let traded = event.action.traded().filter(|_| !self.is_void);
        let Some((bond, traded)) = self.touch(engine, event.instrument).zip(traded) else { return };
        let is_other_side =
            traded.id.is_some() && std::mem::replace(&mut bond.last_trade, traded.id) == traded.id;
        if !is_other_side {
            self.entries.trades.push((event.time, engine.symbol(event.instrument).to_owned(), traded));
        }
    }

    pub(super) fn mark_changed(&mut self, engine: &Engine, instrument: Instrument) {
        self.touch(engine, instrument);
    }

    pub(super) fn end_day(&mut self, date: NaiveDate) {
        self.day = WatchedDay::default();
        self.ended.push(ObservedDay { date, now: None, entries: std::mem::take(&mut self.entries) });
    }

    pub(super) fn take(&mut self, engine: &Engine) -> Observed {
        let (mut days, entries) = (std::mem::take(&mut self.ended), std::mem::take(&mut self.entries));
        days.extend(engine.date().map(|date| ObservedDay { date, now: engine.now(), entries }));
        let symbols = engine.symbols()[self.symbols_named..].to_vec();
        self.symbols_named += symbols.len();
        Observed { symbols, days }
    }

    /// `None` for an instrument without a book.
    fn touch(&mut self, engine: &Engine, instrument: Instrument) -> Option<&mut WatchedBond> {
        engine.book(instrument)?;
        if self.day.bonds.len() <= instrument.index() {
            self.day.bonds.resize(instrument.index() + 1, WatchedBond::default());
        }
        let bond = &mut self.day.bonds[instrument.index()];
        bond.is_changed = true;
        Some(bond)
    }

    pub(super) fn touch_all(&mut self) {
        self.day.bonds.iter_mut().for_each(|bond| bond.is_changed = true);
    }

    #[cold]
    fn sample(&mut self, engine: &mut Engine) {
        let Some(time) = engine.now().map(end_of_minute) else { return };
        // The day's first sizes give every empty book an L of 0.
        if !self.day.has_sizes && engine.has_sizes() {
            self.day.has_sizes = true;
            self.touch_all();
        }
        for (bond, number) in self.day.bonds.iter_mut().zip(0..).filter(|(bond, _)| bond.is_changed) {
            // A bond inside a transaction is passed over: the event that ends it will touch it again.
            bond.is_changed = false;
            let Some(now) = engine.bond_now(Instrument(number), 0, self.day.has_sizes) else { continue };
            let mark = now.day.mark.as_ref();
            self.entries.samples.push(Sample {
                time,
                price: mark.map(|mark| mark.quote.price.pct()),
                yield_pct: mark.map(|mark| mark.quote.yield_pct),
                duration_years: (mark.filter(|mark| mark.comparable_flows.is_some()))
                    .map(|mark| mark.quote.duration_years),
                l: now.l,
                symbol: now.day.symbol,
            });
        }
    }
}

/// `time` itself, if it is a whole minute.
fn end_of_minute(time: Timestamp) -> Timestamp {
    const MINUTE_NS: i64 = SAMPLE_EVERY_S as i64 * NANOS_PER_SECOND;
    time.plus_ns((MINUTE_NS - time.0.rem_euclid(MINUTE_NS)) % MINUTE_NS)
}
