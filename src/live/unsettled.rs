//! The journal's last records, while the driver holds events of theirs. If one of those begins a new
//! day, the records move to that day's file.

use std::collections::VecDeque;

use crate::feed::Batch;
use crate::feed::journal::{Carried, Position};

pub(super) struct Record {
    pub(super) offset: u64,
    /// How many events the driver had been fed after it.
    pub(super) fed: u64,
    pub(super) batch: Batch,
    /// The latest of any stream, after it.
    pub(super) position: Option<Position>,
}

pub(super) struct Unsettled {
    /// As it was before the first of the records.
    pub(super) carried: Carried,
    pub(super) records: VecDeque<Record>,
}

impl Unsettled {
    pub(super) fn new(carried: Carried) -> Self {
        Self { carried, records: VecDeque::new() }
    }

    /// `after` is what the journal carries after this record.
    pub(super) fn push(&mut self, offset: u64, fed: u64, batch: Batch, after: &Carried) {
        self.records.push_back(Record { offset, fed, batch, position: after.last_position() });
    }

    /// Gives the first record's batch, if it has no event after the driver's first `settled`.
    pub(super) fn pop(&mut self, settled: u64) -> Option<Batch> {
        self.records.front().filter(|record| record.fed <= settled)?;
        let Record { batch, position, .. } = self.records.pop_front()?;
        self.carried.pass(&batch, position);
        Some(batch)
    }
}
