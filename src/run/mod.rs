//! From sources to the close.
//!
//! ```text
//! reader ──stream──▶ pacing (tokio) ──channel──▶ engine thread ──channel──▶ updates thread
//! ```

mod notes;
mod pace;
mod session;
mod start;
mod updates;

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};

pub(crate) use notes::introduce;
pub(crate) use pace::{Pace, paced};
pub(crate) use session::{Exchange, Outcome, Saved, Session};
pub(crate) use start::Start;
pub use start::read_curve;
pub(crate) use updates::{Lines, UpdateStream};

use crate::error::{Error, Result};
use crate::feed::{Batch, Inputs};

/// Batches that the reader may be ahead by. When the queue is full, the reader waits.
const READ_AHEAD: usize = 8;
/// Batches waiting for the engine. When the queue is full, the pacing task waits for a permit.
pub(crate) const ENGINE_QUEUE: usize = 8;

/// What the engine's thread is sent. A channel that just closes means a failed run, and no close.
pub(crate) enum Message {
    Batch(Batch, OwnedSemaphorePermit),
    End,
}

/// Plays `inputs` through `session` to the last close. `on_progress` gets the bytes read so far.
pub(crate) async fn replay(
    inputs: Inputs,
    session: Session,
    pace: Option<Pace>,
    on_progress: impl Fn(u64),
) -> Result<Outcome> {
    let (to_engine, messages) = crossbeam_channel::bounded(ENGINE_QUEUE + 1);
    // Spent batches go back to be filled again. When this queue is full they are dropped.
    let (to_reader, spent) = crossbeam_channel::bounded(READ_AHEAD + ENGINE_QUEUE);
    let mut engine = tokio::task::spawn_blocking(move || run_engine(session, &messages, &to_reader));
    let (outcome, fed) = tokio::select! {
        biased;
        outcome = &mut engine => (outcome, Ok(())),
        fed = feed(read(inputs, spent), pace, to_engine, on_progress) => (engine.await, fed),
    };
    // The engine's failure comes first: it is about an earlier row than the reader's.
    let outcome = outcome.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))?;
    fed?;
    outcome.ok_or_else(|| Error::new("the input stopped before its end"))
}

/// The batches of `inputs`, each event when it is due. It must be called within a runtime.
pub(crate) fn play(mut inputs: Inputs, pace: Option<Pace>) -> impl Stream<Item = Result<Batch>> {
    pace::paced(on_own_thread(move || inputs.next()), pace)
}

/// The batches of `inputs`, decoded on a thread of their own.
fn read(
    mut inputs: Inputs,
    spent: crossbeam_channel::Receiver<Batch>,
) -> impl Stream<Item = Result<Batch>> + Unpin {
    on_own_thread(move || {
        spent.try_iter().for_each(|batch| inputs.recycle(batch));
        inputs.next()
    })
}

/// The batches that `next` gives, which may block.
pub(crate) fn on_own_thread(
    mut next: impl FnMut() -> Option<Result<Batch>> + Send + 'static,
) -> impl Stream<Item = Result<Batch>> + Unpin {
    let (sender, receiver) = mpsc::channel(READ_AHEAD);
    // Not a task of the runtime, which would wait at exit for a read of standard input to return.
    std::thread::spawn(move || {
        let read_all = std::panic::AssertUnwindSafe(|| {
            while let Some(batch) = next() {
                if sender.blocking_send(batch).is_err() {
                    break;
                }
            }
        });
        if std::panic::catch_unwind(read_all).is_err() {
            // The stream must not just end, or half a day would be closed as a whole one.
            drop(sender.blocking_send(Err(Error::new("the reader failed; this is a bug in bondtape"))));
        }
    });
    ReceiverStream::new(receiver)
}

pub(crate) async fn feed(
    mut batches: impl Stream<Item = Result<Batch>> + Unpin,
    mut pace: Option<Pace>,
    to_engine: crossbeam_channel::Sender<Message>,
    on_progress: impl Fn(u64),
) -> Result<()> {
    // A permit for each free place in the channel, so that sending never blocks the runtime.
    let places = Arc::new(Semaphore::new(ENGINE_QUEUE));
    while let Some(batch) = batches.next().await {
        let mut rest = Some(batch?);
        while let Some(mut due) = rest.take() {
            if let Some(pace) = &mut pace {
                rest = pace.wait_and_split(&mut due).await;
            }
            if places.available_permits() == 0 {
                // Waking this task costs the engine time, so it waits for several places at once.
                drop(places.acquire_many(ENGINE_QUEUE as u32 / 2).await);
            }
            let place = Arc::clone(&places).acquire_owned().await.map_err(Error::new)?;
            on_progress(due.bytes_read);
            if to_engine.send(Message::Batch(due, place)).is_err() {
                return Ok(());
            }
        }
    }
    drop(to_engine.send(Message::End));
    Ok(())
}

fn run_engine(
    mut session: Session,
    messages: &crossbeam_channel::Receiver<Message>,
    to_reader: &crossbeam_channel::Sender<Batch>,
) -> Result<Option<Outcome>> {
    for message in messages {
        let Message::Batch(batch, _place) = message else {
            return session.finish().map(Some);
        };
        session.feed(&batch)?;
        drop(to_reader.try_send(batch));
    }
    Ok(None)
}
