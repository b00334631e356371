//! Where transactions end, in feeds that do not say.
//!
//! An aggressive order is logged as an add and then as its trades, and an order can be added and
//! cancelled at once. Neither ever rested, so the book between those rows must not be looked at.

use super::output::Output;
use crate::event::{Action, Event, Instrument, OrderId, Timestamp};

#[derive(Default)]
pub(super) struct Transactions {
    /// The last event's time and instrument, if it is of a kind that can be continued.
    open: Option<(Timestamp, Instrument)>,
    /// The order whose entry began the transaction.
    opener: Option<OrderId>,
    /// Whether the transaction restates levels, and has no orders.
    restates: bool,
}

impl Transactions {
    /// Writes an event. Its `more` is set if the next event turns out to continue it.
    #[inline(always)]
    pub(super) fn push(&mut self, event: Event, line: u64, out: &mut Output) {
        let place = Some((event.time, event.instrument));
        let restates = matches!(event.action, Action::Level { .. } | Action::Clear);
        let is_same_place =
            (std::mem::replace(&mut self.restates, restates) == restates) && self.open == place;
        let continues = match event.action {
            Action::Add { order, .. } | Action::Market { order, .. } => {
                (self.open, self.opener) = (place, Some(order));
                false
            }
            Action::Fill { .. } | Action::Trade { .. } | Action::ValuedTrade { .. } => {
                (self.open, self.opener) = (place, self.opener.filter(|_| is_same_place));
                is_same_place
            }
            Action::Cancel { order, .. } => {
                self.open = None;
                is_same_place && self.opener == Some(order)
            }
            Action::Level { .. } | Action::Clear => {
                (self.open, self.opener) = (place, None);
                is_same_place
            }
            _ => {
                self.open = None;
                false
            }
        };
        out.push_and_hold(event, line, continues);
        if self.open.is_none() {
            out.release();
        }
    }

    /// Writes an event whose `more` the feed has given.
    pub(super) fn push_as_given(&mut self, event: Event, line: u64, out: &mut Output) {
        self.push(event, line, out);
        out.release();
    }
}
