//! A batch in MessagePack, with nothing left out. The journal and `publish` share it.

use std::num::{NonZeroU16, NonZeroU64};
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::journal::StoredFacts;
use super::{Batch, NO_LINE, Note};
use crate::bond::Bond;
use crate::curve::Published;
use crate::event::{
    Action, Currency, Event, Instrument, Mode, Money, OrderId, Price, Qty, QuoteSource, Side, Timestamp,
    TradeId, Traded, Vendor,
};

/// A change to any type in here needs new versions of the journal and of the protocol.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Packed {
    file: String,
    notes: Vec<(usize, PackedNote)>,
    events: Vec<PackedEvent>,
}

/// Time and line as steps from the event before, instrument, `more`, kind of action, its values.
/// The kind is a byte. The three bytes above it are the letters of a trade's currency, or zeros.
#[derive(Debug, Serialize, Deserialize)]
struct PackedEvent(i64, i64, u32, bool, u32, Values);

type Values = [Option<u64>; 4];

/// The bit of a kind that marks an event of the curve route.
const FROM_ROUTE: u32 = 0x80;

#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum PackedNote {
    Symbol(String),
    Facts(Box<StoredFacts>),
    Terms(Instrument, Box<Bond>),
    Session(NaiveDate, NaiveDate, Option<NaiveDate>),
    Malformed(u64, Option<Instrument>, String),
    Origin(String),
    Decide(Timestamp),
    Published(Box<Published>),
}

impl Packed {
    pub(super) fn new(batch: &Batch) -> Self {
        let mut last = (0, 0);
        let events = batch.events.iter().zip(&batch.lines).map(|(event, &line)| {
            let (last_time, last_line) = std::mem::replace(&mut last, (event.time.0, line));
            let (kind, values) = pack(event.action);
            let kind = if event.is_from_route { kind | FROM_ROUTE } else { kind };
            let steps = (event.time.0.wrapping_sub(last_time), line.wrapping_sub(last_line).cast_signed());
            PackedEvent(steps.0, steps.1, event.instrument.0, event.more, kind, values)
        });
        Self {
            file: batch.file.display().to_string(),
            notes: batch.notes.iter().map(|(before, note)| (*before, PackedNote::new(note))).collect(),
            events: events.collect(),
        }
    }

    /// The batch, if it is one that a decoder could have written after `symbols_before` symbols.
    pub(super) fn unpack(self, symbols_before: usize) -> Result<Batch, String> {
        let mut batch = Batch::empty(Path::new(&self.file).into());
        batch.events.reserve(self.events.len());
        let (mut time, mut line) = (0_i64, 0_u64);
        for PackedEvent(time_step, line_step, instrument, more, kind, values) in self.events {
            (time, line) = (time.wrapping_add(time_step), line.wrapping_add_signed(line_step));
            let action = unpack(kind & !FROM_ROUTE, values)
                .ok_or("an event is of an unknown kind or lacks a value")?;
            let is_from_route = kind & FROM_ROUTE != 0;
            let event = Event::new(Timestamp(time), Instrument(instrument), action);
            if is_from_route && !matches!(action, Action::Best { .. } | Action::PublishedCurve) {
                return Err("the curve route has no event of this kind".to_owned());
            }
            batch.events.push(Event { more, is_from_route, ..event });
            batch.lines.push(line);
        }
        for (before, note) in self.notes {
            let earliest = batch.notes.last().map_or(0, |&(before, _)| before);
            if !(earliest..=batch.events.len()).contains(&before) {
                return Err("a note is out of place".to_owned());
            }
            batch.notes.push((before, note.unpack()));
        }
        let (symbols, mut is_named) = (symbols_before + batch.symbols().count(), true);
        batch.for_each_number(|number| is_named &= number.index() < symbols);
        if is_named { Ok(batch) } else { Err("an instrument has not been named".to_owned()) }
    }
}

impl PackedNote {
    fn new(note: &Note) -> Self {
        match note.clone() {
            Note::Symbol(symbol) => Self::Symbol(symbol),
            Note::Facts(facts) => Self::Facts(facts),
            Note::Terms(instrument, bond) => Self::Terms(instrument, bond),
            Note::Session { date, trading_day, settlement } => Self::Session(date, trading_day, settlement),
            Note::Malformed { line, instrument, detail } => Self::Malformed(line, instrument, detail),
            // An older reader counts this as a bad row of no book.
            Note::Warning(text) => Self::Malformed(NO_LINE, None, text),
            Note::Decide(time) => Self::Decide(time),
            Note::Published(published) => Self::Published(published),
            Note::Origin(file) => Self::Origin(file.display().to_string()),
        }
    }

    fn unpack(self) -> Note {
        match self {
            Self::Symbol(symbol) => Note::Symbol(symbol),
            Self::Facts(facts) => Note::Facts(facts),
            Self::Terms(instrument, bond) => Note::Terms(instrument, bond),
            Self::Session(date, trading_day, settlement) => Note::Session { date, trading_day, settlement },
            Self::Malformed(NO_LINE, None, text) => Note::Warning(text),
            Self::Malformed(line, instrument, detail) => Note::Malformed { line, instrument, detail },
            Self::Decide(time) => Note::Decide(time),
            Self::Published(published) => Note::Published(published),
            Self::Origin(file) => Note::Origin(Path::new(&file).into()),
        }
    }
}

pub(super) fn pack(action: Action) -> (u32, Values) {
    let of_side = |side: Side| Some(u64::from(side == Side::Sell));
    let units = |price: Price| Some(price.0.cast_unsigned());
    let id = |trade: Option<TradeId>| trade.map(|trade| trade.0.get());
    match action {
        Action::Add { side, order, price, qty } => {
            (0, [of_side(side), Some(order.0), units(price), Some(qty.0)])
        }
        Action::Market { side, order, qty } => (1, [of_side(side), Some(order.0), None, Some(qty.0)]),
        Action::Modify { order, price, qty } => (2, [None, Some(order.0), units(price), Some(qty.0)]),
        Action::Cancel { order, qty } => (3, [None, Some(order.0), None, qty.map(|qty| qty.0)]),
        Action::Fill { order, price, qty, trade } => {
            (4, [id(trade), Some(order.0), units(price), Some(qty.0)])
        }
        Action::Trade { price, qty, trade, mode, value } => {
            let kind = match mode {
                Mode::Main => 5,
                Mode::Negotiated => 6,
                Mode::Other => 15,
                Mode::Late => 17,
            };
            (kind, [id(trade), value.map(|value| value.0.get()), units(price), Some(qty.0)])
        }
        Action::ValuedTrade { price, qty, trade, mode, value, currency } => {
            let (kind, values) = pack(Action::Trade { price, qty, trade, mode, value: Some(value) });
            let [a, b, c] = currency.letters();
            (kind | u32::from_be_bytes([a, b, c, 0]), values)
        }
        Action::Level { side, price, qty } => (7, [of_side(side), None, units(price), Some(qty.0)]),
        Action::Best { side, price } => (8, [of_side(side), None, price.and_then(units), None]),
        Action::Quote { vendor, source, bid, ask } => {
            let (kind, priority) = match source {
                QuoteSource::Exchange { priority } => (9, priority.map(|priority| priority.get().into())),
                QuoteSource::Otc => (10, None),
            };
            (kind, [Some(vendor.0.0.into()), priority, bid.and_then(units), ask.and_then(units)])
        }
        Action::Auction { running } => (11, [Some(running.into()), None, None, None]),
        Action::Gap => (12, [None; 4]),
        Action::Clear => (13, [None; 4]),
        Action::Close => (14, [None; 4]),
        Action::PublishedCurve => (16, [None; 4]),
    }
}

fn unpack(kind: u32, [first, second, third, fourth]: Values) -> Option<Action> {
    let [letters @ .., kind] = kind.to_be_bytes();
    let currency = if letters == [0; 3] { None } else { Some(Currency::from_letters(letters)?) };
    let as_price = |units: u64| Price(units.cast_signed());
    let side = first.map(|side| if side == 0 { Side::Buy } else { Side::Sell });
    let trade = first.and_then(NonZeroU64::new).map(TradeId);
    let (order, price, qty) = (second.map(OrderId), third.map(as_price), fourth.map(Qty));
    let traded = |mode| {
        let value = second.and_then(NonZeroU64::new).map(Money);
        Some(Traded { price: price?, qty: qty?, id: trade, mode, value, currency }.action())
    };
    let quoted = |source| {
        let vendor = Vendor(Instrument(first?.try_into().ok()?));
        Some(Action::Quote { vendor, source, bid: price, ask: fourth.map(as_price) })
    };
    Some(match kind {
        0 => Action::Add { side: side?, order: order?, price: price?, qty: qty? },
        1 => Action::Market { side: side?, order: order?, qty: qty? },
        2 => Action::Modify { order: order?, price: price?, qty: qty? },
        3 => Action::Cancel { order: order?, qty },
        4 => Action::Fill { order: order?, price: price?, qty: qty?, trade },
        5 => traded(Mode::Main)?,
        6 => traded(Mode::Negotiated)?,
        7 => Action::Level { side: side?, price: price?, qty: qty? },
        8 => Action::Best { side: side?, price },
        9 => {
            quoted(QuoteSource::Exchange { priority: NonZeroU16::new(second.unwrap_or(0).try_into().ok()?) })?
        }
        10 => quoted(QuoteSource::Otc)?,
        11 => Action::Auction { running: first? != 0 },
        12 => Action::Gap,
        13 => Action::Clear,
        14 => Action::Close,
        15 => traded(Mode::Other)?,
        16 => Action::PublishedCurve,
        17 => traded(Mode::Late)?,
        _ => return None,
    })
}
