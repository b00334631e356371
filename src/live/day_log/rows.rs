//! The lines of the day log. An update's is that of `--updates`. The others are JSON arrays, which start
//! with the number that the file is sorted by, and then any symbol.

use serde::{Deserialize, Serialize};

use crate::curve::Curve;
use crate::event::{Timestamp, Traded};
use crate::run::Sample;

#[derive(Clone, Debug, PartialEq, Deserialize)]
pub(crate) struct TradeRow {
    /// From 1 in each trading day.
    pub(crate) number: u64,
    pub(crate) symbol: String,
    pub(crate) time: Timestamp,
    pub(crate) price: f64,
    pub(crate) qty: u64,
    pub(crate) mode: String,
}

pub(super) fn write_curve(bytes: &mut Vec<u8>, time: Timestamp, curve: &Curve) {
    write(bytes, &(time, curve));
}

pub(super) fn write_sample(bytes: &mut Vec<u8>, sample: &Sample) {
    let Sample { time, symbol, price, yield_pct, duration_years, l } = sample;
    write(bytes, &(time, symbol, price, yield_pct, duration_years, l));
}

pub(super) fn write_trade(bytes: &mut Vec<u8>, number: u64, time: Timestamp, symbol: &str, trade: &Traded) {
    write(bytes, &(number, symbol, time, trade.price.pct(), trade.qty.0, trade.mode.name()));
}

fn write(bytes: &mut Vec<u8>, row: &impl Serialize) {
    serde_json::to_writer(&mut *bytes, row).expect("an array has no keys");
    bytes.push(b'\n');
}

/// An array's first number, and what follows its comma.
pub(super) fn split_key(line: &[u8]) -> Option<(i64, &[u8])> {
    let comma = memchr::memchr(b',', line)?;
    Some((str::from_utf8(line.get(1..comma)?).ok()?.parse().ok()?, &line[comma + 1..]))
}

pub(super) fn key(line: &[u8]) -> Option<i64> {
    split_key(line).map(|(key, _)| key)
}

/// What follows the key in the lines of this symbol. With none, it is empty, and so fits every line.
pub(super) fn symbol_prefix(symbol: Option<&str>) -> Vec<u8> {
    symbol.map(|symbol| serde_json::Value::from(symbol).to_string().into_bytes()).unwrap_or_default()
}

/// An update's `n`.
pub(super) fn update_number(line: &[u8]) -> Option<u64> {
    str::from_utf8(line)
        .ok()?
        .strip_suffix("}\n")?
        .rsplit_once(':')
        .filter(|(key, _)| key.ends_with("\"n\""))?
        .1
        .parse()
        .ok()
}
