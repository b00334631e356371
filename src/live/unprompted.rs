//! What the service does because its feed is quiet. It becomes a row, so that a replay does the same.

use std::path::Path;

use crate::event::Timestamp;
use crate::feed::{Batch, Note};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unprompted {
    /// The day closes on schedule, at this time.
    Close(Timestamp),
    /// The rows that jump to this time are held no longer.
    Decide(Timestamp),
}

impl Unprompted {
    pub(crate) fn batch(self) -> Batch {
        let file = Path::new("schedule").into();
        match self {
            Self::Close(time) => Batch::end_of_day(file, time),
            Self::Decide(time) => Batch::of_notes(file, [Note::Decide(time)]),
        }
    }

    pub(crate) fn announce(self) {
        if let Self::Close(_) = self {
            tracing::info!("the feed is quiet, so the day closes on schedule");
        }
    }
}
