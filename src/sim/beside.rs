//! What an order log cannot show: the times of auctions, negotiated trades and the published curve.

use std::fmt::Write;

use super::listing::Listing;
use super::row::price;
use crate::curve::{PARAM_NAMES, Published};
use crate::event::{Instrument, Timestamp, Zone};

#[derive(Clone, Copy, Debug)]
pub(super) enum Notice {
    Auction { running: bool },
    Negotiated { price_ticks: i64, qty: u64 },
}

/// As a table of our own events.
pub(super) fn notices_csv(notices: &[(Timestamp, Instrument, Notice)], listings: &[Listing]) -> String {
    let mut text = "time,symbol,type,price,qty,mode\n".to_owned();
    for &(time, instrument, notice) in notices {
        let cells = match notice {
            Notice::Auction { running: true } => "auction,,,".to_owned(),
            Notice::Auction { running: false } => "continuous,,,".to_owned(),
            Notice::Negotiated { price_ticks, qty } => {
                format!("trade,{},{qty},negotiated", price(price_ticks))
            }
        };
        let (time, symbol) = (Zone::MOSCOW.format(time), listings[instrument.index()].bond.symbol());
        writeln!(text, "{time},{symbol},{cells}").expect("a string takes any text");
    }
    text
}

/// As a reply of the curve route, with a row of `params` for each curve.
pub(super) fn curves_json(curves: impl Iterator<Item = Published>) -> String {
    let row = |Published { time, curve }| {
        let stamp = Zone::MOSCOW.local(time).format("\"%Y-%m-%d\",\"%H:%M:%S\"");
        format!("\n[{stamp},{}]", curve.params().map(|param| format!("{param:.6}")).join(","))
    };
    let (names, rows) = (PARAM_NAMES.join("\",\""), Vec::from_iter(curves.map(row)).join(","));
    format!(
        "{{\"params\": {{\"columns\": [\"tradedate\",\"tradetime\",\"{names}\"], \"data\": [{rows}\n]}}}}\n"
    )
}
