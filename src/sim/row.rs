//! One row of a simulated order log, and the log that a transaction's rows are written to.

use std::num::NonZeroU64;

use crate::event::{Action, Event, Instrument, OrderId, Price, Qty, Side, Timestamp, TradeId};

pub(super) const TICKS_PER_PCT: i64 = 1_000;

/// What a Type A row says. `Event::from` gives its event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Row {
    pub(crate) time: Timestamp,
    /// The bond's place in [`Market::listings`](super::Market::listings).
    pub(crate) instrument: Instrument,
    /// True unless the row ends its transaction.
    pub(crate) more: bool,
    pub(crate) kind: RowKind,
    pub(crate) side: Side,
    pub(crate) order: OrderId,
    /// The order's own limit. A market order has none.
    pub(crate) limit: Option<Price>,
    /// The size added, cancelled or traded.
    pub(crate) qty: Qty,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowKind {
    Add,
    Cancel,
    Fill { trade: TradeId, price: Price },
}

impl From<Row> for Event {
    fn from(Row { time, instrument, more, kind, side, order, limit, qty }: Row) -> Self {
        let action = match (kind, limit) {
            (RowKind::Add, Some(price)) => Action::Add { side, order, price, qty },
            (RowKind::Add, None) => Action::Market { side, order, qty },
            (RowKind::Cancel, _) => Action::Cancel { order, qty: None },
            (RowKind::Fill { trade, price }, _) => Action::Fill { order, price, qty, trade: Some(trade) },
        };
        Self { more, ..Self::new(time, instrument, action) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Order {
    pub(super) id: OrderId,
    pub(super) side: Side,
    /// A market order has none.
    pub(super) limit_ticks: Option<i64>,
    pub(super) qty: u64,
}

/// The rows of the current transaction, and the day's running numbers.
#[derive(Clone, Debug)]
pub(super) struct RowLog {
    rows: Vec<Row>,
    time: Timestamp,
    instrument: Instrument,
    orders: u64,
    trades: u64,
    first_trade: NonZeroU64,
}

impl RowLog {
    pub(super) fn new(first_trade: NonZeroU64) -> Self {
        let (time, instrument) = (Timestamp::MIN, Instrument::default());
        Self { rows: Vec::new(), time, instrument, orders: 0, trades: 0, first_trade }
    }

    pub(super) fn begin(&mut self, time: Timestamp, instrument: Instrument) {
        self.rows.clear();
        (self.time, self.instrument) = (time, instrument);
    }

    pub(super) fn rows(&self) -> &[Row] {
        &self.rows
    }

    pub(super) fn trades(&self) -> u64 {
        self.trades
    }

    pub(super) fn next_order(&self) -> OrderId {
        OrderId(self.orders + 1)
    }

    /// Numbers a new order and logs it at its full size.
    pub(super) fn add(&mut self, side: Side, limit_ticks: Option<i64>, qty: u64) -> Order {
        self.orders += 1;
        let order = Order { id: OrderId(self.orders), side, limit_ticks, qty };
        self.push(RowKind::Add, &order, qty);
        order
    }

    pub(super) fn cancel(&mut self, order: &Order) {
        self.push(RowKind::Cancel, order, order.qty);
    }

    pub(super) fn trade(&mut self, taker: &Order, maker: &Order, price_ticks: i64, qty: u64) {
        let trade = TradeId(self.first_trade.saturating_add(self.trades));
        self.trades += 1;
        let buy_first = if taker.side == Side::Buy { [taker, maker] } else { [maker, taker] };
        for order in buy_first {
            self.push(RowKind::Fill { trade, price: price(price_ticks) }, order, qty);
        }
    }

    fn push(&mut self, kind: RowKind, order: &Order, qty: u64) {
        if let Some(previous) = self.rows.last_mut() {
            previous.more = true;
        }
        self.rows.push(Row {
            time: self.time,
            instrument: self.instrument,
            more: false,
            kind,
            side: order.side,
            order: order.id,
            limit: order.limit_ticks.map(price),
            qty: Qty(qty),
        });
    }
}

pub(super) fn price(ticks: i64) -> Price {
    Price(ticks * (Price::UNITS_PER_PCT / TICKS_PER_PCT))
}
