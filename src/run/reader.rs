//! Reading on a thread of its own, ahead of whoever takes the batches.

use tokio::sync::mpsc;
use tokio_stream::Stream;
use tokio_stream::wrappers::ReceiverStream;

use crate::error::{ErrorKind, Result};
use crate::feed::Batch;

/// Batches that the reader may be ahead by. When the queue is full, the reader waits.
pub(crate) const READ_AHEAD: usize = 8;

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
            drop(sender.blocking_send(Err(
                ErrorKind::Internal.because("the reader failed; this is a bug in bondtape"),
            )));
        }
    });
    ReceiverStream::new(receiver)
}
