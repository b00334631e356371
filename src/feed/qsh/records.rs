//! A deal and a row of the order log. A mask says which fields follow; the others repeat.

use super::wire::{Stop, Wire};

pub(super) const REPLICATED: u16 = 0x1;
pub(super) const FLOW_START: u16 = 0x2;
pub(super) const ADD: u16 = 0x4;
pub(super) const FILL: u16 = 0x8;
pub(super) const BUY: u16 = 0x10;
pub(super) const SELL: u16 = 0x20;
pub(super) const SNAPSHOT: u16 = 0x40;
pub(super) const OFF_BOOK: u16 = 0x200;
pub(super) const ENDS_TRANSACTION: u16 = 0x400;

/// Prices are in steps, and the time is Moscow's, in milliseconds since the year 1.
#[derive(Clone, Copy, Default)]
pub(super) struct Record {
    pub(super) flags: u16,
    pub(super) time_ms: i64,
    pub(super) order: i64,
    last_added: i64,
    pub(super) price: i64,
    pub(super) size: i64,
    pub(super) trade: i64,
    pub(super) trade_price: i64,
}

impl Record {
    pub(super) fn has(&self, flags: u16) -> bool {
        self.flags & flags != 0
    }

    pub(super) fn next_deal(mut self, wire: &mut Wire<'_>) -> Result<Self, Stop> {
        let mask = wire.byte()?;
        let mut unused = 0;
        update(mask & 4, &mut self.time_ms, |last| wire.growing(last))?;
        update(mask & 8, &mut self.trade, |last| wire.growing(last))?;
        update(mask & 16, &mut self.order, |last| wire.relative(last))?;
        update(mask & 32, &mut self.trade_price, |last| wire.relative(last))?;
        update(mask & 64, &mut self.size, |_| wire.signed())?;
        // Open interest.
        update(mask & 128, &mut unused, |_| wire.signed())?;
        Ok(self)
    }

    pub(super) fn next_order(mut self, wire: &mut Wire<'_>) -> Result<Self, Stop> {
        let mask = wire.byte()?;
        self.flags = u16::from_le_bytes(wire.array()?);
        update(mask & 1, &mut self.time_ms, |last| wire.growing(last))?;
        if self.has(ADD) {
            update(mask & 2, &mut self.last_added, |last| wire.growing(last))?;
            self.order = self.last_added;
        } else {
            self.order = self.last_added;
            update(mask & 2, &mut self.order, |last| wire.relative(last))?;
        }
        update(mask & 4, &mut self.price, |last| wire.relative(last))?;
        update(mask & 8, &mut self.size, |_| wire.signed())?;
        if self.has(FILL) {
            // What is left of the order, and open interest.
            let mut unused = 0;
            update(mask & 16, &mut unused, |_| wire.signed())?;
            update(mask & 32, &mut self.trade, |last| wire.growing(last))?;
            update(mask & 64, &mut self.trade_price, |last| wire.relative(last))?;
            update(mask & 128, &mut unused, |_| wire.signed())?;
        }
        Ok(self)
    }
}

fn update(bit: u8, field: &mut i64, read: impl FnOnce(i64) -> Result<i64, Stop>) -> Result<(), Stop> {
    if bit != 0 {
        *field = read(*field)?;
    }
    Ok(())
}
