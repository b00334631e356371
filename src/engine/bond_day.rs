//! One bond during one day: its book, whether that is sound, its L and its turnover.

use chrono::NaiveDate;

use serde::{Deserialize, Serialize};

use super::listing::Listing;
use super::ranking::NO_SIZES;
use super::{BondResult, Depth, Mark, Settings, Update};
use crate::bond::{Bond, YieldTable};
use crate::book::{Book, Change, LINE_BYTES, prefetch};
use crate::curve::{Bounds, Quote, TradeCounter};
use crate::event::{Action, Fault, Instrument, Mode, Price, Qty, Side, Timestamp, Traded, seconds_to_ns};
use crate::liquidity::{Depth as Levels, Maximum, Turnover};

/// A full book has refused orders that may rest for hours, so neither time nor cancels make it sound.
const UNTIL_CLEARED: Timestamp = Timestamp::MAX;

/// What every event reads comes first, on as few cache lines as it can.
#[derive(Debug, Serialize, Deserialize)]
#[repr(C, align(64))]
pub(super) struct BondDay {
    pub(super) book: Book,
    suspect_until: Timestamp,
    /// Whether an event with `more` has come and its transaction has not ended.
    pub(super) in_transaction: bool,
    /// Whether the book was sound when the last transaction ended.
    pub(super) is_sound: bool,
    /// Whether it was sound then, or only crossed. Such a book has an L, but gives the curve nothing.
    pub(super) counts_for_l: bool,
    is_crossed: bool,
    in_auction: bool,
    /// Whether the maximum was set in a book that had a fault and has not been empty since.
    is_max_in_doubt: bool,
    is_max_crossed: bool,
    /// Whether the feed has given sizes, and whether L has been taken from them.
    pub(super) has_depth: bool,
    has_l: bool,
    /// Whether it has given a price without a size.
    has_bare_price: bool,
    maximum: Maximum,
    /// `None` if the bond has no yield.
    pub(super) yields: Option<YieldTable>,
    /// The bond's place in the calculation base, and its bounds there.
    pub(super) base: Option<(usize, Bounds)>,
    /// The last L that was streamed.
    streamed_l: Option<f64>,
    turnover: Turnover,
    trade_counter: Option<TradeCounter>,
    last_trade: Option<Price>,
    suspect_for_ns: i64,
    listing: Box<Listing>,
    /// That of the last mark that was shown. Solving for its yield costs more than many events.
    #[serde(skip)]
    shown_quote: Option<Quote>,
}

impl BondDay {
    pub(super) fn new(
        settings: &Settings,
        symbol: &str,
        terms: Option<&Bond>,
        settlement: NaiveDate,
    ) -> Self {
        let listing = Listing::new(settings, symbol, terms, settlement);
        Self {
            book: Book::default(),
            yields: terms.and_then(|bond| bond.cash_flows(settlement).ok()).map(YieldTable::new),
            shown_quote: None,
            base: None,
            maximum: Maximum::new(settings.liquidity),
            turnover: Turnover::new(listing.face, settings.market.currency),
            trade_counter: (listing.is_comparable && terms.is_some_and(Bond::is_sovereign))
                .then(TradeCounter::new),
            last_trade: None,
            streamed_l: None,
            in_transaction: false,
            is_sound: true,
            counts_for_l: true,
            is_crossed: false,
            in_auction: false,
            suspect_until: Timestamp::MIN,
            suspect_for_ns: seconds_to_ns(settings.market.suspect_for_s.get()),
            is_max_in_doubt: false,
            is_max_crossed: false,
            has_depth: false,
            has_l: false,
            has_bare_price: false,
            listing: Box::new(listing),
        }
    }

    /// Takes corrected terms. The book and the trades stay, and so does the maximum that L has reached,
    /// unless these terms give no yield.
    #[cfg(feature = "files")]
    pub(super) fn relist(&mut self, settings: &Settings, terms: &Bond, settlement: NaiveDate) {
        let new = Self::new(settings, &terms.symbol, Some(terms), settlement);
        if new.yields.is_none() {
            (self.maximum, self.has_l) = (new.maximum, false);
        }
        self.maximum.forget_yields();
        self.turnover.correct(new.listing.face);
        self.trade_counter = new.trade_counter.map(|empty| self.trade_counter.take().unwrap_or(empty));
        (self.yields, self.listing, self.shown_quote) = (new.yields, new.listing, None);
    }

    /// Asks for the fields that every event reads.
    #[inline(always)]
    pub(super) fn prefetch(&self) {
        let lines = std::mem::offset_of!(Self, streamed_l).div_ceil(LINE_BYTES);
        (0..lines).for_each(|line| prefetch(std::ptr::from_ref(self).addr() + line * LINE_BYTES));
    }

    /// Applies an event to the book.
    #[inline(always)]
    pub(super) fn apply(&mut self, now: Timestamp, action: &Action) -> Option<Fault> {
        let (change, fault) = self.book.change(now, action);
        self.has_depth |= matches!(change, Change::One(_));
        self.note(change);
        match *action {
            _ if fault == Some(Fault::BookFull) => self.suspect_until = UNTIL_CLEARED,
            _ if fault.is_some() => self.mark_suspect(now),
            Action::Auction { running } => self.in_auction = running,
            Action::Best { price: Some(_), .. } => self.has_bare_price = true,
            Action::Clear => self.suspect_until = Timestamp::MIN,
            _ => {}
        }
        fault
    }

    /// Counts the trade that `action` reports, and gives it back unless it was counted already.
    #[inline]
    pub(super) fn record_trade(&mut self, action: &Action) -> Option<(Price, Qty, Mode)> {
        let trade @ Traded { price, qty, mode, .. } = action.traded()?;
        if mode == Mode::Other || !self.turnover.record(&trade) {
            return None;
        }
        if matches!(mode, Mode::Main | Mode::Late) {
            self.last_trade = Some(price);
            if let (Some(counter), Some(yields)) = (&mut self.trade_counter, &mut self.yields) {
                counter.count(qty, yields.yield_pct(price));
            }
        }
        Some((price, qty, mode))
    }

    pub(super) fn symbol(&self) -> &str {
        &self.listing.symbol
    }

    pub(super) fn face(&self) -> Option<f64> {
        self.listing.face.map(|face| face.amount)
    }

    /// A cross within the open transaction does not count.
    #[inline]
    pub(super) fn is_sound_at(&self, now: Timestamp) -> bool {
        !self.is_crossed && !self.in_auction && now >= self.suspect_until
    }

    pub(super) fn mark_suspect(&mut self, now: Timestamp) {
        if self.suspect_until != UNTIL_CLEARED {
            self.suspect_until = now.plus_ns(self.suspect_for_ns).min(UNTIL_CLEARED.plus_ns(-1));
        }
    }

    /// Checks the book at a transaction's end. True if the transaction is what left it crossed.
    #[inline(always)]
    pub(super) fn check_book(&mut self, now: Timestamp) -> bool {
        let was_crossed = self.is_crossed;
        self.is_crossed = self.book.is_crossed() && !self.in_auction;
        if self.suspect_until != Timestamp::MIN && self.suspect_until != UNTIL_CLEARED && self.book.is_empty()
        {
            // An empty book can hold no order that should have gone.
            self.suspect_until = Timestamp::MIN;
        }
        self.counts_for_l = !self.in_auction && now >= self.suspect_until;
        let is_sound = self.counts_for_l && !self.is_crossed;
        if is_sound != self.is_sound {
            self.is_sound = is_sound;
            self.note(Change::Many);
        }
        if self.is_crossed {
            self.maximum.forget();
        }
        self.is_crossed && !was_crossed
    }

    /// Ends a transaction that has been checked: brings L's maximum up to date, and L if `streams`.
    /// A walk takes place in `shared` if that is given, and otherwise in the bond's own memory.
    #[inline(always)]
    pub(super) fn update_liquidity(
        &mut self,
        time: Timestamp,
        instrument: Instrument,
        streams: bool,
        mut shared: Option<&mut Levels>,
        on_update: &mut impl FnMut(Update),
    ) {
        self.in_transaction = false;
        let mut measured = None;
        if let Some(yields) = self.yields.as_mut().filter(|_| self.counts_for_l && self.has_depth) {
            self.has_l = true;
            if self.maximum.may_have_risen(&self.book, shared.as_deref_mut()) || streams {
                measured = self.maximum.measure(time, &self.book, yields, streams, shared);
            }
        }
        let l = measured.map(|(l, _)| l);
        if streams && l != self.streamed_l {
            self.streamed_l = l;
            on_update(Update::Liquidity { time, instrument, l });
        }
        if let Some((l_max, true)) = measured {
            self.is_max_in_doubt = self.suspect_until != Timestamp::MIN;
            self.is_max_crossed = self.is_crossed;
            on_update(Update::LiquidityMax { time, instrument, l_max });
        }
    }

    /// The present L, between transactions.
    pub(super) fn l(&mut self) -> Option<f64> {
        let yields = self.yields.as_mut().filter(|_| self.counts_for_l)?;
        Some(self.maximum.ratio(&self.book, yields, None))
    }

    #[inline(always)]
    fn note(&mut self, change: Change) {
        self.maximum.note(change);
        if let Some((_, bounds)) = &mut self.base {
            bounds.note(change);
        }
    }

    pub(super) fn mark(&self) -> Option<Mark> {
        let flows = self.yields.as_ref()?.flows();
        let quotes = self.book.best(Side::Buy).zip(self.book.best(Side::Sell)).filter(|_| self.is_sound);
        let price = self.last_trade.or(quotes.map(|(bid, ask)| Price(bid.0.midpoint(ask.0))))?;
        let comparable_flows = self.listing.is_comparable.then(|| flows.clone());
        let quote =
            self.shown_quote.filter(|shown| shown.price == price).or_else(|| Quote::new(price, flows))?;
        Some(Mark { quote, is_trade: self.last_trade.is_some(), comparable_flows })
    }

    /// The same, for a caller who will soon ask again.
    pub(super) fn show_mark(&mut self) -> Option<Mark> {
        self.mark().inspect(|mark| self.shown_quote = Some(mark.quote))
    }

    /// The bond's day, still without its scores.
    pub(super) fn result(&self, settings: &Settings, date: NaiveDate) -> BondResult {
        let trade_summary = self.trade_counter.as_ref().map(TradeCounter::summary);
        BondResult { trade_summary, mark: self.mark(), ..self.liquidity(settings, date) }
    }

    /// The part of its day that the scores need.
    pub(super) fn liquidity(&self, settings: &Settings, date: NaiveDate) -> BondResult {
        let empty = self.listing.result(&self.turnover, settings, date);
        let (depth, cause) = match (self.has_depth, self.has_bare_price) {
            (true, _) => (Depth::Sized, (!self.has_l).then_some("the book was never sound")),
            (false, true) => (Depth::Unknown, Some(NO_SIZES)),
            (false, false) => return empty,
        };
        BondResult {
            l_max: self.has_l.then_some(self.maximum.value()),
            l_max_time: self.maximum.time(),
            depth,
            is_max_in_doubt: self.is_max_in_doubt,
            is_max_crossed: self.is_max_crossed,
            no_l_reason: empty.no_l_reason.or(cause.map(str::to_owned)),
            ..empty
        }
    }
}
