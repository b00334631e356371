//! The threads and queues of a replay.
//!
//! ```text
//! reader ──stream──▶ pacing (tokio) ──channel──▶ engine thread ──channel──▶ updates thread
//! ```

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_stream::Stream;

use crate::error::{ErrorKind, Result};
use crate::feed::{Batch, Inputs};
use crate::run::{Outcome, Pace, Pacer, READ_AHEAD, Session, on_own_thread};

/// Batches waiting for the engine. When the queue is full, the pacing task waits for a permit.
pub(crate) const ENGINE_QUEUE: usize = 8;

/// What the engine's thread is sent. A channel that just closes means a failed run, and no close.
pub(crate) enum Message {
    Batch(Batch, OwnedSemaphorePermit),
    End,
}

/// Plays `inputs` through `session` to the last close. `on_progress` gets the bytes read so far.
pub(crate) fn replay(
    inputs: Inputs,
    session: Session,
    pace: Option<Pace>,
    on_progress: impl Fn(u64) + Send,
) -> Result<Outcome> {
    let run = move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
        runtime.block_on(run_to_end(inputs, session, pace, on_progress))
    };
    // On a thread of its own, as the caller's may belong to another runtime.
    std::thread::scope(|scope| scope.spawn(run).join())
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

async fn run_to_end(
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
    outcome.ok_or_else(|| ErrorKind::Internal.because("the input stopped before its end"))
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

pub(crate) async fn feed(
    batches: impl Stream<Item = Result<Batch>> + Unpin,
    pace: Option<Pace>,
    to_engine: crossbeam_channel::Sender<Message>,
    on_progress: impl Fn(u64),
) -> Result<()> {
    // A permit for each free place in the channel, so that sending never blocks the runtime.
    let places = Arc::new(Semaphore::new(ENGINE_QUEUE));
    let mut batches = Pacer::new(batches, pace);
    while let Some(due) = batches.next().await.transpose()? {
        if places.available_permits() == 0 {
            // Waking this task costs the engine time, so it waits for several places at once.
            drop(places.acquire_many(ENGINE_QUEUE as u32 / 2).await);
        }
        let place = Arc::clone(&places).acquire_owned().await.expect("it is never closed");
        on_progress(due.bytes_read);
        if to_engine.send(Message::Batch(due, place)).is_err() {
            return Ok(());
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
