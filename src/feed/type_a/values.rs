//! What the tolerant reader and the fast one make of a row's values.

use std::num::NonZeroU64;

use chrono::{NaiveDate, NaiveTime};

use crate::event::{Action, NANOS_PER_SECOND, OrderId, Price, Qty, Timestamp, TradeId, Zone};

#[inline]
pub(super) fn fill(order: OrderId, price: Price, qty: Qty, trade: u64) -> Action {
    Action::Fill { order, price, qty, trade: NonZeroU64::new(trade).map(TradeId) }
}

/// The log's date, as the instant at which each of its hours begins.
pub(super) struct Day([Timestamp; 24]);

impl Day {
    pub(super) fn new(zone: Zone, date: NaiveDate) -> Self {
        Self(std::array::from_fn(|hour| {
            zone.at(date, NaiveTime::from_hms_opt(hour as u32, 0, 0).unwrap_or_default())
        }))
    }

    /// Reads `HHMMSSuuuuuu` or `HHMMSSmmm`, either of which may lack its leading zero.
    #[inline]
    pub(super) fn time(&self, number: u64, digits: usize) -> Option<Timestamp> {
        let (clock, ns) = match digits {
            11 | 12 => ((number / 1_000_000) as u32, number % 1_000_000 * 1_000),
            8 | 9 => ((number / 1_000) as u32, number % 1_000 * 1_000_000),
            _ => return None,
        };
        let (hour, minute, second) = (clock / 10_000, clock / 100 % 100, clock % 100);
        let start = self.0.get(hour as usize).filter(|_| minute < 60 && second < 60)?;
        Some(start.plus_ns(i64::from(minute * 60 + second) * NANOS_PER_SECOND + ns as i64))
    }
}
