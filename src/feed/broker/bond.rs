//! What the engine has been told of one bond's book and status, and what it has yet to be told.

use super::counted::Counted;
use crate::event::{Action, NANOS_PER_SECOND, Price, Qty, Timestamp, Zone};

/// The engine trusts a book again some time after a gap, so a gap that lasts is repeated.
const GAP_HOLDS_NS: i64 = 60 * NANOS_PER_SECOND;

/// Prices and sizes in lots, of the bids and of the asks.
pub(super) type Sides = [Vec<(Price, Qty)>; 2];

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Book {
    Sound,
    Crossed,
    /// With the time at which the engine was last told so.
    Suspect(Option<Timestamp>),
}

#[derive(Default)]
pub(super) struct BondState {
    pub(super) board: String,
    /// Its status is not that of continuous trading.
    pub(super) is_halted: bool,
    /// The last `auction` event.
    pub(super) auction: Option<(Timestamp, bool)>,
    /// With the time of its last message.
    pub(super) book: Option<(Timestamp, Book)>,
    pub(super) counted: Counted,
    /// For each topic, why the provider refused it today.
    pub(super) refusals: [Option<String>; 3],
    pub(super) inconsistent_books: u64,
}

impl BondState {
    pub(super) fn suspect(&mut self, told_at: Option<Timestamp>) {
        if let Some((_, book @ (Book::Sound | Book::Crossed))) = &mut self.book {
            *book = Book::Suspect(told_at);
        }
    }

    /// Whether the engine withholds the book at `time`. It forgets an auction with each trading day,
    /// which need not be each date, so that may be unknown.
    fn is_withheld(&self, time: Timestamp, zone: Zone) -> Option<bool> {
        match self.auction {
            None => Some(false),
            Some((at, running)) => {
                (at <= time && (!running || zone.date(at) == zone.date(time))).then_some(running)
            }
        }
    }

    /// The event that brings the engine up to date at `time`, if it needs one.
    pub(super) fn catch_up(&mut self, time: Timestamp, zone: Zone) -> Option<Action> {
        let is_withheld = self.is_withheld(time, zone);
        self.book.take_if(|&mut (at, _)| zone.date(at) < zone.date(time));
        // An auction's last book may be crossed, and must not count once the status has changed.
        let is_unfit = self.book.is_some_and(|(_, book)| book != Book::Sound);
        let running = self.is_halted || is_unfit && is_withheld == Some(true);
        if is_withheld != Some(running) {
            self.auction = Some((time, running));
            return Some(Action::Auction { running });
        }
        let Some((_, Book::Suspect(told_at))) = self.book.as_mut().filter(|_| !running) else { return None };
        told_at.is_none_or(|at| !(0..GAP_HOLDS_NS).contains(&time.ns_since(at))).then(|| {
            *told_at = Some(time);
            Action::Gap
        })
    }
}
