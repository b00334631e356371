//! The engine thread's loop. Between its turns, a source may borrow the sequencer.

use std::sync::{Arc, Mutex, MutexGuard};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::Sequencer;
use crate::error::{ErrorKind, Result};
use crate::feed::wire::Received;
use crate::source::{Command, Link, Queued, Shortcut};

/// Empty before recovery has ended and after the stop. An error takes the sequencer's place.
type Slot = Option<Result<Sequencer>>;

#[derive(Default)]
pub(in crate::live) struct SharedSequencer(Mutex<Slot>);

impl SharedSequencer {
    /// Obeys `commands` until one says to stop, or something fails.
    pub(in crate::live) fn run(&self, sequencer: Sequencer, commands: &Receiver<Queued>) -> Result<()> {
        *self.locked()? = Some(Ok(sequencer));
        let mut next: Option<Queued> = None;
        loop {
            let turn = |sequencer: &mut Sequencer| {
                next.into_iter().try_for_each(|(command, _place)| sequencer.obey(command))?;
                sequencer.do_what_is_due(commands.is_empty()).map(|()| sequencer.deadline())
            };
            let Some(deadline) = work_on(&mut *self.locked()?, turn) else { break };
            next = match commands.recv_deadline(deadline) {
                Ok((Command::Stop, _)) | Err(RecvTimeoutError::Disconnected) => break,
                queued => queued.ok(),
            };
        }
        let sequencer = self.locked()?.take();
        sequencer.expect("only this thread empties the slot")?.stop()
    }

    fn locked(&self) -> Result<MutexGuard<'_, Slot>> {
        self.0.lock().map_err(|_| ErrorKind::Internal.because("the engine failed; this is a bug in bondtape"))
    }

    /// Does `work` if the sequencer is free.
    fn borrow<T>(&self, work: impl FnOnce(&mut Sequencer) -> Result<T>) -> Option<T> {
        work_on(&mut *self.0.try_lock().ok()?, work)
    }
}

/// `None` if `work` or any before it has failed.
fn work_on<T>(slot: &mut Slot, work: impl FnOnce(&mut Sequencer) -> Result<T>) -> Option<T> {
    let done = work(slot.as_mut()?.as_mut().ok()?);
    done.map_err(|error| *slot = Some(Err(error))).ok()
}

impl Shortcut for SharedSequencer {
    fn take(&self, link: &Arc<Link>, rows: &mut Vec<Received>) -> usize {
        self.borrow(|sequencer| sequencer.take_at_once(link, rows)).unwrap_or(0)
    }

    /// If the sequencer is not free, whoever has it commits, or else the engine's thread at its next turn.
    fn commit(&self) {
        self.borrow(|sequencer| sequencer.journal.hand_over());
    }
}
