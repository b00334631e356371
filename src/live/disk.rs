//! The thread that waits for the disk, so that the engine need not. One sync serves all the
//! commits that have gathered during the one before.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};

use super::Hub;
use super::day_log::Writer;
use crate::error::{Error, ErrorKind, Result};
use crate::run::Observed;
use crate::source::Link;
use crate::source::state_files::{cannot_write, replace};
use crate::store::write_value;

/// Commits waiting for a sync. When the queue is full the engine waits, and so its sources do.
const QUEUE: usize = 4096;
/// It also waits once the queue has this many entries for the day log.
const QUEUED_ENTRIES: usize = 1 << 16;

#[derive(Debug)]
pub(super) struct JournalFile {
    pub(super) path: PathBuf,
    pub(super) file: File,
}

/// What is to follow once all that has been written to `journal` is safe.
pub(super) struct Commit {
    pub(super) journal: Arc<JournalFile>,
    pub(super) acks: Vec<(Arc<Link>, u64)>,
    pub(super) observed: Vec<Observed>,
    pub(super) checkpoint: Option<Vec<u8>>,
    pub(super) done: Option<Sender<()>>,
}

pub(super) struct Disk {
    commits: Sender<Commit>,
    /// Sent since the queue was last empty.
    entries: usize,
    thread: Option<JoinHandle<Result<()>>>,
}

impl Disk {
    pub(super) fn start(checkpoint: PathBuf, log: Writer, hub: Arc<Hub>) -> Self {
        let (commits, queue) = crossbeam_channel::bounded(QUEUE);
        let thread = std::thread::spawn(move || work(&queue, &checkpoint, log, &hub));
        Self { commits, entries: 0, thread: Some(thread) }
    }

    pub(super) fn send(&mut self, commit: Commit) -> Result<()> {
        let waiting = if self.commits.is_empty() { 0 } else { self.entries };
        self.entries = waiting + commit.observed.iter().map(Observed::count).sum::<usize>();
        if self.entries > QUEUED_ENTRIES {
            return self.send_and_wait(commit);
        }
        self.commits.send(commit).map_err(|_| self.failure())
    }

    pub(super) fn send_and_wait(&mut self, commit: Commit) -> Result<()> {
        let (done, finished) = crossbeam_channel::bounded(1);
        self.commits.send(Commit { done: Some(done), ..commit }).map_err(|_| self.failure())?;
        finished.recv().map_err(|_| self.failure())
    }

    pub(super) fn check(&mut self) -> Result<()> {
        if self.thread.as_ref().is_none_or(JoinHandle::is_finished) { Err(self.failure()) } else { Ok(()) }
    }

    fn failure(&mut self) -> Error {
        let cause = self.thread.take().and_then(|thread| thread.join().ok()?.err());
        cause.unwrap_or_else(|| {
            ErrorKind::Internal.because("the disk thread failed; this is a bug in bondtape")
        })
    }
}

/// A failed sync is never tried again: the system may have dropped the pages, and would report success.
fn work(queue: &Receiver<Commit>, checkpoint_path: &Path, mut log: Writer, hub: &Hub) -> Result<()> {
    while let Ok(first) = queue.recv() {
        // The engine waits for a journal's last commit before it starts the next, so all share one.
        let journal = Arc::clone(&first.journal);
        let mut group: Vec<Commit> = std::iter::once(first).chain(queue.try_iter().take(QUEUE)).collect();
        let started = Instant::now();
        journal.file.sync_data().map_err(|error| cannot_write(&journal.path, &error))?;
        hub.metrics.sync_seconds.observe(started.elapsed().as_secs_f64());
        for commit in &mut group {
            commit.observed.drain(..).try_for_each(|observed| log.add(observed))?;
            commit.checkpoint.iter_mut().for_each(|bytes| write_value(bytes, &log.mark()));
        }
        // Before the acknowledgements, so that a publisher finds the updates of all that it was told is safe.
        log.write()?;
        for (link, seq) in group.iter_mut().flat_map(|commit| commit.acks.drain(..)) {
            link.receipt.send_modify(|receipt| receipt.seq = Some(seq));
        }
        if let Some(bytes) = group.iter().rev().find_map(|commit| commit.checkpoint.as_ref()) {
            log.sync()?;
            replace(checkpoint_path, bytes)?;
            hub.metrics.checkpoints.inc();
        }
        group.iter().filter_map(|commit| commit.done.as_ref()).for_each(|done| _ = done.send(()));
    }
    Ok(())
}
