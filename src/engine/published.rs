//! The exchange's curve route beside a feed: its curves, and its quotes of the calculation base.
//!
//! The route may be seconds behind a broker, or 15 minutes ahead of a board. So its events never move
//! the engine's clock, which stays the feed's, and neither is late for the other.

use chrono::NaiveTime;

use super::{Engine, Update};
use crate::curve::{Curve, Published};
use crate::event::{Action, Event, Fault, Instrument, Timestamp};

impl Engine {
    /// Takes in a curve that the exchange calculated at `time`. Like an event, it may open a trading day.
    ///
    /// With [`Anchor::Published`](crate::Anchor::Published) the engine's curve becomes that one, plus its
    /// own move since `time`. With another anchor no parameter changes. A curve that is repeated, older
    /// than the last or absurd is passed over.
    pub fn take_published(&mut self, time: Timestamp, curve: Curve, on_update: impl FnMut(Update)) {
        self.announce(Published { time, curve });
        self.process(&Event::new(time, Instrument::default(), Action::PublishedCurve).of_route(), on_update);
    }

    pub(crate) fn announce(&mut self, published: Published) {
        self.route.announced = Some(published);
    }

    /// True if that is all the event needs.
    #[cold]
    pub(super) fn serve_route(&mut self, event: &Event, mut on_update: &mut dyn FnMut(Update)) -> bool {
        if !event.is_from_route {
            self.yield_to_sizes(event, &mut on_update);
            return false;
        }
        self.turn_to_date_of(event, on_update);
        self.route.now = self.route.now.max(Some(event.time));
        match event.action {
            Action::PublishedCurve => self.take_announced(event, on_update),
            Action::Best { .. } => self.take_route_quote(event, on_update),
            _ => {}
        }
        true
    }

    /// Withdraws the route's quotes if `event` shows that the feed has whole books.
    pub(super) fn yield_to_sizes(&mut self, event: &Event, on_update: &mut impl FnMut(Update)) {
        let is_sized = matches!(event.action, Action::Add { .. } | Action::Level { .. })
            && event.time < self.midnight
            && self.keeps_book_of(event.instrument);
        if let Some(day) = self.day.as_mut().filter(|_| is_sized) {
            day.yield_to_sizes(self.now, on_update);
            self.route.is_quoting = false;
        }
    }

    /// False for an instrument whose events are refused.
    #[inline]
    pub(crate) fn keeps_book_of(&self, instrument: Instrument) -> bool {
        self.keeps_unknown_books || self.registry.has_terms(instrument)
    }

    /// A new date begins at its midnight, so that a feed which lags is in time for it.
    fn turn_to_date_of(&mut self, event: &Event, on_update: &mut dyn FnMut(Update)) {
        if event.time >= self.midnight {
            let zone = self.settings.market.time_zone;
            let start = zone.at(zone.date(event.time), NaiveTime::MIN).max(self.midnight).max(self.now);
            self.keep_calendar(&Event::new(start, event.instrument, Action::Gap), on_update);
            self.route.is_quoting = false;
        }
    }

    fn take_announced(&mut self, event: &Event, mut on_update: &mut dyn FnMut(Update)) {
        let Some(published) = self.route.announced.take().filter(|it| it.time == event.time) else {
            let (fault, instrument) = (Fault::MalformedRow, event.instrument);
            return on_update(Update::Fault { fault, instrument, refused: true });
        };
        let date = self.trading_day(event.time);
        if let Some(day) = &mut self.day {
            day.take_published(self.now, date, published, &mut on_update);
        }
    }

    /// The route quotes its whole base, so a bond that the user has left out is no fault.
    fn take_route_quote(&mut self, event: &Event, mut on_update: &mut dyn FnMut(Update)) {
        let zone = self.settings.market.time_zone;
        let is_wanted = zone.date(event.time) == zone.date(self.now)
            && self.registry.has_terms(event.instrument)
            && !self.has_sizes();
        let Some(day) = self.day.as_mut().filter(|day| is_wanted && !day.route.has_yielded) else { return };
        if day.bond(event.instrument).is_none() {
            day.list(&self.settings, &self.registry, event.instrument);
        }
        day.take_route_quote(self.now, event, &mut on_update);
        self.route.is_quoting = true;
    }
}
