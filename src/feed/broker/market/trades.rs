//! A bond's trades, each counted once.

use std::num::NonZeroU64;

use super::{Age, Market};
use crate::event::{Action, Event, Instrument, Mode, NANOS_PER_SECOND, Timestamp, TradeId};
use crate::feed::broker::counted::{Counted, Trade};
use crate::feed::reach;
use crate::reference::lots::in_bonds;

/// A trade that comes later than this says nothing of the present price.
const LATE_NS: i64 = 60 * NANOS_PER_SECOND;

impl Market {
    /// Counts a trade, unless it has been counted.
    pub(in crate::feed::broker) fn trade(&mut self, bond: Instrument, trade: &Trade, age: Age) {
        if self.must_wait(trade.time, age) {
            self.leftovers.keep_trade(bond, trade);
        } else if let Some((time, action)) = self.admit(bond, trade, age) {
            self.catch_up(bond, time);
            self.push(Event::new(time, bond, action));
        }
    }

    pub(in crate::feed::broker) fn counted(&self, bond: Instrument) -> &Counted {
        &self.bonds[bond.index()].counted
    }

    /// For a feed without ids: from now on, a trade no later than the bond's last is a repeat.
    pub(in crate::feed::broker) fn expect_repeats(&mut self, bond: Instrument) {
        if let Some(limit) = self.time.latest().map(reach) {
            self.bonds[bond.index()].counted.cover_counted(self.zone.date(limit), limit);
        }
    }

    /// The event of a trade that is new, which is counted from now on.
    fn admit(&mut self, bond: Instrument, trade: &Trade, age: Age) -> Option<(Timestamp, Action)> {
        let date = self.date_of(trade.time);
        if self.counted(bond).has(trade, date) {
            self.count("repeated_trades");
            return None;
        }
        let qty = in_bonds(trade.lots, self.lot(bond, trade.time))
            .inspect_err(|cause| self.malformed(None, &format!("a trade of {}: {cause}", self.symbol(bond))))
            .ok()?;
        let time = self.stamp(trade.time, age)?;
        let mode = match self.mode(bond) {
            Mode::Main if time.ns_since(trade.time) > LATE_NS => Mode::Late,
            mode => mode,
        };
        let counted = &mut self.bonds[bond.index()].counted;
        counted.forget_before(self.zone.date(self.time.believed()));
        let id = NonZeroU64::new(counted.add(trade, date)).map(TradeId);
        self.count("trades");
        Some((time, Action::Trade { price: trade.price, qty, trade: id, mode, value: None }))
    }
}
