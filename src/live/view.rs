//! What readers are shown. These types are the JSON of the HTTP and WebSocket interfaces.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use chrono::NaiveDate;
use serde::Serialize;

use super::day_log::TradeRow;
use crate::close::CurveJson;
use crate::curve::Curve;
use crate::engine::{BondNow, CurveNow, LevelNow, Mark};
use crate::event::{Currency, Fault, Timestamp, Zone};

/// A value that becomes JSON once, on the thread of the first reader who wants it.
#[derive(Debug)]
pub(crate) struct Versioned<T> {
    pub(crate) value: T,
    /// The view in which it last changed. A trade has its own number.
    pub(crate) version: u64,
    json: OnceLock<String>,
}

impl<T: Serialize + PartialEq> Versioned<T> {
    pub(super) fn new(value: T, version: u64) -> Arc<Self> {
        Arc::new(Self { value, version, json: OnceLock::new() })
    }

    /// `old` itself, if `value` is no change.
    pub(super) fn after(old: Option<&Arc<Self>>, value: T, version: u64) -> Arc<Self> {
        old.filter(|old| old.value == value).map_or_else(|| Self::new(value, version), Arc::clone)
    }

    pub(crate) fn json(&self) -> &str {
        self.json.get_or_init(|| {
            // Room for a bond's liquidity, which is the most frequent.
            let mut bytes = Vec::with_capacity(512);
            serde_json::to_writer(&mut bytes, &self.value).expect("every key is text");
            String::from_utf8(bytes).expect("JSON is UTF-8")
        })
    }
}

/// The engine's state at one moment. Views share whatever has not changed between them.
#[derive(Clone, Debug, Default)]
pub(crate) struct View {
    pub(crate) version: u64,
    /// The day that `bonds` are of. They stay after its close.
    pub(crate) date: Option<NaiveDate>,
    /// Of the latest event.
    pub(crate) time: Option<Timestamp>,
    pub(crate) curve: Option<Arc<Versioned<CurveView>>>,
    /// The open day's curve with its issues. It is a moment older than `curve`, as `scores` are.
    pub(crate) valuation: Option<Arc<CurveNow>>,
    /// Each bond's LQX, were the day to close now.
    pub(crate) scores: Option<Arc<Versioned<BTreeMap<String, f64>>>>,
    /// By instrument.
    pub(crate) bonds: Vec<Option<Arc<BondView>>>,
    pub(crate) progress: Progress,
}

/// The engine's part of the status.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Progress {
    pub(crate) open_day: Option<NaiveDate>,
    pub(crate) last_closed: Option<NaiveDate>,
    pub(crate) simulated: bool,
    pub(crate) events_read: u64,
    pub(crate) events_refused: u64,
    pub(crate) problems: BTreeMap<Fault, u64>,
    pub(crate) journal_bytes: u64,
    /// From a batch's arrival to the view that shows it.
    pub(crate) latency_us: Option<Latency>,
    #[serde(flatten)]
    pub(crate) curves: super::published_view::Curves,
    #[serde(skip)]
    pub(crate) last_heard: Option<SystemTime>,
}

impl Progress {
    pub(super) fn silence(&self) -> Option<Duration> {
        self.last_heard.map(|heard| heard.elapsed().unwrap_or_default())
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Latency {
    pub(super) p50: u64,
    pub(super) p99: u64,
    pub(super) max: u64,
}

#[derive(Debug, PartialEq)]
pub(crate) struct CurveView(pub(crate) Curve);

impl Serialize for CurveView {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        CurveJson(self.0).serialize(serializer)
    }
}

#[derive(Debug)]
pub(crate) struct BondView {
    pub(crate) liquidity: Arc<Versioned<Liquidity>>,
    pub(crate) book: Arc<Versioned<Depth>>,
    /// Readers work out its change and its spread, so that the engine's thread need not.
    pub(crate) mark: Option<Mark>,
    /// `None` if the bond has had no event since the process started.
    pub(crate) last_event: Option<Timestamp>,
}

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Liquidity {
    symbol: String,
    name: Option<String>,
    l: Option<f64>,
    l_max: Option<f64>,
    turnover: Option<f64>,
    trades: u64,
    duration_years: Option<f64>,
    /// Whether its yield is nominal and in the curve's currency.
    comparable: bool,
    in_base: bool,
    bid: Option<Level>,
    ask: Option<Level>,
    turnover_currency: Option<Currency>,
    /// The turnover in the home currency, which alone compares with that of other bonds.
    turnover_home: Option<f64>,
}

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Depth {
    symbol: String,
    sound: bool,
    bids: Vec<Level>,
    asks: Vec<Level>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
struct Level {
    price: f64,
    qty: Option<u64>,
    yield_pct: Option<f64>,
}

impl BondView {
    pub(super) fn new(now: BondNow, last_event: Option<Timestamp>, old: Option<&Self>, version: u64) -> Self {
        let level = |level: LevelNow| Level {
            price: level.price.pct(),
            qty: level.qty.map(|qty| qty.0),
            yield_pct: level.yield_pct,
        };
        let [bids, asks]: [Vec<Level>; 2] = now.sides.map(|side| side.into_iter().map(level).collect());
        let [bid, ask] = [&bids, &asks].map(|side| side.first().copied().filter(|_| now.is_sound));
        let day = now.day;
        let liquidity = Liquidity {
            symbol: day.symbol.clone(),
            name: day.name,
            l: now.l,
            l_max: day.l_max,
            turnover: day.turnover,
            trades: day.trades,
            duration_years: day.mark.as_ref().map(|mark| mark.quote.duration_years),
            comparable: day.mark.as_ref().is_some_and(|mark| mark.comparable_flows.is_some()),
            in_base: now.in_base,
            bid,
            ask,
            turnover_currency: day.turnover_currency,
            turnover_home: day.turnover_in_home,
        };
        let depth = Depth { symbol: day.symbol, sound: now.is_sound, bids, asks };
        Self {
            liquidity: Versioned::after(old.map(|old| &old.liquidity), liquidity, version),
            book: Versioned::after(old.map(|old| &old.book), depth, version),
            mark: day.mark,
            last_event,
        }
    }

    pub(crate) fn symbol(&self) -> &str {
        &self.book.value.symbol
    }
}

#[derive(Debug, PartialEq, Serialize)]
pub(crate) struct Trade {
    pub(super) time: LocalTime,
    pub(crate) symbol: String,
    pub(super) price: f64,
    pub(super) qty: u64,
    pub(super) mode: Cow<'static, str>,
}

impl Trade {
    pub(crate) fn logged(row: TradeRow, zone: Zone) -> Self {
        let TradeRow { symbol, time, price, qty, mode, .. } = row;
        Self { time: LocalTime(zone, time), symbol, price, qty, mode: mode.into() }
    }
}

/// A time that is formatted only if somebody reads it.
#[derive(Debug, PartialEq)]
pub(super) struct LocalTime(pub(super) Zone, pub(super) Timestamp);

impl Serialize for LocalTime {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.format(self.1).serialize(serializer)
    }
}
