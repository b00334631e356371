//! Event in, updates out: it takes each event through `book`, `liquidity` and `curve`, and closes the day.
//!
//! It is synchronous and has one writer. It reads no clock, does no I/O and starts no thread.
//! `checkpoint`, `explain`, `shard` and `view` serve the layers above; the rest does not need them.

mod ahead;
#[cfg(feature = "files")]
mod amend;
mod base;
mod bond_day;
#[cfg(feature = "files")]
mod checkpoint;
mod day;
mod day_prices;
mod explain;
mod listing;
mod opening;
mod probe;
mod published;
mod ranking;
mod registry;
mod result;
mod route;
mod settings;
#[cfg(feature = "files")]
mod shard;
mod stream;
mod update;
mod view;

use std::hint::cold_path;

use chrono::{NaiveDate, NaiveTime};

#[cfg(feature = "files")]
pub(crate) use checkpoint::{ENGINE_STATE_VERSION, WholeSettings};
use day::Day;
pub(crate) use day_prices::DayPrices;
pub(crate) use opening::Openings;
pub(crate) use probe::{Probe, Stage};
use registry::Registry;
pub use result::{BondResult, CurveResult, DayResult};
pub(crate) use result::{Depth, Mark};
pub use settings::Settings;
pub(crate) use settings::{SettlementDays, parse_over};
#[cfg(feature = "files")]
pub(crate) use shard::{DayPart, Shard};
pub use update::Update;
pub(crate) use view::{BondNow, CurveNow, LevelNow};

use crate::bond::Bond;
use crate::book::Book;
use crate::curve::{Curve, CurveState};
use crate::event::{Action, Event, Fault, Instrument, Timestamp};

/// Keeps the books, the curve and each bond's liquidity up to date with a stream of events.
///
/// It is synchronous, reads no clock and does no I/O, so the same events always give the same
/// results. Once its books have reached their size it allocates nothing. The [crate's front
/// page](crate) has an example.
#[derive(Debug)]
pub struct Engine {
    settings: Settings,
    registry: Registry,
    openings: Openings,
    day: Option<Day>,
    last_closed: Option<NaiveDate>,
    /// The latest time of any event.
    now: Timestamp,
    /// When the calendar date of `now` ends.
    midnight: Timestamp,
    streams_liquidity: bool,
    keeps_unknown_books: bool,
    route: route::Route,
}

impl Engine {
    /// An engine with no bonds and no curve.
    pub fn new(settings: Settings) -> Self {
        Self {
            openings: Openings { anchor: settings.anchor, ..Openings::default() },
            settings,
            registry: Registry::default(),
            day: None,
            last_closed: None,
            now: Timestamp::MIN,
            midnight: Timestamp::MIN,
            streams_liquidity: false,
            keeps_unknown_books: false,
            route: route::Route::default(),
        }
    }

    /// Registers a bond, and gives the index that its events carry. A symbol that is known already
    /// keeps its index, and has the new terms from the next trading day.
    pub fn add_bond(&mut self, bond: Bond) -> Instrument {
        let instrument = self.registry.register(&bond.symbol);
        self.registry.describe(bond);
        instrument
    }

    /// Sets the curve that the next trading day starts from. Later days start from the engine's own
    /// close. Without one, the engine fits a curve once enough bonds are quoted.
    pub fn start_from(&mut self, state: CurveState) {
        self.openings.latest = Some(state);
    }

    /// Turns [`Update::Liquidity`] on or off. It costs a walk of the book on every transaction,
    /// which the maximum alone does not need.
    pub fn stream_liquidity(&mut self, streams: bool) {
        self.streams_liquidity = streams;
        self.day.iter_mut().for_each(|day| day.stream_liquidity(streams));
    }

    /// The present curve, while a day is open and has one.
    pub fn curve(&self) -> Option<Curve> {
        self.day.as_ref()?.curve()
    }

    /// A bond's book, from its first event of the day.
    pub fn book(&self, instrument: Instrument) -> Option<&Book> {
        Some(&self.day.as_ref()?.bond(instrument)?.book)
    }

    /// The symbol of a registered bond.
    pub fn symbol(&self, instrument: Instrument) -> &str {
        self.registry.symbol(instrument)
    }

    /// Applies one event, and calls `on_update` for each thing that follows from it. Bad data
    /// comes back as [`Update::Fault`], and never panics.
    ///
    /// The engine has no look-ahead, so it believes a time that is wrongly far ahead, and closes the
    /// day for it. Only a replay or the service can refuse that as [`Fault::TimeFarAhead`].
    #[inline]
    pub fn process(&mut self, event: &Event, on_update: impl FnMut(Update)) {
        self.process_probed(event, &mut (), on_update);
    }

    /// The same, telling `probe` as each stage of the work ends.
    #[inline]
    pub(crate) fn process_probed(
        &mut self,
        event: &Event,
        probe: &mut impl Probe,
        mut on_update: impl FnMut(Update),
    ) {
        if self.route.concerns(event) && self.serve_route(event, &mut on_update) {
            return;
        }
        let is_routine =
            (self.now..self.midnight).contains(&event.time) && !matches!(event.action, Action::Close);
        if is_routine {
            self.now = event.time;
        } else if !self.keep_calendar(event, &mut on_update) {
            return;
        }
        let instrument = event.instrument;
        let Some(day) = &mut self.day else {
            cold_path();
            return on_update(Update::Fault { fault: Fault::AfterClose, instrument, refused: true });
        };
        if day.advance(self.now, &mut on_update) {
            probe.lap(Stage::Curve);
        }
        if day.bond(instrument).is_none() {
            cold_path();
            let has_terms = self.registry.has_terms(instrument);
            let is_kept = has_terms || self.keeps_unknown_books && self.registry.is_registered(instrument);
            if is_kept {
                day.list(&self.settings, &self.registry, instrument);
            }
            if !has_terms {
                on_update(Update::Fault { fault: Fault::UnknownBond, instrument, refused: !is_kept });
            }
        }
        day.apply_quickly(self.now, event, probe, &mut on_update);
        day.publish_curve(self.now, &mut on_update);
        probe.lap(Stage::Curve);
    }

    /// Ends the open trading day, if there is one. `on_update` gets the day's last changes.
    pub fn close_day(&mut self, mut on_update: impl FnMut(Update)) -> Option<DayResult> {
        let (result, state) = self.day.take()?.close(&self.settings, self.now, &mut on_update);
        self.last_closed = Some(result.date);
        self.openings.close(&result, state);
        Some(result)
    }

    /// Deals with a close, a new date and time going back. False if that is all the event needs.
    #[cold]
    fn keep_calendar(&mut self, event: &Event, mut on_update: &mut dyn FnMut(Update)) -> bool {
        let (zone, instrument) = (self.settings.market.time_zone, event.instrument);
        let date = zone.date(event.time);
        let trading_day = self.settings.calendar.trading_day(date);
        if event.time < self.now {
            let refused = self.day.as_ref().is_none_or(|day| trading_day < day.date);
            on_update(Update::Fault { fault: Fault::TimeWentBack, instrument, refused });
            if refused {
                return false;
            }
        } else if event.time >= self.midnight {
            self.end_date(trading_day, on_update);
            self.midnight = date.succ_opt().map_or(Timestamp::MAX, |next| zone.at(next, NaiveTime::MIN));
            if self.day.is_none() && Some(trading_day) > self.last_closed && event.action != Action::Close {
                self.registry.open(trading_day);
                let opening = self.openings.open(&self.settings.base, trading_day, &self.registry);
                self.day = Some(Day::open(&self.settings, &self.registry, trading_day, opening));
                self.stream_liquidity(self.streams_liquidity);
            }
        }
        self.now = self.now.max(event.time);
        if event.action != Action::Close {
            return true;
        }
        match &mut self.day {
            Some(day) => _ = day.advance(self.now, &mut on_update),
            // The date's first real event must still open its day.
            None => self.midnight = self.now,
        }
        // A close on a weekend ends that session only: its trading day is still to come.
        self.end_date(date.succ_opt().unwrap_or(date), on_update);
        false
    }

    /// Closes the open day if it is before `next`, and otherwise ends one of its sessions.
    fn end_date(&mut self, next: NaiveDate, mut on_update: &mut dyn FnMut(Update)) {
        match &mut self.day {
            Some(day) if day.date >= next => day.end_session(self.now, &mut on_update),
            _ => {
                if let Some(result) = self.close_day(&mut on_update) {
                    on_update(Update::Close(Box::new(result)));
                }
            }
        }
    }
}

/// What a feed needs beyond the public calls.
impl Engine {
    pub(crate) fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The open trading day.
    #[inline]
    pub(crate) fn date(&self) -> Option<NaiveDate> {
        self.day.as_ref().map(|day| day.date)
    }

    pub(crate) fn trading_day(&self, time: Timestamp) -> NaiveDate {
        self.settings.calendar.trading_day(self.settings.market.time_zone.date(time))
    }

    pub(crate) fn openings(&self) -> &Openings {
        &self.openings
    }

    pub(crate) fn openings_mut(&mut self) -> &mut Openings {
        &mut self.openings
    }

    pub(crate) fn register(&mut self, symbol: &str) -> Instrument {
        self.registry.register(symbol)
    }

    pub(crate) fn describe(&mut self, bond: Bond) {
        self.registry.describe(bond);
    }

    /// A feed's terms of a bond that the user gave. They serve until the first of the user's rows.
    pub(crate) fn describe_as_fallback(&mut self, bond: Bond) {
        self.registry.describe_as_fallback(bond);
    }

    /// Keeps and checks the books of symbols without terms, where it would refuse their events.
    pub(crate) fn keep_unknown_books(&mut self) {
        self.keeps_unknown_books = true;
    }

    /// Takes a feed's word for the trading day and the settlement date of the session on `date`.
    pub(crate) fn learn_session(
        &mut self,
        date: NaiveDate,
        trading_day: NaiveDate,
        settlement: Option<NaiveDate>,
    ) {
        self.settings.calendar.learn(date, trading_day);
        // Only under T+1 is the settlement date the next business day.
        let settlement = settlement.filter(|_| self.settings.market.settlement_days.is_next_day());
        if let Some((next, settlement)) =
            trading_day.succ_opt().zip(settlement).filter(|(next, day)| next <= day)
        {
            self.settings.calendar.learn(next, settlement);
        }
    }

    /// Marks a book as wrong, because a row of its feed could not be read.
    pub(crate) fn mark_suspect(&mut self, instrument: Instrument, mut on_update: impl FnMut(Update)) {
        if let Some(day) = &mut self.day {
            day.mark_suspect(self.now, instrument, &mut on_update);
            day.publish_curve(self.now, &mut on_update);
        }
    }
}
