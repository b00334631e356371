//! The meaning of a row of our events, whichever encoding filled it.

use std::hash::BuildHasher;
use std::num::{NonZeroU16, NonZeroU64};

use rustc_hash::FxBuildHasher;

use super::context;
use crate::curve::Published;
use crate::error::{Error, Result};
use crate::event::{
    Action, Event, Instrument, Mode, Money, OrderId, Price, QuoteSource, Timestamp, TradeId, Traded, Vendor,
};
use crate::feed::Note;
use crate::feed::decoder::entry;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::feed::transaction::Transactions;
use crate::table::{Cell, Column, Header, Row, same_name};

/// The fields, in the order in which a map's values are put in a row.
pub(super) const FIELDS: [&str; 18] = [
    "time",
    "symbol",
    "type",
    "side",
    "order_id",
    "price",
    "qty",
    "trade_id",
    "mode",
    "value",
    "more",
    "detail",
    "vendor",
    "vendor_kind",
    "priority",
    "bid",
    "ask",
    "currency",
];

/// The columns of a table of events, in the order in which they are written. A later release may add more.
pub const EVENT_COLUMNS: &[&str] = &FIELDS;

/// The fields by which a table is known as one of events. The others are also a table of quotes'.
pub(in crate::feed) const TELLING_FIELDS: &[&str] = FIELDS.split_at(12).0;

#[derive(Clone, Copy)]
enum Type {
    Add,
    Cancel,
    Trade,
    Modify,
    Level,
    Best,
    Quote,
    Bare(Action),
    Terms,
    Session,
}

const TYPES: [(&str, Type); 15] = [
    ("add", Type::Add),
    ("cancel", Type::Cancel),
    ("trade", Type::Trade),
    ("modify", Type::Modify),
    ("level", Type::Level),
    ("best", Type::Best),
    ("quote", Type::Quote),
    ("clear", Type::Bare(Action::Clear)),
    ("close", Type::Bare(Action::Close)),
    ("auction", Type::Bare(Action::Auction { running: true })),
    ("continuous", Type::Bare(Action::Auction { running: false })),
    ("gap", Type::Bare(Action::Gap)),
    ("curve", Type::Bare(Action::PublishedCurve)),
    ("terms", Type::Terms),
    ("session", Type::Session),
];

const MODES: [(&str, Mode); 4] =
    [("main", Mode::Main), ("negotiated", Mode::Negotiated), ("other", Mode::Other), ("late", Mode::Late)];

pub(in crate::feed) struct EventRows {
    pub(super) columns: Columns,
    /// What an empty `more` means. `None` leaves it to be inferred.
    pub(super) empty_more: Option<bool>,
    clock: Clock,
    has_read_a_time: bool,
    transactions: Transactions,
}

impl EventRows {
    pub(in crate::feed) fn in_table(header: &Header, clock: Clock) -> Result<Self> {
        let columns = Columns::find(header)?;
        let empty_more = columns.more.exists().then_some(false);
        Ok(Self { columns, empty_more, clock, has_read_a_time: false, transactions: Transactions::default() })
    }

    pub(super) fn in_maps(clock: Clock) -> Self {
        let events = Self::in_table(&Header::new(0, FIELDS.into_iter()), clock);
        Self { empty_more: None, ..events.expect("FIELDS has every column") }
    }

    /// Writes the event of a map whose values are in `row`, or notes why there is none.
    pub(super) fn read_map(
        &mut self,
        row: &Row,
        is_whole: Result<(), String>,
        out: &mut Output,
    ) -> Result<()> {
        self.read(row, is_whole, out)
            .or_else(|reject| out.reject(row.line, row.get(self.columns.symbol), reject))
    }

    /// `more` is the row's own, if it has one.
    #[inline(always)]
    pub(super) fn push(&mut self, event: Event, more: Option<bool>, line: u64, out: &mut Output) {
        match more.or(self.empty_more) {
            Some(more) => self.transactions.push_as_given(Event { more, ..event }, line, out),
            None => self.transactions.push(event, line, out),
        }
    }

    fn time(&mut self, cell: Cell<'_>) -> Result<Timestamp, Reject> {
        match self.clock.read_cell(cell) {
            // These are faults of the whole file, which a flag mends.
            Err(cause) if cause.is_of_the_file() && !self.has_read_a_time => {
                Err(Error::new(cell.problem(cause)).into())
            }
            Err(cause) => Err(cell.problem(cause).into()),
            Ok(time) => {
                self.has_read_a_time = true;
                Ok(time)
            }
        }
    }
}

impl RowFormat for EventRows {
    fn symbol_column(&self) -> Column {
        self.columns.symbol
    }

    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject> {
        is_whole?;
        let time = self.time(row.get(self.columns.time))?;
        let Some(action) = self.columns.action(row, out)? else { return self.columns.read_context(row, out) };
        let detail = || row.get(self.columns.detail);
        if matches!(action, Action::PublishedCurve) {
            match context::curve(detail()) {
                Ok(curve) => out.push_curve(Published { time, curve }, row.line)?,
                Err(cause) => out.malformed(row.line, None, cause),
            }
            return Ok(());
        }
        let more = row.get(self.columns.more).optional(Cell::flag)?;
        let instrument = match action {
            Action::Close => Instrument::default(),
            _ => out.listing(row.get(self.columns.symbol).symbol()?)?.instrument,
        };
        let is_from_route = matches!(action, Action::Best { .. }) && detail().text == context::ROUTE;
        let event = Event { is_from_route, ..Event::new(time, instrument, action) };
        self.push(event, more, row.line, out);
        Ok(())
    }
}

pub(super) struct Columns {
    time: Column,
    symbol: Column,
    pub(super) kind: Column,
    side: Column,
    order: Column,
    price: Column,
    qty: Column,
    trade: Column,
    mode: Column,
    value: Column,
    more: Column,
    detail: Column,
    vendor: Column,
    vendor_kind: Column,
    priority: Column,
    bid: Column,
    ask: Column,
    currency: Column,
}

impl Columns {
    fn find(header: &Header) -> Result<Self> {
        // A file of vendor quotes alone has no use for these two.
        let for_orders =
            |name| if header.has("vendor") { header.optional(&[name]) } else { header.required(&[name]) };
        Ok(Self {
            time: header.required(&["time"])?,
            symbol: header.required(&["symbol"])?,
            kind: header.required(&["type"])?,
            side: header.optional(&["side"])?,
            order: header.optional(&["order_id"])?,
            price: for_orders("price")?,
            qty: for_orders("qty")?,
            trade: header.optional(&["trade_id"])?,
            mode: header.optional(&["mode"])?,
            value: header.optional(&["value"])?,
            more: header.optional(&["more"])?,
            detail: header.optional(&["detail"])?,
            vendor: header.optional(&["vendor"])?,
            vendor_kind: header.optional(&["vendor_kind"])?,
            priority: header.optional(&["priority"])?,
            bid: header.optional(&["bid"])?,
            ask: header.optional(&["ask"])?,
            currency: header.optional(&["currency"])?,
        })
    }

    /// `None` for a row that is no event.
    fn action(&self, row: &Row, out: &mut Output) -> Result<Option<Action>, Reject> {
        let side = || row.get(self.side).side();
        let order = || row.get(self.order).id().map(OrderId);
        let (price, qty) = (row.get(self.price), row.get(self.qty));
        Ok(Some(match row.get(self.kind).keyword(&TYPES)? {
            Type::Add => {
                let limit = price.optional(Cell::price_or_zero)?.unwrap_or(Price(0));
                entry(side()?, order()?, limit, qty.qty()?)
            }
            Type::Cancel => Action::Cancel { order: order()?, qty: qty.optional(Cell::qty)? },
            Type::Trade => self.trade(row)?,
            Type::Modify => Action::Modify { order: order()?, price: price.price()?, qty: qty.qty()? },
            Type::Level => Action::Level { side: side()?, price: price.price()?, qty: qty.qty_or_zero()? },
            Type::Best => Action::Best { side: side()?, price: price.optional(Cell::price)? },
            Type::Quote => self.quote(row, out)?,
            Type::Bare(Action::Gap) if !row.get(self.detail).is_empty() => return Ok(None),
            Type::Bare(action) => action,
            Type::Terms | Type::Session => return Ok(None),
        }))
    }

    fn read_context(&self, row: &Row, out: &mut Output) -> Result<(), Reject> {
        let detail = row.get(self.detail);
        match row.get(self.kind).keyword(&TYPES)? {
            Type::Terms => {
                let bond = context::terms(detail, row.get(self.symbol).symbol()?)?;
                let instrument = out.listing(bond.symbol())?.instrument;
                out.describe(instrument, bond);
            }
            Type::Session => {
                let context::Session { date, trading_day, settlement } = context::session(detail)?;
                out.note(Note::Session { date, trading_day, settlement });
            }
            // A gap that stands for a row which could not be read counts as that row did.
            _ => return Err(detail.text.to_owned().into()),
        }
        Ok(())
    }

    fn quote(&self, row: &Row, out: &mut Output) -> Result<Action, Reject> {
        let rank = |cell: Cell<'_>| {
            let rank = u16::try_from(cell.whole()?).ok().and_then(NonZeroU16::new);
            rank.ok_or_else(|| cell.problem("is not from 1 to 65535"))
        };
        let priority = row.get(self.priority).optional(rank)?;
        let sources = [("exchange", QuoteSource::Exchange { priority }), ("otc", QuoteSource::Otc)];
        let source = row.get(self.vendor_kind).keyword(&sources)?;
        let side = |column| {
            row.get(column).optional(Cell::price_or_zero).map(|price| price.filter(|price| price.0 > 0))
        };
        let (bid, ask) = (side(self.bid)?, side(self.ask)?);
        let vendor = Vendor(out.listing(row.get(self.vendor).symbol()?)?.instrument);
        Ok(Action::Quote { vendor, source, bid, ask })
    }

    fn trade(&self, row: &Row) -> Result<Action, String> {
        let (price, qty) = (row.get(self.price).price()?, row.get(self.qty).qty()?);
        let trade = trade_id(row.get(self.trade));
        let mode = row.get(self.mode).optional(|cell| cell.keyword(&MODES))?.unwrap_or_default();
        let value = row.get(self.value).optional(money)?.flatten();
        let code = |cell: Cell<'_>| {
            cell.text.parse().map_err(|_| cell.problem("is not a three-letter currency code"))
        };
        let currency = if value.is_some() { row.get(self.currency).optional(code)? } else { None };
        Ok(match row.get(self.order).optional(Cell::id)? {
            Some(order) if mode == Mode::Main => Action::Fill { order: OrderId(order), price, qty, trade },
            _ => Traded { price, qty, id: trade, mode, value, currency }.action(),
        })
    }
}

/// Ids are only compared with one another, so one that is not a number may stand as its hash.
fn trade_id(cell: Cell<'_>) -> Option<TradeId> {
    let id = cell.optional(Cell::id).unwrap_or_else(|_| Some(FxBuildHasher.hash_one(cell.text) | 1 << 63));
    id.and_then(NonZeroU64::new).map(TradeId)
}

fn money(cell: Cell<'_>) -> Result<Option<Money>, String> {
    const MAX_AMOUNT: f64 = 1e15;
    match cell.amount()? {
        amount if amount > MAX_AMOUNT => Err(cell.problem("is too large")),
        amount => Ok(Money::from_amount(amount)),
    }
}

/// A map's key, read as its place in [`FIELDS`].
pub(super) struct Field(pub(super) Option<usize>);

impl<'de> serde::Deserialize<'de> for Field {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(Self(None))
    }
}

impl serde::de::Visitor<'_> for Field {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a field's name")
    }

    fn visit_str<E>(self, key: &str) -> Result<Self, E> {
        let exact = FIELDS.iter().position(|&field| field == key);
        Ok(Self(exact.or_else(|| FIELDS.iter().position(|field| same_name(field, key)))))
    }
}
