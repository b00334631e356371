//! What every publisher sends: the rows that the receiver lacks, paced, and the close.

mod identity;
mod last_line;
mod rows;

use std::time::Duration;

use tokio_stream::Stream;

pub(crate) use identity::Identity;
pub(crate) use rows::Reading;
use rows::Rows;

use crate::bond::Calendar;
use crate::error::Result;
use crate::feed::journal::Position;
use crate::feed::{Batch, Edges};
use crate::run::{Pace, on_own_thread, paced};

pub(crate) struct Publication {
    pub(crate) stream: Option<String>,
    pub(crate) pace: Option<Pace>,
    /// Whether the end of the input ends the trading day.
    pub(crate) closes: bool,
    /// How long the service may be out of reach.
    pub(crate) patience: Option<Duration>,
    pub(crate) edges: Edges,
    pub(crate) calendar: Calendar,
}

impl Publication {
    /// The batches to send to a receiver that `has` so much, each when it is due.
    pub(crate) fn rows_after(
        &self,
        has: &Position,
        reading: Reading,
    ) -> impl Stream<Item = Result<Batch>> + Unpin + use<> {
        let mut rows = Rows::new(reading, has, self.edges);
        (rows.closes, rows.checks) = (self.closes, self.stream.is_none());
        // The service would ignore a day off's close, yet it would take the number of the file's next row.
        rows.closes_only_on = self.stream.is_some().then(|| self.calendar.clone());
        paced(on_own_thread(move || rows.next()), self.pace)
    }
}
