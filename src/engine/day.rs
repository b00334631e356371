//! One trading day: the way of an event through a book, liquidity and the curve.

#[cfg(feature = "files")]
mod amend;

use std::collections::BTreeMap;
use std::hint::cold_path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::base::Base;
use super::bond_day::BondDay;
use super::listing::Listing;
use super::opening::Opening;
use super::ranking::sort_and_score;
use super::registry::Registry;
use super::route::DayRoute;
use super::{BondResult, CurveResult, DayPrices, DayResult, Probe, Settings, Stage, Update};
use crate::bond::{Bond, stale_terms_warning};
use crate::curve::{Anchor, Bounds, Curve, CurveState, Publications, Published};
use crate::event::{Action, Event, Fault, Instrument, Mode, Side, Timestamp};
use crate::liquidity::Depth;

/// The memory of so many bonds stays in the cache.
const FEW_BONDS: usize = 16;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Day {
    pub(super) date: NaiveDate,
    pub(super) settlement: NaiveDate,
    /// By instrument. A bond gets its entry with its first event of the day.
    #[serde(rename = "markets")]
    pub(super) bonds: Vec<Option<Box<BondDay>>>,
    /// The bonds that were in issue as the day opened, and have had no event.
    pub(super) silent: BTreeMap<String, Listing>,
    /// `None` once the curve has closed.
    pub(super) base: Option<Base>,
    curve_closes: Timestamp,
    pub(super) closed_curve: Option<(CurveResult, CurveState)>,
    #[serde(rename = "desk")]
    prices: Option<DayPrices>,
    streams_liquidity: bool,
    /// Those that concern the curve.
    warnings: Vec<String>,
    stale_terms: Option<String>,
    /// Whether the anchor is the published one.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) follows_published: bool,
    #[serde(default)]
    pub(super) route: DayRoute,
    /// Where many bonds take their walks. A bond's own memory would leave the cache between two of them.
    #[serde(skip)]
    shared_depth: Depth,
}

impl Day {
    pub(super) fn open(settings: &Settings, registry: &Registry, date: NaiveDate, opening: Opening) -> Self {
        let settlement = settings.settlement(date);
        let mut warnings = Vec::new();
        let in_issue = registry.terms.values().filter(|bond| bond.is_in_issue(date));
        let listed =
            |bond: &Bond| (bond.symbol.clone(), Listing::new(settings, &bond.symbol, Some(bond), settlement));
        Self {
            date,
            settlement,
            bonds: Vec::new(),
            follows_published: opening.anchor == Anchor::Published,
            route: DayRoute::new(opening.curve),
            silent: in_issue.map(listed).collect(),
            base: Some(Base::new(settings, opening, &registry.terms, (date, settlement), &mut warnings)),
            curve_closes: settings.market.time_zone.at(date, settings.curve.close_time),
            closed_curve: None,
            prices: DayPrices::new(settings, registry),
            streams_liquidity: false,
            shared_depth: Depth::default(),
            warnings,
            stale_terms: stale_terms_warning(registry.terms.values(), date, settlement),
        }
    }

    pub(super) fn stream_liquidity(&mut self, streams: bool) {
        self.streams_liquidity = streams;
    }

    pub(super) fn curve(&self) -> Option<Curve> {
        self.base
            .as_ref()
            .and_then(Base::curve)
            .or(self.closed_curve.as_ref().map(|(result, _)| result.curve))
    }

    #[inline]
    pub(super) fn bond(&self, instrument: Instrument) -> Option<&BondDay> {
        self.bonds.get(instrument.index())?.as_deref()
    }

    /// It only chooses between two ways to the same result.
    #[inline]
    pub(super) fn has_many_bonds(&self) -> bool {
        self.bonds.len() > FEW_BONDS
    }

    #[cold]
    pub(super) fn list(&mut self, settings: &Settings, registry: &Registry, instrument: Instrument) {
        let symbol = registry.symbol(instrument);
        self.silent.remove(symbol);
        let mut bond = BondDay::new(settings, symbol, registry.terms.get(symbol), self.settlement);
        let at = self.base.as_mut().and_then(|base| base.join(symbol, instrument));
        bond.base = at.map(|at| (at, Bounds::new(&settings.curve)));
        if self.bonds.len() <= instrument.index() {
            self.bonds.resize_with(instrument.index() + 1, || None);
        }
        self.bonds[instrument.index()] = Some(Box::new(bond));
    }

    /// Lets time pass: levels come of age, each at its own moment, and the curve closes. False if
    /// nothing was due.
    #[inline]
    pub(super) fn advance(&mut self, now: Timestamp, on_update: &mut impl FnMut(Update)) -> bool {
        let is_due = self.base.as_ref().is_some_and(|base| now >= base.next_of_age.min(self.curve_closes));
        if is_due {
            self.age_levels(now.min(self.curve_closes.plus_ns(-1)));
            if now >= self.curve_closes {
                self.close_curve(now, on_update);
            }
        }
        is_due
    }

    fn age_levels(&mut self, until: Timestamp) {
        let Some(base) = &mut self.base else { return };
        while let Some((time, instrument)) = base.pop_of_age(until) {
            let bond = self.bonds[instrument.index()].as_deref_mut();
            if let Some(bond) = bond.filter(|bond| !bond.in_transaction) {
                base.process_orders_if_due(time, bond);
            }
        }
    }

    /// As [`Self::apply`], with the two usual actions inlined.
    #[inline]
    pub(super) fn apply_quickly(
        &mut self,
        now: Timestamp,
        event: &Event,
        probe: &mut impl Probe,
        on_update: &mut impl FnMut(Update),
    ) {
        // Whether an event adds or cancels is a toss-up. With a copy of the whole way for each, the
        // processor guesses it once, and not at every step.
        match event.action {
            Action::Add { side, order, price, qty } => {
                let action = Action::Add { side, order, price, qty };
                self.apply_inlined(now, &Event { action, ..*event }, probe, on_update);
            }
            Action::Cancel { order, qty } => {
                let action = Action::Cancel { order, qty };
                self.apply_inlined(now, &Event { action, ..*event }, probe, on_update);
            }
            _ => self.apply(now, event, probe, on_update),
        }
    }

    /// Applies an event, unless its bond is not listed.
    #[inline(never)]
    fn apply(
        &mut self,
        now: Timestamp,
        event: &Event,
        probe: &mut impl Probe,
        on_update: &mut impl FnMut(Update),
    ) {
        match event.action {
            Action::Best { .. } | Action::Auction { running: true } if self.route.supersedes(event) => {
                if !event.more {
                    self.end_transaction(now, event.instrument, probe, on_update);
                }
            }
            _ => self.apply_inlined(now, event, probe, on_update),
        }
    }

    #[inline(always)]
    fn apply_inlined(
        &mut self,
        now: Timestamp,
        event: &Event,
        probe: &mut impl Probe,
        on_update: &mut impl FnMut(Update),
    ) {
        let instrument = event.instrument;
        let Some(Some(bond)) = self.bonds.get_mut(instrument.index()) else { return cold_path() };
        let fault = bond.apply(now, &event.action);
        if let Some(fault) = fault {
            cold_path();
            let refused = !matches!(fault, Fault::Overfill | Fault::FeedGap);
            on_update(Update::Fault { fault, instrument, refused });
        }
        probe.lap(Stage::Book);
        match (&event.action, &mut self.prices) {
            (Action::Fill { .. } | Action::Trade { .. } | Action::ValuedTrade { .. }, prices)
                if fault != Some(Fault::MalformedRow) =>
            {
                if let Some((price, qty, mode)) = bond.record_trade(&event.action) {
                    if let Some(base) =
                        self.base.as_mut().filter(|_| mode == Mode::Main && bond.is_sound_at(now))
                    {
                        if self.route.is_past(event.time) {
                            base.note_late_trade(bond, price);
                        } else {
                            base.trade(now, bond, price, qty);
                        }
                        probe.lap(Stage::Curve);
                    }
                    if let Some((prices, face)) = prices.as_mut().zip(bond.face()) {
                        prices.trade(instrument, price, qty, face);
                    }
                }
            }
            (&Action::Quote { vendor, source, bid, ask }, Some(prices)) => {
                prices.quotes.insert((instrument, vendor), (source, [bid, ask]));
            }
            _ => {}
        }
        if event.more {
            bond.in_transaction = true;
        } else {
            self.end_transaction(now, instrument, probe, on_update);
        }
    }

    #[inline(always)]
    fn end_transaction(
        &mut self,
        now: Timestamp,
        instrument: Instrument,
        probe: &mut impl Probe,
        on_update: &mut impl FnMut(Update),
    ) {
        let shared = (self.has_many_bonds() && !self.streams_liquidity).then_some(&mut self.shared_depth);
        let Some(Some(bond)) = self.bonds.get_mut(instrument.index()) else { return cold_path() };
        if bond.check_book(now) {
            cold_path();
            on_update(Update::Fault { fault: Fault::CrossedBook, instrument, refused: false });
        }
        bond.update_liquidity(now, instrument, self.streams_liquidity, shared, on_update);
        probe.lap(Stage::Liquidity);
        if let Some(base) = &mut self.base {
            base.process_orders_if_due(now, bond);
        }
    }

    #[inline]
    pub(super) fn publish_curve(&mut self, time: Timestamp, on_update: &mut impl FnMut(Update)) {
        let Some(base) = self.base.as_mut().filter(|base| base.is_touched) else { return };
        let (is_past, time) = (self.route.is_past(time), self.route.curve_time(time));
        if is_past {
            base.updated = Some(time);
            // The published curve already holds this move of the market.
            if let Some(ours) = self.route.follower.ours().filter(|_| self.follows_published) {
                base.place(time, ours);
            }
        }
        if let Some(curve) = base.take_change() {
            self.route.follower.note_move(time, curve);
            on_update(Update::Curve { time, curve });
        }
    }

    /// Marks a book as wrong, because a row of its feed could not be read.
    pub(super) fn mark_suspect(
        &mut self,
        now: Timestamp,
        instrument: Instrument,
        on_update: &mut impl FnMut(Update),
    ) {
        if let Some(Some(bond)) = self.bonds.get_mut(instrument.index()) {
            bond.mark_suspect(now);
            if !bond.in_transaction {
                self.end_transaction(now, instrument, &mut (), on_update);
            }
        }
    }

    /// Ends a session that is not the trading day's last. Orders do not outlive their session.
    pub(super) fn end_session(&mut self, now: Timestamp, on_update: &mut impl FnMut(Update)) {
        self.end_open_transactions(now, on_update);
        for instrument in self.by_symbol() {
            self.apply(now, &Event::new(now, instrument, Action::Clear), &mut (), on_update);
        }
    }

    /// The listed bonds. Their numbers depend on which days a run has read before, and no result may.
    fn by_symbol(&self) -> Vec<Instrument> {
        let mut listed = Vec::from_iter((0..self.bonds.len() as u32).map(Instrument));
        listed.sort_by_key(|&instrument| self.bond(instrument).map(BondDay::symbol));
        listed
    }

    fn end_open_transactions(&mut self, now: Timestamp, on_update: &mut impl FnMut(Update)) {
        for instrument in self.by_symbol() {
            if self.bond(instrument).is_some_and(|bond| bond.in_transaction) {
                self.end_transaction(now, instrument, &mut (), on_update);
            }
        }
    }

    #[cold]
    fn close_curve(&mut self, now: Timestamp, on_update: &mut impl FnMut(Update)) {
        let Some(mut base) = self.base.take() else { return };
        let now = self.route.curve_time(now);
        if !self.route.follower.is_in_place() {
            base.finish();
        }
        if let Some(curve) = base.take_change() {
            on_update(Update::Curve { time: now, curve });
        }
        let bond_of = |instrument: Instrument| self.bonds[instrument.index()].as_deref();
        let dates = (self.date, self.settlement);
        self.closed_curve = base.into_result(now.min(self.curve_closes), dates, bond_of, &mut self.warnings);
    }

    /// Every bond of the day with its scores. `result` gives the day of one that has had an event.
    pub(super) fn scored(
        &self,
        settings: &Settings,
        result: fn(&BondDay, &Settings, NaiveDate) -> BondResult,
    ) -> Vec<BondResult> {
        let heard = self.bonds.iter().flatten().map(|bond| result(bond, settings, self.date));
        let silent = self.silent.values().map(|listing| listing.silent_result(settings, self.date));
        let mut bonds = Vec::from_iter(heard.chain(silent));
        sort_and_score(&mut bonds);
        bonds
    }

    /// The day's result, and the state that the next day's curve starts from.
    pub(super) fn close(
        mut self,
        settings: &Settings,
        now: Timestamp,
        on_update: &mut impl FnMut(Update),
    ) -> (DayResult, Option<CurveState>) {
        self.end_open_transactions(now, on_update);
        self.close_curve(now, on_update);
        let published = self.publications(now);
        self.warn_of_published(settings, &published);
        let bonds = self.scored(settings, BondDay::result);
        let (curve, state) = self.closed_curve.unzip();
        (
            DayResult {
                date: self.date,
                curve,
                bonds,
                settlement: self.settlement,
                prices: self.prices,
                warnings: (self.warnings.into_iter().filter(|_| settings.fits_curve()))
                    .chain(self.stale_terms)
                    .collect(),
                published,
            },
            state,
        )
    }
}

/// The curve route's part. `now` is the feed's time.
impl Day {
    /// `date` is the trading day of the curve's time.
    pub(super) fn take_published(
        &mut self,
        now: Timestamp,
        date: NaiveDate,
        published: Published,
        on_update: &mut impl FnMut(Update),
    ) {
        let follower = &mut self.route.follower;
        if self.base.is_none() || date != self.date || published.time >= self.curve_closes {
            // A shard that lacks the curve has nothing to count.
            follower.heard.stale += u64::from(self.base.is_some() || self.closed_curve.is_some());
            return;
        }
        if !follower.admits(published) {
            return;
        }
        let time = self.route.curve_time(now).max(published.time);
        if self.follows_published {
            self.bring_curve_to(time, on_update);
        }
        let target = self.route.follower.accept(published, published.time < time);
        if let Some(base) = self.base.as_mut().filter(|_| self.follows_published) {
            base.place(time, target);
            let curve = base.take_change().unwrap_or(target);
            self.route.follower.note_placing(time, curve);
            on_update(Update::Curve { time, curve });
        }
    }

    /// Applies a quote of a listed bond, unless the bond has a fresher one.
    pub(super) fn take_route_quote(
        &mut self,
        now: Timestamp,
        event: &Event,
        on_update: &mut impl FnMut(Update),
    ) {
        let Some(bond) = self.bond(event.instrument) else { return };
        let is_fresher = match self.route.quoted.get(&event.instrument) {
            Some(&quoted) => event.time >= quoted,
            None => event.time >= now || bond.book.is_empty(),
        };
        if !is_fresher {
            return;
        }
        let time = event.time.max(now);
        if bond.base.is_some() {
            self.bring_curve_to(time, on_update);
        }
        self.route.quoted.insert(event.instrument, event.time);
        self.apply(time, event, &mut (), on_update);
        self.publish_curve(time, on_update);
    }

    /// Takes the route's quotes out of the books for the rest of the day.
    #[inline]
    pub(super) fn yield_to_sizes(&mut self, now: Timestamp, on_update: &mut impl FnMut(Update)) {
        if std::mem::replace(&mut self.route.has_yielded, true) || self.route.quoted.is_empty() {
            return;
        }
        let quoted = std::mem::take(&mut self.route.quoted);
        for instrument in self.by_symbol().into_iter().filter(|instrument| quoted.contains_key(instrument)) {
            let [bid, ask] =
                Side::BOTH.map(|side| Event::new(now, instrument, Action::Best { side, price: None }));
            [bid.continued(), ask].iter().for_each(|event| self.apply(now, event, &mut (), on_update));
        }
    }

    pub(super) fn publications(&self, now: Timestamp) -> Publications {
        self.route.follower.heard.as_of(self.route.curve_time(now).min(self.curve_closes))
    }

    fn bring_curve_to(&mut self, time: Timestamp, on_update: &mut impl FnMut(Update)) {
        self.advance(time, on_update);
        self.publish_curve(time, on_update);
        self.route.fresh_until = Some(self.route.curve_time(time));
    }

    fn warn_of_published(&mut self, settings: &Settings, heard: &Publications) {
        if heard.absurd > 0 {
            self.warnings.push(format!("published curves passed over as absurd: {}", heard.absurd));
        }
        if !self.follows_published {
            return;
        }
        if heard.last.is_none() {
            self.warnings.push("no published curve was taken in, so the curve went alone all day".to_owned());
        } else if let Some(since) = heard.alone_since {
            let since = settings.market.time_zone.local(since).format("%Y-%m-%d %H:%M:%S");
            self.warnings
                .push(format!("the published curves stopped: the curve has gone on alone since {since}"));
        }
    }
}
