//! Writes a simulated day as a Moscow Exchange Type A order log.

use std::io::Write;

use chrono::NaiveTime;

use super::day::Day;
use super::listing::Listing;
use super::row::{Row, RowKind, TICKS_PER_PCT};
use crate::control::Control;
use crate::error::Result;
use crate::event::{Price, Side, Timestamp, Zone};

const HEADER: &[u8] = b"NO,SECCODE,BUYSELL,TIME,ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE\n";
const CHUNK_BYTES: usize = 1 << 16;

pub(super) fn write_log(
    day: Day,
    listings: &[Listing],
    mut out: impl Write,
    control: &Control,
) -> Result<()> {
    let midnight = Zone::MOSCOW.at(day.date(), NaiveTime::MIN);
    let (mut text, mut written) = (HEADER.to_vec(), 0);
    for (row, number) in day.zip(1..) {
        push_row(&mut text, number, listings[row.instrument.index()].bond.symbol(), row, midnight);
        if text.len() >= CHUNK_BYTES {
            out.write_all(&text)?;
            text.clear();
            control.advance(number - std::mem::replace(&mut written, number))?;
        }
    }
    Ok(out.write_all(&text)?)
}

fn push_row(text: &mut Vec<u8>, number: u64, symbol: &str, row: Row, midnight: Timestamp) {
    push_field(text, number);
    text.extend_from_slice(symbol.as_bytes());
    text.extend_from_slice(if row.side == Side::Buy { b",B," } else { b",S," });
    push_field(text, clock_digits(row.time.ns_since(midnight) / 1_000));
    push_field(text, row.order.0);
    text.extend_from_slice(match row.kind {
        RowKind::Cancel => b"0,",
        RowKind::Add => b"1,",
        RowKind::Fill { .. } => b"2,",
    });
    push_price(text, row.limit.unwrap_or(Price(0)));
    text.push(b',');
    push_field(text, row.qty.0);
    if let RowKind::Fill { trade, price } = row.kind {
        push_field(text, trade.0.get());
        push_price(text, price);
    } else {
        text.push(b',');
    }
    text.push(b'\n');
}

/// `HHMMSSuuuuuu` as a number.
fn clock_digits(since_midnight_us: i64) -> i64 {
    let (seconds, us) = (since_midnight_us / 1_000_000, since_midnight_us % 1_000_000);
    (seconds / 3600 * 10_000 + seconds / 60 % 60 * 100 + seconds % 60) * 1_000_000 + us
}

fn push_field(text: &mut Vec<u8>, number: impl itoa::Integer) {
    text.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
    text.push(b',');
}

/// A whole number of ticks, without trailing zeros.
fn push_price(text: &mut Vec<u8>, price: Price) {
    let ticks = price.0 / (Price::UNITS_PER_PCT / TICKS_PER_PCT);
    let mut digits = itoa::Buffer::new();
    text.extend_from_slice(digits.format(ticks / TICKS_PER_PCT).as_bytes());
    // The leading 1 keeps the fraction's leading zeros.
    let fraction = digits.format(TICKS_PER_PCT + ticks % TICKS_PER_PCT)[1..].trim_end_matches('0');
    if !fraction.is_empty() {
        text.push(b'.');
        text.extend_from_slice(fraction.as_bytes());
    }
}
