//! What one file of a log leaves for the next.

use chrono::NaiveDate;

use crate::event::Instrument;

pub(in crate::feed) struct LogEnd {
    pub(super) date: NaiveDate,
    /// The `NO` that is due.
    pub(super) next: u64,
    /// The lines by which the log was judged, and their jumps.
    pub(super) lines: u64,
    pub(super) jumps: u64,
    pub(super) books: Vec<Instrument>,
}
