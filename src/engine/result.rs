//! What the engine hands over when a trading day ends.

use chrono::NaiveDate;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::DayPrices;
use crate::bond::CashFlows;
use crate::curve::{Anchor, Curve, IssueValue, Method, Publications, Quote, TradeSummary};
use crate::event::{Currency, Timestamp};
use crate::liquidity::Scores;

/// A closed trading day.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DayResult {
    /// The trading day. A weekend session belongs to the next business day.
    pub date: NaiveDate,
    /// The curve at its close, if the day had one.
    pub curve: Option<CurveResult>,
    /// Every bond that was in issue or had an event, in order of symbol.
    pub bonds: Vec<BondResult>,
    pub(crate) settlement: NaiveDate,
    pub(crate) prices: Option<DayPrices>,
    /// What the user should know that is no one event's fault.
    pub(crate) warnings: Vec<String>,
    pub(crate) published: Publications,
}

/// The curve at its close.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurveResult {
    /// The closing parameters.
    pub curve: Curve,
    /// The time of the last event that it took in.
    pub time: Timestamp,
    /// How trades and quotes moved it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub method: Method,
    pub(crate) anchor: Anchor,
    /// The curve that the day started from. A cold start has none.
    pub(crate) opening: Option<Curve>,
    /// The calculation base, in order of symbol.
    pub(crate) issues: Vec<IssueValue>,
    /// The curve through the day, at most one point a minute, ending with the close.
    pub(crate) path: Vec<(Timestamp, Curve)>,
}

/// One bond's day.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BondResult {
    /// The bond's symbol.
    pub symbol: String,
    /// The day's highest L.
    pub l_max: Option<f64>,
    /// When L first reached it. `None` if L never rose above zero.
    pub l_max_time: Option<Timestamp>,
    /// Money traded, without accrued interest. `None` if the face is unknown, or if the bond traded
    /// in several currencies and one has no rate.
    pub turnover: Option<f64>,
    /// The unit of `turnover`: the currency that the bond traded in, or the home currency if it
    /// traded in several.
    pub turnover_currency: Option<Currency>,
    /// Where it stands among the day's bonds.
    pub scores: Scores,
    pub(crate) name: Option<String>,
    pub(crate) trades: u64,
    pub(crate) turnover_in_home: Option<f64>,
    /// The currencies whose rates `turnover_in_home` lacks.
    pub(crate) unrated: Vec<Currency>,
    pub(crate) depth: Depth,
    /// It had no event.
    pub(crate) is_silent: bool,
    /// `l_max` was set in a crossed or locked book.
    pub(crate) is_max_crossed: bool,
    /// `l_max` was set after a fault, in a book that may still hold an order that should have gone.
    pub(crate) is_max_in_doubt: bool,
    /// Why `l_max` is absent.
    pub(crate) no_l_reason: Option<String>,
    pub(crate) mark: Option<Mark>,
    /// For the next review of the calculation base. Only a bond that could enter it has one.
    pub(crate) trade_summary: Option<TradeSummary>,
}

/// What a day has shown of a bond's book.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Depth {
    /// No sizes, and prices without sizes or no yield, so that L is absent on any day.
    #[default]
    Unknown,
    /// Nothing. L is 0 if the feed is one that gives sizes, which only the whole market can tell.
    Empty,
    Sized,
}

/// A bond's closing price: its last trade in the main mode, or else the middle of its last quote.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub(crate) quote: Quote,
    pub(crate) is_trade: bool,
    /// `None` if the yield is a real one or in another currency, so that a spread means nothing.
    pub(crate) comparable_flows: Option<CashFlows>,
}

/// For `#[serde(with = "DayResult")]`. The traits themselves would be part of the public API.
impl DayResult {
    pub(crate) fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        DayFields::serialize(self, serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        DayFields::deserialize(deserializer)
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "DayResult")]
struct DayFields {
    date: NaiveDate,
    curve: Option<CurveResult>,
    #[serde(with = "BondList")]
    bonds: Vec<BondResult>,
    settlement: NaiveDate,
    #[serde(rename = "desk")]
    prices: Option<DayPrices>,
    warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "is_default")]
    published: Publications,
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "BondResult")]
struct BondFields {
    symbol: String,
    l_max: Option<f64>,
    l_max_time: Option<Timestamp>,
    turnover: Option<f64>,
    name: Option<String>,
    trades: u64,
    scores: Scores,
    is_max_in_doubt: bool,
    no_l_reason: Option<String>,
    mark: Option<Mark>,
    trade_summary: Option<TradeSummary>,
    #[serde(default, skip_serializing_if = "is_default")]
    turnover_currency: Option<Currency>,
    #[serde(default, skip_serializing_if = "is_default")]
    turnover_in_home: Option<f64>,
    #[serde(default, skip_serializing_if = "is_default")]
    unrated: Vec<Currency>,
    #[serde(default, skip_serializing_if = "is_default")]
    depth: Depth,
    #[serde(default, skip_serializing_if = "is_default")]
    is_silent: bool,
    #[serde(default, skip_serializing_if = "is_default")]
    is_max_crossed: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

struct BondList;

impl BondList {
    fn serialize<S: Serializer>(bonds: &[BondResult], serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Item<'a>(#[serde(with = "BondFields")] &'a BondResult);
        serializer.collect_seq(bonds.iter().map(Item))
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<BondResult>, D::Error> {
        #[derive(Deserialize)]
        struct Item(#[serde(with = "BondFields")] BondResult);
        Ok(Vec::deserialize(deserializer)?.into_iter().map(|Item(bond)| bond).collect())
    }
}

impl BondResult {
    /// The G-spread and the Z-spread over `curve`.
    pub(crate) fn spreads_bp(&self, curve: Option<&Curve>) -> [Option<f64>; 2] {
        [Curve::g_spread_bp, Curve::z_spread_bp].map(|spread_bp| {
            let mark = self.mark.as_ref()?;
            spread_bp(curve?, mark.comparable_flows.as_ref()?, mark.quote.price.pct())
        })
    }
}
