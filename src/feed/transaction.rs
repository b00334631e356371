//! Where transactions end, in feeds that do not say.
//!
//! An aggressive order is logged as an add and then as its trades, and an order can be added and
//! cancelled at once. Neither ever rested, so the book between those rows must not be looked at.

use std::hint::{black_box, select_unpredictable};

use super::output::Output;
use crate::event::{Action, Event, Instrument, OrderId, Timestamp};

#[derive(Default)]
pub(super) struct Transactions {
    /// The last event's time and instrument.
    place: Option<(Timestamp, Instrument)>,
    /// Whether that event is of a kind that can be continued.
    is_open: bool,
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
        let is_same_place = (std::mem::replace(&mut self.restates, restates) == restates)
            && self.is_open
            && self.place == place;
        self.place = place;
        let continues = match event.action {
            Action::Add { order, .. } | Action::Market { order, .. } => {
                (self.is_open, self.opener) = (true, Some(order));
                false
            }
            Action::Fill { .. } | Action::Trade { .. } | Action::ValuedTrade { .. } => {
                (self.is_open, self.opener) = (true, self.opener.filter(|_| is_same_place));
                is_same_place
            }
            Action::Cancel { order, .. } => {
                self.is_open = false;
                is_same_place && self.opener == Some(order)
            }
            Action::Level { .. } | Action::Clear => {
                (self.is_open, self.opener) = (true, None);
                is_same_place
            }
            _ => {
                self.is_open = false;
                false
            }
        };
        out.push_and_hold(event, line, continues);
        if !self.is_open {
            out.release();
        }
    }

    /// [`Self::push`] for the `add` of `order`, or for that order's cancel in its place. Which of the two
    /// a row holds is a toss-up, so nothing branches on it.
    #[inline(always)]
    pub(super) fn push_add_or_cancel(
        &mut self,
        add: Event,
        order: OrderId,
        is_cancel: bool,
        line: u64,
        out: &mut Output,
    ) {
        let (place, cancel) = ((add.time, add.instrument), Action::Cancel { order, qty: None });
        if self.opener == Some(order) && self.is_open && self.place == Some(place) && is_cancel {
            return self.push(Event { action: cancel, ..add }, line, out);
        }
        *self = Self { place: Some(place), is_open: !is_cancel, opener: Some(order), restates: false };
        let written = &mut out.push_first(add, line, !is_cancel).action;
        // If the compiler sees that the other write is of no use, it makes a branch after all.
        let mut unused = Action::Gap;
        *select_unpredictable(is_cancel, written, black_box(&mut unused)) = cancel;
    }

    /// Writes an event whose `more` the feed has given.
    pub(super) fn push_as_given(&mut self, event: Event, line: u64, out: &mut Output) {
        self.push(event, line, out);
        out.release();
    }
}
