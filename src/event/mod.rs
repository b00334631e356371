//! The event and its value types: prices, sizes, ids, times and faults.
//!
//! Plain data that every other module shares. It uses only `error`, and reads no clock.

mod currency;
mod fault;
mod time;
mod value;

pub use currency::Currency;
pub use fault::Fault;
pub use time::Timestamp;
pub(crate) use time::{NANOS_PER_SECOND, Zone, seconds_to_ns};
pub(crate) use value::MAX_QTY;
pub use value::{Instrument, Money, OrderId, Price, Qty, Side, TradeId, Vendor};

/// One thing that happened in the market.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event {
    /// When it happened. The engine knows no other time.
    pub time: Timestamp,
    /// The bond it happened in. [`Action::Close`] ignores it.
    pub instrument: Instrument,
    /// True while the bond's transaction continues in its next event. The curve's bounds and L
    /// see a book only between transactions.
    pub more: bool,
    /// What happened.
    pub action: Action,
    /// It is of the exchange's curve route, which runs beside the feed on a clock of its own.
    pub(crate) is_from_route: bool,
}

impl Event {
    /// An event that ends its transaction.
    pub fn new(time: Timestamp, instrument: Instrument, action: Action) -> Self {
        Self { time, instrument, more: false, action, is_from_route: false }
    }

    pub(crate) fn of_route(self) -> Self {
        Self { is_from_route: true, ..self }
    }

    /// The same event, with its transaction left open.
    #[must_use]
    pub fn continued(self) -> Self {
        Self { more: true, ..self }
    }
}

/// What an [`Event`] does. Prices are clean, in percent of face; sizes are in bonds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text covers its fields")]
pub enum Action {
    /// A limit order enters the book.
    Add { side: Side, order: OrderId, price: Price, qty: Qty },
    /// A market order arrives. It can be filled or cancelled, but never rests.
    Market { side: Side, order: OrderId, qty: Qty },
    /// A resting order gets a new price and size.
    Modify { order: OrderId, price: Price, qty: Qty },
    /// Takes `qty` off an order, or all that is left of it.
    Cancel { order: OrderId, qty: Option<Qty> },
    /// A trade in the main mode that takes `qty` off an order. Successive reports of one `trade`,
    /// one for each side, count once.
    Fill { order: OrderId, price: Price, qty: Qty, trade: Option<TradeId> },
    /// A trade that leaves the book alone. `value` is the money traded, where the feed gives it
    /// and does not name its currency.
    Trade { price: Price, qty: Qty, trade: Option<TradeId>, mode: Mode, value: Option<Money> },
    /// A [`Trade`](Self::Trade) whose `value` is in a named currency, which need not be the face's.
    ValuedTrade {
        price: Price,
        qty: Qty,
        trade: Option<TradeId>,
        mode: Mode,
        value: Money,
        currency: Currency,
    },
    /// Sets the size at a price, for feeds without orders. Zero removes the level.
    Level { side: Side, price: Price, qty: Qty },
    /// Sets or withdraws a side's best price, for feeds that give neither sizes nor ages.
    Best { side: Side, price: Option<Price> },
    /// A vendor's quote, for the composite at the close. It replaces that vendor's last one, and
    /// leaves the book alone.
    Quote { vendor: Vendor, source: QuoteSource, bid: Option<Price>, ask: Option<Price> },
    /// An auction starts (`true`) or ends. Its quotes may cross, and count for nothing.
    Auction { running: bool },
    /// The feed lost an event of this bond, so its book is suspect.
    Gap,
    /// Empties the book.
    Clear,
    /// Ends the trading day.
    Close,
    /// The exchange published its curve, which is too large for an event. A reader keeps it in
    /// `Events::published_curve`, and [`Engine::take_published`](crate::Engine::take_published) takes it.
    #[non_exhaustive]
    PublishedCurve,
}

const _: () = assert!(size_of::<Event>() <= 64, "a larger event slows every stage");

/// What any of the actions that report a trade says of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Traded {
    pub(crate) price: Price,
    pub(crate) qty: Qty,
    pub(crate) id: Option<TradeId>,
    pub(crate) mode: Mode,
    pub(crate) value: Option<Money>,
    /// Of `value`. A feed that gives the value in several currencies reports the one in roubles.
    pub(crate) currency: Option<Currency>,
}

impl Traded {
    /// The action that reports this trade, and leaves the book alone.
    pub(crate) fn action(self) -> Action {
        let Self { price, qty, id: trade, mode, value, currency } = self;
        match value.zip(currency) {
            Some((value, currency)) => Action::ValuedTrade { price, qty, trade, mode, value, currency },
            None => Action::Trade { price, qty, trade, mode, value },
        }
    }
}

impl Action {
    /// The trade that this reports, if any.
    #[inline(always)]
    pub(crate) fn traded(&self) -> Option<Traded> {
        let (price, qty, id, mode, value, currency) = match *self {
            Self::Fill { price, qty, trade, .. } => (price, qty, trade, Mode::Main, None, None),
            Self::Trade { price, qty, trade, mode, value } => (price, qty, trade, mode, value, None),
            Self::ValuedTrade { price, qty, trade, mode, value, currency } => {
                (price, qty, trade, mode, Some(value), Some(currency))
            }
            _ => return None,
        };
        Some(Traded { price, qty, id, mode, value, currency })
    }
}

/// What kind of vendor a quote comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum QuoteSource {
    /// An exchange.
    Exchange {
        /// Its place in the order of exchanges, lowest first.
        priority: Option<std::num::NonZeroU16>,
    },
    /// A dealer.
    Otc,
}

/// Where a trade was made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mode {
    /// In the order book. It counts for the curve and for turnover.
    #[default]
    Main,
    /// By agreement (RPS). It counts for turnover only.
    Negotiated,
    /// Anywhere else, such as at a placement, a buyback or a delivery. It counts for nothing: not for
    /// the curve, the closing price, turnover or an index.
    Other,
    /// In the order book, but well before its event's time, as when a feed repeats what a break has lost.
    /// It counts as a main trade does, except for the curve.
    Late,
}

impl Mode {
    /// Its name in our events.
    pub(crate) const fn name(self) -> &'static str {
        match self {
            Self::Main => "main",
            Self::Negotiated => "negotiated",
            Self::Other => "other",
            Self::Late => "late",
        }
    }
}
