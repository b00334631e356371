//! Rows that a source's thread applies itself. That thread serves sockets, so nothing here may wait:
//! whatever may need the disk or another thread is left to the engine's.

use std::sync::Arc;

use super::{RECORD_COST, Sequencer};
use crate::error::Result;
use crate::event::Action;
use crate::feed::wire::Received;
use crate::feed::{Batch, reach};
use crate::live::clock;
use crate::source::Link;

impl Sequencer {
    /// Applies and shows those at the front of `rows` that are routine, and gives their count. Only an
    /// eager reader gains by that: any other waits for its interval or for the disk.
    pub(in crate::live) fn take_at_once(
        &mut self,
        link: &Arc<Link>,
        rows: &mut Vec<Received>,
    ) -> Result<usize> {
        let may_wait = self.cluster.is_some() || self.has_table || !self.journal.disk.has_room();
        if may_wait || !self.hub.has_eager_reader() {
            return Ok(0);
        }
        let (arrived, mut taken) = (clock::now(), 0);
        while rows.first().is_some_and(|first| self.is_routine(&first.batch)) {
            let Received { batch, seq } = rows.remove(0);
            self.take(Arc::clone(link), batch, seq, arrived)?;
            taken += 1;
        }
        if taken > 0 {
            self.show();
        }
        Ok(taken)
    }

    /// Whether it can neither begin nor end a day, nor be held, nor make a checkpoint due.
    fn is_routine(&self, batch: &Batch) -> bool {
        let driver = self.session.driver();
        let (midnight, reached) = (driver.engine.midnight(), reach(driver.believed()));
        driver.engine.date().is_some()
            && driver.jump().is_none()
            && self.since_checkpoint + batch.events.len() as u64 + RECORD_COST < self.checkpoint_events
            && batch.notes.is_empty()
            && (batch.events.iter())
                .all(|event| event.action != Action::Close && event.time < midnight && event.time <= reached)
    }
}
