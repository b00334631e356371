//! What a datagram means: a 4-byte sequence number, then one message of orders, trades, a snapshot
//! or a status.

use std::num::NonZeroU64;

use super::codec;
use super::fields::{Fields, Message, Tag, Text, Value};
use super::templates::{Feed, Templates};
use super::time::{
    read_entry_time, read_sending_time, read_trade_time, sending_time, write_entry_date, write_entry_time,
};
use crate::error::{Error, Result};
use crate::event::{MAX_QTY, Money, OrderId, Price, Qty, Side, Timestamp, TradeId};

const PRICE_EXPONENT: i32 = -(Price::UNITS_PER_PCT.ilog10() as i32);
const MONEY_EXPONENT: i32 = -2;

/// The one trading status in which a book counts.
pub(super) const CONTINUOUS: i64 = 17;

/// An entry, or what is wrong with it. Only an entry of a board that is read is reported.
pub(super) type Checked<T> = Result<T, &'static str>;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Packet {
    pub(super) seq: u32,
    pub(super) sent: Timestamp,
    pub(super) body: Body,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Body {
    Orders(Vec<Entry<Increment>>),
    Trades(Vec<Entry<Trade>>),
    Snapshot(Fragment),
    TradeSnapshot(TradeList),
    /// A security's trading status, if the message gives it.
    Status(Security, Option<i64>),
    /// Takes a sequence number of a feed, without saying of which.
    Heartbeat,
    /// A board and its `TradSesStatus`. It takes a number as a heartbeat does.
    Session(Text, Option<i64>),
    /// Of a kind that is not used.
    Other,
}

/// A bond on a board.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Security {
    pub(super) symbol: Text,
    pub(super) board: Text,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Entry<T> {
    pub(super) security: Security,
    /// Counts the security's entries in this feed, from 1. Zero if the entry has no number.
    pub(super) rpt_seq: u32,
    pub(super) time: Timestamp,
    /// `None` if the entry names no period that tells.
    pub(super) in_auction: Option<bool>,
    pub(super) content: Checked<T>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Increment {
    Add(Order),
    Change(Order),
    Delete(Side, OrderId),
    EmptyBook,
    /// Takes a number and leaves the book alone, as an auction's totals do.
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Order {
    pub(super) side: Side,
    pub(super) id: OrderId,
    /// Zero for a market order.
    pub(super) price: Price,
    pub(super) qty: Qty,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Trade {
    pub(super) id: Option<TradeId>,
    pub(super) price: Price,
    pub(super) qty: Qty,
    pub(super) value: Option<Money>,
}

/// One packet's part of a book's snapshot.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Fragment {
    pub(super) security: Security,
    /// The last of the security's increments that the snapshot includes.
    pub(super) rpt_seq: u32,
    /// The last packet of the orders feed that it includes.
    pub(super) orders_seq: Option<u32>,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
    pub(super) status: Option<i64>,
    pub(super) orders: Checked<Vec<Order>>,
}

/// One packet's part of a security's trades of the day.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct TradeList {
    pub(super) security: Security,
    pub(super) rpt_seq: u32,
    /// The last packet of the trades feed that the snapshot includes.
    pub(super) trades_seq: Option<u32>,
    pub(super) is_first: bool,
    pub(super) is_last: bool,
    pub(super) status: Option<i64>,
    pub(super) trades: Vec<Entry<Trade>>,
}

impl Body {
    pub(super) fn feed(&self) -> Option<Feed> {
        match self {
            Self::Orders(_) => Some(Feed::Orders),
            Self::Trades(_) => Some(Feed::Trades),
            Self::Snapshot(_) => Some(Feed::Snapshots),
            Self::TradeSnapshot(_) => Some(Feed::TradeSnapshots),
            Self::Status(..) => Some(Feed::Status),
            Self::Heartbeat | Self::Session(..) | Self::Other => None,
        }
    }
}

impl Packet {
    /// `year` completes a sending time that has none.
    pub(super) fn decode(templates: &Templates, bytes: &[u8], year: Option<i32>) -> Result<Self, String> {
        let (seq, bytes) = bytes.split_first_chunk().ok_or("a packet too short for a sequence number")?;
        let (template, Message { head, entries }) = codec::decode(templates, bytes)?;
        let seq = u32::from_le_bytes(*seq);
        if head.integer(Tag::MsgSeqNum).is_some_and(|inner: u64| inner != u64::from(seq)) {
            return Err(format!("a packet numbered {seq}, whose MsgSeqNum is another"));
        }
        let sent = read_sending_time(head.integer(Tag::SendingTime).unwrap_or(0), year)?;
        let body = match template.feed {
            Some(Feed::Orders) => Body::Orders(read_entries(&entries, sent, read_increment)),
            Some(Feed::Trades) => Body::Trades(read_entries(&entries, sent, read_trade)),
            Some(Feed::Snapshots) => Body::Snapshot(read_fragment(&head, &entries)),
            Some(Feed::TradeSnapshots) => Body::TradeSnapshot(read_trade_list(&head, &entries, sent)),
            Some(Feed::Status) => {
                Body::Status(read_security(&head), head.integer(Tag::SecurityTradingStatus))
            }
            None if template.is_session_status => {
                Body::Session(head.text(Tag::TradingSessionID), head.integer(Tag::TradSesStatus))
            }
            None if template.is_heartbeat => Body::Heartbeat,
            None => Body::Other,
        };
        Ok(Self { seq, sent, body })
    }

    /// The time of its first order, which is a little before it was sent.
    pub(super) fn first_time(&self) -> Timestamp {
        let Body::Orders(entries) = &self.body else { return self.sent };
        entries.first().map_or(self.sent, |entry| entry.time)
    }

    pub(super) fn encode(&self, templates: &Templates) -> Result<(Feed, Vec<u8>)> {
        let (feed, mut message) = match &self.body {
            Body::Orders(entries) => (Feed::Orders, write_entries(entries, write_increment)),
            Body::Trades(entries) => (Feed::Trades, write_entries(entries, write_trade)),
            Body::Snapshot(fragment) => (Feed::Snapshots, write_fragment(fragment)),
            Body::TradeSnapshot(list) => (Feed::TradeSnapshots, write_trade_list(list)),
            Body::Status(security, status) => (Feed::Status, write_status(*security, *status)),
            Body::Heartbeat | Body::Session(..) | Body::Other => {
                return Err(Error::new("the packet belongs to no feed"));
            }
        };
        let sent = sending_time(self.sent).ok_or_else(|| Error::new("FAST dates run from 2010 to 2099"))?;
        message.head.set_integer(Tag::MsgSeqNum, self.seq);
        message.head.set_integer(Tag::SendingTime, sent);
        let mut bytes = self.seq.to_le_bytes().to_vec();
        codec::encode(templates.of_feed(feed)?, &message, &mut bytes)?;
        Ok((feed, bytes))
    }
}

fn read_entries<T>(entries: &[Fields], sent: Timestamp, read: fn(&Fields) -> Checked<T>) -> Vec<Entry<T>> {
    let entry = |fields: &Fields| Entry {
        security: read_security(fields),
        rpt_seq: fields.integer(Tag::RptSeq).unwrap_or(0),
        time: read_entry_time(fields, sent),
        in_auction: is_in_auction(fields),
        content: read(fields),
    };
    entries.iter().map(entry).collect()
}

fn read_security(fields: &Fields) -> Security {
    Security { symbol: fields.text(Tag::Symbol), board: fields.text(Tag::TradingSessionID) }
}

fn is_in_auction(entry: &Fields) -> Option<bool> {
    match entry.text(Tag::TradingSessionSubID).bytes() {
        b"O" | b"S" | b"L" | b"I" => Some(true),
        b"N" => Some(false),
        _ => None,
    }
}

fn read_increment(entry: &Fields) -> Checked<Increment> {
    let side = match (read_side(entry), entry.text(Tag::MDEntryType).bytes()) {
        (Some(side), _) => side,
        (None, b"J") => return Ok(Increment::EmptyBook),
        (None, b"") => return Err("an entry with no MDEntryType"),
        (None, _) => return Ok(Increment::Other),
    };
    entry.integer::<u32>(Tag::RptSeq).filter(|&number| number > 0).ok_or("an order with no RptSeq")?;
    match entry.integer(Tag::MDUpdateAction) {
        Some(0_u8) => read_order(entry, side).map(Increment::Add),
        Some(1) => read_order(entry, side).map(Increment::Change),
        Some(2) => read_order_id(entry).map(|id| Increment::Delete(side, id)),
        _ => Err("an order whose MDUpdateAction is not 0, 1 or 2"),
    }
}

fn read_side(entry: &Fields) -> Option<Side> {
    match entry.text(Tag::MDEntryType).bytes() {
        b"0" => Some(Side::Buy),
        b"1" => Some(Side::Sell),
        _ => None,
    }
}

fn read_order(entry: &Fields, side: Side) -> Checked<Order> {
    let price = if entry.get(Tag::MDEntryPx) == Value::Absent { Price(0) } else { read_price(entry)? };
    Ok(Order { side, id: read_order_id(entry)?, price, qty: read_qty(entry)? })
}

fn read_order_id(entry: &Fields) -> Checked<OrderId> {
    read_id(entry).map(OrderId).ok_or("an order with no usable MDEntryID")
}

/// A number stands for itself, and other text for its 64-bit FNV-1a hash.
fn read_id(entry: &Fields) -> Option<u64> {
    let text = entry.text(Tag::MDEntryID);
    let id = text.name()?;
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    let number = id.parse().ok().filter(|_| id == "0" || !id.starts_with(['0', '+']));
    Some(number.unwrap_or_else(|| id.bytes().fold(0xCBF2_9CE4_8422_2325, mix)))
}

fn read_price(entry: &Fields) -> Checked<Price> {
    let units = entry.units(Tag::MDEntryPx, PRICE_EXPONENT).filter(|&units| units >= 0);
    units.map(Price).ok_or("an MDEntryPx that is not a price")
}

fn read_qty(entry: &Fields) -> Checked<Qty> {
    let qty = entry.units(Tag::MDEntrySize, 0).and_then(|qty| qty.try_into().ok());
    qty.filter(|qty| (1..=MAX_QTY).contains(qty)).map(Qty).ok_or("an MDEntrySize that is not a size")
}

fn read_trade(entry: &Fields) -> Checked<Trade> {
    if entry.integer(Tag::MDUpdateAction).is_some_and(|action: u64| action != 0) {
        return Err("a change to an earlier trade, which is not applied");
    }
    let value = entry.units(Tag::TradeValue, MONEY_EXPONENT).and_then(|value| value.try_into().ok());
    Ok(Trade {
        id: read_id(entry).and_then(NonZeroU64::new).map(TradeId),
        price: read_price(entry)?,
        qty: read_qty(entry)?,
        value: value.and_then(NonZeroU64::new).map(Money),
    })
}

fn read_fragment(head: &Fields, entries: &[Fields]) -> Fragment {
    Fragment {
        security: read_security(head),
        rpt_seq: head.integer(Tag::RptSeq).unwrap_or(0),
        orders_seq: head.integer(Tag::LastMsgSeqNumProcessed),
        is_first: head.integer(Tag::RouteFirst) == Some(1),
        is_last: head.integer(Tag::LastFragment) == Some(1),
        status: head.integer(Tag::MDSecurityTradingStatus),
        orders: entries.iter().filter_map(|entry| Some(read_order(entry, read_side(entry)?))).collect(),
    }
}

fn read_trade_list(head: &Fields, entries: &[Fields], sent: Timestamp) -> TradeList {
    let Fragment { security, rpt_seq, orders_seq, is_first, is_last, status, .. } = read_fragment(head, &[]);
    let trades = entries.iter().filter(|entry| entry.text(Tag::MDEntryType).bytes() != b"J").map(|entry| {
        let time = read_trade_time(entry, sent);
        Entry { security, rpt_seq: 0, time, in_auction: None, content: read_trade(entry) }
    });
    TradeList {
        security,
        rpt_seq,
        trades_seq: orders_seq,
        is_first,
        is_last,
        status,
        trades: trades.collect(),
    }
}

fn write_entries<T>(entries: &[Entry<T>], write: fn(&mut Fields, &T)) -> Message {
    let fields = |entry: &Entry<T>| {
        let mut fields = new_entry(entry.in_auction);
        write_security(&mut fields, entry.security, entry.rpt_seq);
        write_entry_time(&mut fields, entry.time);
        write(&mut fields, entry.content.as_ref().ok()?);
        Some(fields)
    };
    Message { head: Fields::default(), entries: entries.iter().filter_map(fields).collect() }
}

fn new_entry(in_auction: Option<bool>) -> Fields {
    let mut entry = Fields::default();
    entry.set_integer(Tag::MDUpdateAction, 0);
    if let Some(in_auction) = in_auction {
        entry.set(Tag::TradingSessionSubID, Value::text(if in_auction { "I" } else { "N" }));
    }
    entry
}

fn write_security(fields: &mut Fields, security: Security, rpt_seq: u32) {
    fields.set(Tag::Symbol, Value::Text(security.symbol));
    fields.set(Tag::TradingSessionID, Value::Text(security.board));
    fields.set_integer(Tag::RptSeq, rpt_seq);
}

fn write_increment(entry: &mut Fields, increment: &Increment) {
    match *increment {
        Increment::Add(order) => write_order(entry, order),
        Increment::Change(order) => {
            entry.set_integer(Tag::MDUpdateAction, 1);
            write_order(entry, order);
        }
        Increment::Delete(side, id) => {
            entry.set_integer(Tag::MDUpdateAction, 2);
            write_side_and_id(entry, side, id);
        }
        Increment::EmptyBook => entry.set(Tag::MDEntryType, Value::text("J")),
        Increment::Other => entry.set(Tag::MDEntryType, Value::text("f")),
    }
}

fn write_order(entry: &mut Fields, order: Order) {
    write_side_and_id(entry, order.side, order.id);
    write_price_and_qty(entry, order.price, order.qty);
}

fn write_side_and_id(entry: &mut Fields, side: Side, id: OrderId) {
    entry.set(Tag::MDEntryType, Value::text(if side == Side::Buy { "0" } else { "1" }));
    entry.set(Tag::MDEntryID, Value::text(itoa::Buffer::new().format(id.0)));
}

fn write_price_and_qty(entry: &mut Fields, price: Price, qty: Qty) {
    entry.set(Tag::MDEntryPx, Value::decimal(price.0, PRICE_EXPONENT));
    entry.set(Tag::MDEntrySize, Value::decimal(qty.0.cast_signed(), 0));
}

fn write_trade(entry: &mut Fields, trade: &Trade) {
    entry.set(Tag::MDEntryType, Value::text("z"));
    write_price_and_qty(entry, trade.price, trade.qty);
    if let Some(id) = trade.id {
        entry.set(Tag::MDEntryID, Value::text(itoa::Buffer::new().format(id.0.get())));
    }
    if let Some(value) = trade.value {
        entry.set(Tag::TradeValue, Value::decimal(value.0.get().cast_signed(), MONEY_EXPONENT));
    }
}

fn write_head(fragment: &Fragment) -> Fields {
    let mut head = write_status(fragment.security, fragment.status).head;
    head.set_integer(Tag::RptSeq, fragment.rpt_seq);
    if let Some(seq) = fragment.orders_seq {
        head.set_integer(Tag::LastMsgSeqNumProcessed, seq);
    }
    head.set_integer(Tag::RouteFirst, fragment.is_first);
    head.set_integer(Tag::LastFragment, fragment.is_last);
    head
}

fn write_fragment(fragment: &Fragment) -> Message {
    let mut message = Message { head: write_head(fragment), entries: Vec::new() };
    let mut increments: Vec<_> = fragment.orders.iter().flatten().copied().map(Increment::Add).collect();
    if increments.is_empty() {
        increments.push(Increment::EmptyBook);
    }
    let in_auction = fragment.status.map(|status| status != CONTINUOUS);
    for increment in &increments {
        write_increment(message.entries.push_mut(new_entry(in_auction)), increment);
    }
    message
}

fn write_trade_list(list: &TradeList) -> Message {
    let &TradeList { security, rpt_seq, trades_seq, is_first, is_last, status, ref trades } = list;
    let orders = Ok(Vec::new());
    let head = write_head(&Fragment {
        security,
        rpt_seq,
        orders_seq: trades_seq,
        is_first,
        is_last,
        status,
        orders,
    });
    let mut entries = write_entries(trades, write_trade).entries;
    entries.iter_mut().zip(trades).for_each(|(entry, trade)| write_entry_date(entry, trade.time));
    Message { head, entries }
}

/// A snapshot and a status message each have their own name for the status.
fn write_status(security: Security, status: Option<i64>) -> Message {
    let mut message = Message::default();
    write_security(&mut message.head, security, 0);
    if let Some(status) = status {
        message.head.set_integer(Tag::SecurityTradingStatus, status);
        message.head.set_integer(Tag::MDSecurityTradingStatus, status);
    }
    message
}
