//! A row's flags, and where they say that a transaction ends.

use crate::event::{Action, Event, Instrument};
use crate::feed::output::Output;

/// The row is its instrument's last in one event of the venue.
pub(super) const LAST: u64 = 128;
/// The row is a best quote (64) or a price level (16), not an order.
pub(super) const AGGREGATE: u64 = 64 | 16;
/// The row restates an order that was entered earlier, perhaps days earlier.
pub(super) const SNAPSHOT: u64 = 32;
pub(super) const BAD_TS_RECV: u64 = 8;
/// The row's channel has lost rows for good.
pub(super) const MAYBE_BAD_BOOK: u64 = 4;

/// How many lines the first events wait for a [`LAST`], which shows that the file has such flags.
const MAX_WAIT_LINES: u64 = 1024;

#[derive(Default)]
pub(super) struct Ends {
    are_flagged: bool,
    /// The line up to which events are provisional, from the first that needs to be.
    waits_until: Option<u64>,
    /// Of the last event, if a row with the same may continue it.
    sequence: Option<(u64, Instrument)>,
}

impl Ends {
    /// Takes the flags of any row, before its events are written.
    pub(super) fn learn(&mut self, flags: u64, line: u64, out: &mut Output) {
        if self.are_flagged {
            return;
        }
        self.are_flagged = flags & LAST != 0;
        let Some(until) = self.waits_until else { return };
        if self.are_flagged && line < until {
            let unended = out.provisional().iter_mut().filter(|event| can_open(event.action));
            unended.for_each(|event| event.more = true);
        }
        if self.are_flagged || line >= until {
            out.confirm();
        }
    }

    /// Whether the flags say that the row's transaction goes on.
    pub(super) fn is_open(&self, action: Action, flags: u64) -> bool {
        flags & LAST == 0 && (flags & SNAPSHOT != 0 || self.are_flagged && can_open(action))
    }

    /// Writes a row's event. Rows of one sequence are a transaction too, until a flag ends it.
    pub(super) fn push(&mut self, event: Event, flags: u64, sequence: u64, line: u64, out: &mut Output) {
        if !self.are_flagged && self.waits_until.is_none() && can_open(event.action) {
            self.waits_until = Some(line + MAX_WAIT_LINES);
            out.provisional();
        }
        let sequence = Some((sequence, event.instrument));
        out.push_and_hold(event, line, self.sequence == sequence);
        // Nasdaq's trade, fill and cancel are one message, and each carries its flag.
        self.sequence =
            sequence.filter(|_| flags & LAST == 0 || matches!(event.action, Action::Trade { .. }));
    }
}

/// The clear that starts a day has no [`LAST`], though the next row may be hours away.
fn can_open(action: Action) -> bool {
    !matches!(action, Action::Clear | Action::Gap)
}
