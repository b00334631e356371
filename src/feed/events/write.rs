//! Events out, in a form that reads back as the same events.

use std::io::{self, Write};

use serde::ser::{SerializeMap, Serializer};

use super::context::{ROUTE, Session, curve_text};
use super::row::FIELDS;
use super::value::Value;
use crate::event::{
    Action, Currency, Event, Instrument, Mode, Price, Qty, QuoteSource, Side, Timestamp, Zone,
};
use crate::feed::Note;
use crate::table::spreadsheet_text;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Csv,
    Jsonl,
    Msgpack,
}

/// The fields of one row, after its time.
#[derive(Default)]
struct Record<'a> {
    symbol: Option<&'a str>,
    kind: &'static str,
    side: Option<Side>,
    order: Option<u64>,
    price: Option<Price>,
    qty: Option<Qty>,
    trade: Option<u64>,
    mode: Option<Mode>,
    hundredths: Option<u64>,
    more: bool,
    detail: Option<&'a str>,
    vendor: Option<(&'a str, QuoteSource)>,
    bid: Option<Price>,
    ask: Option<Price>,
    currency: Option<Currency>,
}

/// Takes rows, whose values are in the order of [`FIELDS`].
pub(in crate::feed) trait RowSink {
    fn write(&mut self, values: Values<'_>) -> io::Result<()>;

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(in crate::feed) struct Encoded<W> {
    out: W,
    encoding: Encoding,
    zone: Zone,
}

pub(in crate::feed) struct EventWriter<S> {
    sink: S,
    /// The `detail` of the next published curve.
    curve: Option<String>,
}

impl<W: Write> EventWriter<Encoded<W>> {
    pub(crate) fn new(mut out: W, encoding: Encoding, zone: Zone) -> io::Result<Self> {
        if encoding == Encoding::Csv {
            writeln!(out, "{}", FIELDS.join(","))?;
        }
        Ok(Self::to(Encoded { out, encoding, zone }))
    }
}

impl<S: RowSink> EventWriter<S> {
    pub(crate) fn to(sink: S) -> Self {
        Self { sink, curve: None }
    }

    /// `name_of` gives the symbol of a bond, or the name of a vendor.
    pub(crate) fn event<'a>(
        &mut self,
        event: &Event,
        name_of: impl Fn(Instrument) -> &'a str,
    ) -> io::Result<()> {
        let symbol = (event.action != Action::Close).then(|| name_of(event.instrument));
        let curve = self.curve.take_if(|_| event.action == Action::PublishedCurve);
        let detail = curve.as_deref().or(event.is_from_route.then_some(ROUTE));
        self.write(
            event.time,
            &Record { symbol, more: event.more, detail, ..Record::of(event.action, name_of) },
        )
    }

    /// Writes a note about `symbol`, or about no bond. `time` only keeps the rows in order.
    pub(crate) fn note(&mut self, time: Timestamp, note: &Note, symbol: Option<&str>) -> io::Result<()> {
        let (kind, detail) = match *note {
            Note::Symbol(_) | Note::Warning(_) | Note::Origin(_) | Note::Decide(_) => return Ok(()),
            Note::Published(ref published) => {
                self.curve = Some(curve_text(published.curve));
                return Ok(());
            }
            Note::Terms(_, ref bond) => ("terms", serde_json::to_string(bond)?),
            Note::Session { date, trading_day, settlement } => {
                ("session", serde_json::to_string(&Session { date, trading_day, settlement })?)
            }
            Note::Malformed { ref detail, .. } => ("gap", detail.replace(char::is_control, " ")),
            Note::Facts(_) => return Ok(()),
        };
        self.write(time, &Record { symbol, kind, detail: Some(&detail), ..Record::default() })
    }

    pub(crate) fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }

    fn write(&mut self, time: Timestamp, record: &Record<'_>) -> io::Result<()> {
        self.sink.write(record.values(time))
    }
}

impl<F: FnMut(&[Value<'_>]) -> io::Result<()>> RowSink for F {
    fn write(&mut self, values: Values<'_>) -> io::Result<()> {
        self(&values)
    }
}

impl<W: Write> RowSink for Encoded<W> {
    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    fn write(&mut self, values: Values<'_>) -> io::Result<()> {
        let Value::Time(time) = values[0] else { unreachable!("a row starts with its time") };
        let time = self.zone.format(time);
        let mut values = values;
        values[0] = Value::Text(&time);
        match self.encoding {
            Encoding::Csv => write_csv(&mut self.out, &values),
            Encoding::Jsonl => write_json(&mut self.out, &values),
            Encoding::Msgpack => {
                // Through memory, so that a failure to write keeps its kind.
                let mut bytes = Vec::new();
                write_msgpack(&mut bytes, &values).map_err(io::Error::other)?;
                self.out.write_all(&bytes)
            }
        }
    }
}

impl<'a> Record<'a> {
    fn of(action: Action, name_of: impl Fn(Instrument) -> &'a str) -> Self {
        let bare = |kind| Self { kind, ..Self::default() };
        let sized = |kind, price, qty| Self { price: Some(price), qty: Some(qty), ..bare(kind) };
        match action {
            Action::Add { side, order, price, qty } => {
                Self { side: Some(side), order: Some(order.0), ..sized("add", price, qty) }
            }
            Action::Market { side, order, qty } => {
                Self { side: Some(side), order: Some(order.0), qty: Some(qty), ..bare("add") }
            }
            Action::Modify { order, price, qty } => {
                Self { order: Some(order.0), ..sized("modify", price, qty) }
            }
            Action::Cancel { order, qty } => Self { order: Some(order.0), qty, ..bare("cancel") },
            Action::Fill { order, price, qty, trade } => {
                Self { order: Some(order.0), trade: trade.map(|id| id.0.get()), ..sized("trade", price, qty) }
            }
            Action::Trade { price, qty, trade, mode, value } => Self {
                trade: trade.map(|id| id.0.get()),
                mode: Some(mode),
                hundredths: value.map(|value| value.0.get()),
                ..sized("trade", price, qty)
            },
            Action::ValuedTrade { price, qty, trade, mode, value, currency } => Self {
                currency: Some(currency),
                ..Self::of(Action::Trade { price, qty, trade, mode, value: Some(value) }, name_of)
            },
            Action::Level { side, price, qty } => Self { side: Some(side), ..sized("level", price, qty) },
            Action::Best { side, price } => Self { side: Some(side), price, ..bare("best") },
            Action::Quote { vendor, source, bid, ask } => {
                Self { vendor: Some((name_of(vendor.0), source)), bid, ask, ..bare("quote") }
            }
            Action::Auction { running } => bare(if running { "auction" } else { "continuous" }),
            Action::Gap => bare("gap"),
            Action::Clear => bare("clear"),
            Action::Close => bare("close"),
            Action::PublishedCurve => bare("curve"),
        }
    }

    /// In the order of [`FIELDS`].
    fn values(&'a self, time: Timestamp) -> Values<'a> {
        [
            Some(Value::Time(time)),
            self.symbol.map(Value::Text),
            Some(Value::Text(self.kind)),
            self.side.map(|side| Value::Text(if side == Side::Buy { "buy" } else { "sell" })),
            self.order.map(Value::Whole),
            self.price.map(Value::Price),
            self.qty.map(|qty| Value::Whole(qty.0)),
            self.trade.map(Value::Whole),
            self.mode.map(|mode| Value::Text(mode.name())),
            self.hundredths.map(|sum| Value::Decimal(sum.into(), 2)),
            Some(Value::Flag(self.more)),
            self.detail.map(Value::Text),
            self.vendor.map(|(name, _)| Value::Text(name)),
            self.vendor
                .map(|(_, source)| Value::Text(if source == QuoteSource::Otc { "otc" } else { "exchange" })),
            match self.vendor {
                Some((_, QuoteSource::Exchange { priority: Some(rank) })) => {
                    Some(Value::Whole(rank.get().into()))
                }
                _ => None,
            },
            self.bid.map(Value::Price),
            self.ask.map(Value::Price),
            self.currency.as_ref().map(|currency| Value::Text(currency.as_str())),
        ]
        .map(|value| value.unwrap_or(Value::Null))
    }
}

type Values<'a> = [Value<'a>; FIELDS.len()];

fn named<'a>(values: &'a Values<'a>) -> impl Iterator<Item = (&'static str, &'a Value<'a>)> {
    FIELDS.into_iter().zip(values).filter(|(_, value)| !matches!(value, Value::Null))
}

impl Value<'_> {
    /// As it stands, with no quotes.
    fn write_bare(&self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Text(text) => out.write_all(text.as_bytes()),
            Self::Whole(number) => out.write_all(itoa::Buffer::new().format(*number).as_bytes()),
            other => write!(out, "{other}"),
        }
    }
}

fn write_csv(out: &mut impl Write, values: &Values<'_>) -> io::Result<()> {
    for (index, value) in values.iter().enumerate() {
        match value {
            // A spreadsheet may be set to cut at semicolons.
            Value::Text(text) if text.contains([',', ';', '"']) => {
                write!(out, "\"{}\"", spreadsheet_text(text).replace('"', "\"\""))?;
            }
            Value::Text(text) => out.write_all(spreadsheet_text(text).as_bytes())?,
            Value::Null => {}
            value => value.write_bare(out)?,
        }
        out.write_all(if index + 1 == values.len() { b"\n" } else { b"," })?;
    }
    Ok(())
}

fn write_json(out: &mut impl Write, values: &Values<'_>) -> io::Result<()> {
    for (index, (name, value)) in named(values).enumerate() {
        write!(out, "{}\"{name}\":", if index == 0 { '{' } else { ',' })?;
        match value {
            Value::Text(text) => serde_json::to_writer(&mut *out, text)?,
            _ => value.write_bare(out)?,
        }
    }
    out.write_all(b"}\n")
}

fn write_msgpack(out: &mut Vec<u8>, values: &Values<'_>) -> Result<(), rmp_serde::encode::Error> {
    /// A float gives back any decimal of 15 digits and a point.
    const MAX_FLOAT_LENGTH: usize = 16;
    let mut serializer = rmp_serde::Serializer::new(out);
    let mut map = serializer.serialize_map(Some(named(values).count()))?;
    for (name, value) in named(values) {
        match value {
            Value::Text(text) => map.serialize_entry(name, text),
            Value::Whole(number) => map.serialize_entry(name, number),
            Value::Flag(flag) => map.serialize_entry(name, flag),
            decimal => {
                let text = decimal.to_string();
                match text.parse::<f64>() {
                    Ok(number) if text.len() <= MAX_FLOAT_LENGTH => map.serialize_entry(name, &number),
                    _ => map.serialize_entry(name, &text),
                }
            }
        }?;
    }
    map.end()
}
