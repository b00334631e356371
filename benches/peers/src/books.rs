//! The books in the race, each fed in its own terms.

use std::hint::black_box;
use std::ops::RangeInclusive;

use bondtape::{Action, Book, Event, Price, Side};
use hftbacktest::depth::{
    BTreeMarketDepth, HashMapMarketDepth, INVALID_MAX, INVALID_MIN, L3MarketDepth, ROIVectorMarketDepth,
};

use crate::day::TICK;
use crate::plain::PlainBook;
use crate::resting::{Order, Step};

pub trait Contender {
    /// A step as this book takes it. Steps are translated before the clock starts.
    type Input;

    /// `prices` holds every price that the book will be given.
    fn new(prices: &RangeInclusive<Price>) -> Self;
    fn translate(step: &Step) -> Self::Input;
    /// False if the book refuses it.
    fn apply(&mut self, input: &Self::Input) -> bool;
    fn best(&self, side: Side) -> Option<Price>;
    fn qty_at(&self, side: Side, price: Price) -> u64;
}

impl Contender for Book {
    type Input = Event;

    fn new(_: &RangeInclusive<Price>) -> Self {
        Self::default()
    }

    fn translate(step: &Step) -> Event {
        step.event
    }

    #[inline]
    fn apply(&mut self, event: &Event) -> bool {
        Self::apply(self, event).is_ok()
    }

    #[inline]
    fn best(&self, side: Side) -> Option<Price> {
        Self::best(self, side)
    }

    fn qty_at(&self, side: Side, price: Price) -> u64 {
        self.levels(side).find(|level| level.price == price).map_or(0, |level| level.qty.0)
    }
}

impl Contender for PlainBook {
    type Input = Order;

    fn new(_: &RangeInclusive<Price>) -> Self {
        Self::default()
    }

    fn translate(step: &Step) -> Order {
        step.order
    }

    #[inline]
    fn apply(&mut self, order: &Order) -> bool {
        self.set(*order);
        true
    }

    #[inline]
    fn best(&self, side: Side) -> Option<Price> {
        Self::best(self, side)
    }

    fn qty_at(&self, side: Side, price: Price) -> u64 {
        Self::qty_at(self, side, price)
    }
}

/// One of hftbacktest's books.
pub struct Hft<D>(D);

pub trait Depth: L3MarketDepth {
    fn new(prices: &RangeInclusive<Price>) -> Self;
}

impl Depth for ROIVectorMarketDepth {
    /// It gets the tightest range of interest, which a user could only guess, with its pages mapped.
    fn new(prices: &RangeInclusive<Price>) -> Self {
        let mut depth = Self::new(Price(TICK).pct(), 1.0, prices.start().pct(), prices.end().pct());
        black_box(&mut depth.bid_depth).fill(0.0);
        black_box(&mut depth.ask_depth).fill(0.0);
        depth
    }
}

impl Depth for HashMapMarketDepth {
    fn new(_: &RangeInclusive<Price>) -> Self {
        Self::new(Price(TICK).pct(), 1.0)
    }
}

impl Depth for BTreeMarketDepth {
    fn new(_: &RangeInclusive<Price>) -> Self {
        Self::new(Price(TICK).pct(), 1.0)
    }
}

pub struct Call {
    /// The side of a new order, and `None` for a known one.
    adds: Option<Side>,
    id: u64,
    price: f64,
    left: f64,
    time: i64,
}

impl<D: Depth> Contender for Hft<D> {
    type Input = Call;

    fn new(prices: &RangeInclusive<Price>) -> Self {
        Self(D::new(prices))
    }

    fn translate(Step { event, order }: &Step) -> Call {
        let adds = matches!(event.action, Action::Add { .. }).then_some(order.side);
        Call { adds, id: order.id.0, price: order.price.pct(), left: order.left.0 as f64, time: event.time.0 }
    }

    #[inline]
    fn apply(&mut self, &Call { adds, id, price, left, time }: &Call) -> bool {
        match adds {
            Some(Side::Buy) => self.0.add_buy_order(id, price, left, time).is_ok(),
            Some(Side::Sell) => self.0.add_sell_order(id, price, left, time).is_ok(),
            None if left == 0.0 => self.0.delete_order(id, time).is_ok(),
            None => self.0.modify_order(id, price, left, time).is_ok(),
        }
    }

    #[inline]
    fn best(&self, side: Side) -> Option<Price> {
        let tick = if side == Side::Buy { self.0.best_bid_tick() } else { self.0.best_ask_tick() };
        (tick != INVALID_MIN && tick != INVALID_MAX).then(|| Price(tick * TICK))
    }

    fn qty_at(&self, side: Side, price: Price) -> u64 {
        let tick = price.0 / TICK;
        let qty = if side == Side::Buy { self.0.bid_qty_at_tick(tick) } else { self.0.ask_qty_at_tick(tick) };
        qty.round() as u64
    }
}
