//! The one queue from all sources to the engine's thread. Its order is the journal's.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot, watch};
use tokio_stream::{Stream, StreamExt};

use super::health::{Health, State};
use super::reload::{Changes, Reloads};
use crate::error::{ErrorKind, Result};
use crate::event::Instrument;
use crate::feed::Batch;
use crate::feed::journal::{Carried, Position};
use crate::feed::wire::{Received, Tally};
use crate::run::Facts;

/// Commands waiting for the engine. When the queue is full a source waits, and TCP slows its client.
const QUEUE: usize = 32;
/// More events than this go through the queue, so that the next are decoded while the engine works.
const SHORTCUT_EVENTS: usize = 128;

pub(crate) enum Command {
    Open(Arc<Link>),
    Rows { link: Arc<Link>, batch: Batch, seq: u64, arrived: Instant },
    Reload(Box<Facts>, oneshot::Sender<Changes>),
    Stop,
}

/// A command with its place in the queue, which is free again once that is dropped.
pub(crate) type Queued = (Command, OwnedSemaphorePermit);

/// A way past the queue, on which a source's own thread runs the engine. Neither call waits.
pub(crate) trait Shortcut: Send + Sync {
    /// Applies the first of `rows` and shows them, or none. Gives how many it took out.
    fn take(&self, link: &Arc<Link>, rows: &mut Vec<Received>) -> usize;

    /// Starts what was taken on its way to the disk.
    fn commit(&self);
}

/// What has become of a link's rows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Receipt {
    /// The last row that is safe on disk. `None` until the link is open.
    pub(crate) seq: Option<u64>,
    /// Why no more are taken.
    pub(crate) refusal: Option<String>,
}

/// One run of batches with its own numbering of symbols, such as a connection.
#[derive(Debug)]
pub(crate) struct Link {
    /// With a name, the journal remembers the last row, so that the source can resume after it.
    pub(crate) stream: Option<String>,
    /// The journal's number for each of the link's symbols. Only the engine's thread locks it.
    pub(crate) numbers: Mutex<Vec<Instrument>>,
    pub(crate) receipt: watch::Sender<Receipt>,
    /// Only `publish` asks for one.
    report: Reporter,
}

/// A link's report, if it has one. It can outlive the link.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reporter(Option<Arc<Mutex<Report>>>);

impl Reporter {
    pub(crate) fn report(&self) -> Option<MutexGuard<'_, Report>> {
        Some(self.0.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(crate) fn is_of(&self, link: &Link) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == link.report.0.as_ref().map(Arc::as_ptr)
    }
}

/// What the engine's thread tells `publish`. It is complete up to the link's receipt.
#[derive(Debug, Default)]
pub(crate) struct Report {
    /// As the link opened: its own stream, or all that `publish` has named if it has none.
    pub(crate) streams: Vec<Position>,
    pub(crate) tally: Tally,
    /// How many events are held behind a jump in time of the link's.
    pub(crate) held: u64,
}

impl Link {
    pub(crate) fn new(stream: Option<String>) -> Arc<Self> {
        Self::with_report(stream, false)
    }

    pub(crate) fn with_report(stream: Option<String>, has_report: bool) -> Arc<Self> {
        let (numbers, receipt) = Default::default();
        Arc::new(Self { stream, numbers, receipt, report: Reporter(has_report.then(Arc::default)) })
    }

    pub(crate) fn report(&self) -> Option<MutexGuard<'_, Report>> {
        self.report.report()
    }

    /// Takes what its report needs from the journal's end, as it opens.
    pub(crate) fn learn(&self, carried: &Carried) {
        if let Some(mut report) = self.report() {
            let is_wanted = |known: &&Position| self.stream.as_ref().is_none_or(|own| *own == known.stream);
            report.streams = carried.published().filter(is_wanted).cloned().collect();
        }
    }

    pub(crate) fn reporter(&self) -> Reporter {
        self.report.clone()
    }

    pub(crate) fn refuse(&self, cause: impl Into<String>) {
        self.receipt.send_modify(|receipt| receipt.refusal = Some(cause.into()));
    }

    /// Fails once the link has been refused.
    pub(crate) fn check(&self) -> Result<()> {
        self.receipt
            .borrow()
            .refusal
            .as_ref()
            .map_or(Ok(()), |cause| Err(ErrorKind::Connection.because(cause)))
    }

    /// Waits until the rows up to `seq` are safe, and gives the last that is.
    pub(crate) async fn safe_through(&self, seq: u64) -> Result<u64> {
        let mut receipts = self.receipt.subscribe();
        let receipt =
            receipts.wait_for(|receipt| receipt.seq >= Some(seq) || receipt.refusal.is_some()).await;
        let Receipt { seq, refusal } = receipt.map_err(|bug| ErrorKind::Internal.because(bug))?.clone();
        refusal.map_or(Ok(seq.unwrap_or(0)), |cause| Err(ErrorKind::Connection.because(cause)))
    }
}

#[derive(Clone)]
pub(crate) struct Intake {
    commands: Sender<Queued>,
    /// A permit for each free place in the queue, so that sending never blocks the runtime.
    places: Arc<Semaphore>,
    shortcut: Arc<dyn Shortcut>,
    pub(crate) reloads: Reloads,
}

impl Intake {
    pub(crate) fn new(reloads: Reloads, shortcut: Arc<dyn Shortcut>) -> (Self, Receiver<Queued>) {
        let (commands, queue) = crossbeam_channel::bounded(QUEUE);
        (Self { commands, places: Arc::new(Semaphore::new(QUEUE)), shortcut, reloads }, queue)
    }

    /// A new link, and the last row that the journal has of `stream`. An older link of that name is
    /// refused from now on.
    pub(crate) async fn open(&self, stream: Option<String>) -> Result<(Arc<Link>, u64)> {
        self.open_link(Link::new(stream)).await
    }

    pub(crate) async fn open_link(&self, link: Arc<Link>) -> Result<(Arc<Link>, u64)> {
        self.queue(Command::Open(Arc::clone(&link))).await;
        let seq = link.safe_through(0).await?;
        Ok((link, seq))
    }

    /// Queues a batch whose last row has the number `seq`.
    pub(crate) async fn send(&self, link: &Arc<Link>, batch: Batch, seq: u64) {
        self.queue(Command::Rows { link: Arc::clone(link), batch, seq, arrived: Instant::now() }).await;
    }

    /// Sends all that one read of a socket has brought. If that is little and nothing is ahead of it, it
    /// may take the shortcut, which saves waking the engine's thread and then a reader's.
    pub(crate) async fn send_read(&self, link: &Arc<Link>, mut rows: Vec<Received>) {
        let events: usize = rows.iter().map(|rows| rows.batch.events.len()).sum();
        // A command keeps its place until it is done, so no earlier row can be overtaken.
        let is_first = self.places.available_permits() == QUEUE;
        if is_first && (1..=SHORTCUT_EVENTS).contains(&events) && self.shortcut.take(link, &mut rows) > 0 {
            // The readers that this has woken go first, on this same thread.
            tokio::task::yield_now().await;
            self.shortcut.commit();
        }
        for Received { batch, seq } in rows {
            self.send(link, batch, seq).await;
        }
    }

    /// Queues all of a source that cannot resume. An error of its stops the service.
    pub(crate) async fn send_all(
        &self,
        mut batches: impl Stream<Item = Result<Batch>> + Unpin,
        health: &Health,
    ) -> Result<()> {
        let (link, mut seq) = self.open(None).await?;
        while let Some(batch) = batches.next().await.transpose()? {
            link.check()?;
            health.count("events", batch.events.len() as u64);
            seq += batch.rows();
            self.send(&link, batch, seq).await;
        }
        health.set(State::Ended, "");
        Ok(())
    }

    /// Queues what the files now say, and waits until any change is on disk.
    pub(crate) async fn reload(&self, facts: Facts) -> Result<Changes> {
        let (reply, changes) = oneshot::channel();
        self.queue(Command::Reload(Box::new(facts), reply)).await;
        changes.await.map_err(|_| ErrorKind::Interrupted.because("the service is stopping"))
    }

    pub(crate) async fn stop(&self) {
        self.queue(Command::Stop).await;
    }

    /// What comes after the engine has stopped is never acknowledged.
    async fn queue(&self, command: Command) {
        if let Ok(place) = Arc::clone(&self.places).acquire_owned().await {
            drop(self.commands.send((command, place)));
        }
    }
}
