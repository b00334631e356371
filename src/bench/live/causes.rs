//! Which event causes which numbered update. An update does not say, so the input is run once more.

use std::ops::Range;

use crate::bench::workload::Workload;
use crate::error::Result;
use crate::feed::Batch;
use crate::run::{Options, Topics};

const BATCH_EVENTS: usize = 4096;

/// Updates are counted from the input's start, across days.
pub(super) struct Causes {
    pub(super) before_window: u64,
    /// Each event of the window that causes updates, with the count after its last.
    events: Vec<(usize, u64)>,
    pub(super) total: u64,
}

impl Causes {
    pub(super) fn of(Workload { setup, input, .. }: &Workload, window: Range<usize>) -> Result<Self> {
        let topics = if setup.streams { Topics::ALL } else { Topics::WITHOUT_LIQUIDITY };
        let options = Options { out: None, topics, ..setup.options.clone() };
        let mut session = options.session(setup.given.clone(), std::iter::empty())?;
        session.watch();
        let mut updates_of = |batch: &Batch| -> Result<u64> {
            session.feed(batch)?;
            Ok(session.take_observed().days.iter().map(|day| day.entries.updates.len() as u64).sum())
        };
        let (mut causes, mut start) = (Self { before_window: 0, events: Vec::new(), total: 0 }, 0);
        while start < input.len() {
            let part_end = if start < window.start { window.start } else { input.len() };
            let limit = if window.contains(&start) { start + 1 } else { part_end.min(start + BATCH_EVENTS) };
            let batch = input.first_batch(start..limit);
            let updates = updates_of(&batch)?;
            causes.total += updates;
            if start < window.start {
                causes.before_window = causes.total;
            } else if start < window.end && updates > 0 {
                causes.events.push((start, causes.total));
            }
            start += batch.events.len();
        }
        causes.total += input.close().as_ref().map_or(Ok(0), updates_of)?;
        Ok(causes)
    }

    pub(super) fn through_window(&self) -> u64 {
        self.events.last().map_or(self.before_window, |&(_, updates)| updates)
    }

    pub(super) fn has(&self, event: usize) -> bool {
        self.events.binary_search_by_key(&event, |&(cause, _)| cause).is_ok()
    }

    /// The events up to the last of the window that is whole within the first `updates`.
    pub(super) fn events_in(&self, updates: u64) -> usize {
        let whole = &self.events[..self.events.partition_point(|&(_, count)| count <= updates)];
        whole.last().map_or(0, |&(event, _)| event + 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_event_arrives_with_its_last_update() {
        // Event 12 causes updates 6 and 7, and event 15 causes update 8.
        let causes = Causes { before_window: 5, events: vec![(12, 7), (15, 8)], total: 20 };
        assert_eq!([5, 6, 7, 8, 20].map(|updates| causes.events_in(updates)), [0, 0, 13, 16, 16]);
        assert_eq!([11, 12, 13, 15].map(|event| causes.has(event)), [false, true, false, true]);
    }
}
