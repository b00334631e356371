//! The two ends of a way: the publisher on the caller's thread, and a thread for each kind of answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use super::publisher::{self, Publisher};
use super::service::{PATIENCE, connection_error};
use super::subscriber::Subscriber;
use crate::bench::clock::Monotonic;
use crate::bench::rate::Mark;
use crate::error::Result;

const LOOK_EVERY: Duration = Duration::from_millis(5);

pub(super) struct Ends<'a> {
    pub(super) publisher: Publisher<'a>,
    /// What the subscriber has read.
    pub(super) shown: Listener,
    /// What the publisher has had acknowledged.
    pub(super) safe: Listener,
}

impl<'a> Ends<'a> {
    pub(super) fn new(publisher: Publisher<'a>, subscriber: Subscriber, clock: Monotonic) -> Result<Self> {
        let replies = publisher.replies()?;
        Ok(Self {
            publisher,
            shown: Listener::start(move |latest| subscriber.follow(&clock, latest)),
            safe: Listener::start(move |latest| publisher::follow(replies, &clock, latest)),
        })
    }
}

/// A thread that reads answers until its socket closes, and the latest count that it has read.
pub(super) struct Listener {
    thread: JoinHandle<Result<Vec<(u64, u64)>>>,
    count: Arc<AtomicU64>,
}

impl Listener {
    fn start(follow: impl FnOnce(&AtomicU64) -> Result<Vec<(u64, u64)>> + Send + 'static) -> Self {
        let count = Arc::<AtomicU64>::default();
        let latest = Arc::clone(&count);
        Self { thread: std::thread::spawn(move || follow(&latest)), count }
    }

    /// Gives the count that has then been reached.
    pub(super) fn wait_for(&self, count: u64) -> Result<u64> {
        let mut last = (0, Instant::now());
        loop {
            let (has_ended, seen) = (self.thread.is_finished(), self.count.load(Ordering::Relaxed));
            if seen >= count {
                return Ok(seen);
            } else if seen > last.0 {
                last = (seen, Instant::now());
            } else if has_ended || last.1.elapsed() > PATIENCE {
                return Err(connection_error("the service stopped answering"));
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }

    /// Waits for the thread's end. `events_in` says how many events a count stands for.
    pub(super) fn marks(self, events_in: impl Fn(u64) -> usize) -> Result<Vec<Mark>> {
        let counts = self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        Ok(counts.into_iter().map(|(count, at_ns)| Mark { events: events_in(count), at_ns }).collect())
    }
}
