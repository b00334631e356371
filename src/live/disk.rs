//! The thread that waits for the disk, so that the engine need not. One sync serves all the
//! commits that have gathered during the one before.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};

use super::Hub;
use super::day_log::Writer;
use super::journal_file::JournalFile;
use super::synced::Synced;
use crate::error::{Error, ErrorKind, Result};
use crate::run::Observed;
use crate::source::Link;
use crate::source::state_files::replace;
use crate::store::write_value;

/// Commits waiting for a sync. When the queue is full the engine waits, and so its sources do.
const QUEUE: usize = 4096;
/// It also waits once the queue has this many entries for the day log.
const QUEUED_ENTRIES: usize = 1 << 16;

/// What is to follow once all that has been written to `journal` is safe.
pub(super) struct Commit {
    pub(super) journal: Arc<JournalFile>,
    /// How long the journal then was.
    pub(super) offset: u64,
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
    /// On a simulated clock there is no thread, and the test says when its work is done.
    #[cfg(test)]
    stepped: Option<Worker>,
}

struct Worker {
    queue: Receiver<Commit>,
    checkpoint: PathBuf,
    synced: Synced,
    log: Writer,
    hub: Arc<Hub>,
}

impl Disk {
    pub(super) fn start(checkpoint: PathBuf, synced: Synced, log: Writer, hub: Arc<Hub>) -> Self {
        let (commits, queue) = crossbeam_channel::bounded(QUEUE);
        let worker = Worker { queue, checkpoint, synced, log, hub };
        #[cfg(test)]
        if super::clock::SIMULATED.get().is_some() {
            return Self { commits, entries: 0, thread: None, stepped: Some(worker) };
        }
        Self {
            commits,
            entries: 0,
            thread: Some(std::thread::spawn(move || worker.run())),
            #[cfg(test)]
            stepped: None,
        }
    }

    /// Does what the thread would for at `most` so many commits.
    #[cfg(test)]
    pub(super) fn work(&mut self, most: usize) -> Result<()> {
        let Some(worker) = &mut self.stepped else { return Ok(()) };
        let group = worker.queue.try_iter().take(most).collect();
        worker.serve(group)
    }

    /// Whether the queue is so far from full that a small commit will not wait.
    pub(super) fn has_room(&self) -> bool {
        self.commits.is_empty() || self.commits.len() < QUEUE / 2 && self.entries < QUEUED_ENTRIES / 2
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
        #[cfg(test)]
        self.work(usize::MAX)?;
        finished.recv().map_err(|_| self.failure())
    }

    pub(super) fn check(&mut self) -> Result<()> {
        #[cfg(test)]
        if self.stepped.is_some() {
            return Ok(());
        }
        if self.thread.as_ref().is_none_or(JoinHandle::is_finished) { Err(self.failure()) } else { Ok(()) }
    }

    fn failure(&mut self) -> Error {
        let cause = self.thread.take().and_then(|thread| thread.join().ok()?.err());
        cause.unwrap_or_else(|| {
            ErrorKind::Internal.because("the disk thread failed; this is a bug in bondtape")
        })
    }
}

impl Worker {
    /// A failed sync is never tried again: the system may have dropped the pages, and would report success.
    fn run(mut self) -> Result<()> {
        while let Ok(first) = self.queue.recv() {
            let group = std::iter::once(first).chain(self.queue.try_iter().take(QUEUE)).collect();
            self.serve(group)?;
        }
        Ok(())
    }

    fn serve(&mut self, mut group: Vec<Commit>) -> Result<()> {
        // The engine waits for a journal's last commit before it starts the next, so all share one.
        let Some(Commit { journal, offset, .. }) = group.last() else { return Ok(()) };
        let started = Instant::now();
        journal.sync()?;
        self.hub.metrics.sync_seconds.observe(started.elapsed().as_secs_f64());
        self.synced.note(journal.number, *offset)?;
        let log = &mut self.log;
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
            replace(&self.checkpoint, bytes)?;
            self.hub.metrics.checkpoints.inc();
        }
        group.iter().filter_map(|commit| commit.done.as_ref()).for_each(|done| _ = done.send(()));
        Ok(())
    }
}
