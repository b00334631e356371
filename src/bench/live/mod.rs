//! From socket to subscriber, through a `bondtape live` in a process of its own.
//!
//! Updates are conflated, so no message belongs to one event. The `progress` topic closes each round
//! of updates with the count of events that it covers. An event has reached the subscriber with the
//! first count that includes it, so every event gets a time, and conflation hides no wait.

mod publisher;
mod service;
mod subscriber;

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::ScopedJoinHandle;
use std::time::{Duration, Instant};

#[cfg(test)]
pub(super) use publisher::Cuts;
pub(crate) use service::Children;

use super::Bench;
use super::check::{checksum_of, differs};
use super::clock::{Clock, Monotonic};
use super::rate::{Load, Mark, Schedule, Step};
use super::sample::Row;
use crate::error::{Error, Result};
use publisher::Publisher;
use service::Service;
use subscriber::Subscriber;

const PASS: &str = "the live service";
/// A service that makes no progress for this long is taken for hung.
const PATIENCE: Duration = Duration::from_secs(60);
const LOOK_EVERY: Duration = Duration::from_millis(5);
/// For the service to finish with the events before the window: their checkpoint, above all.
const SETTLING: Duration = Duration::from_millis(250);

pub(crate) struct LiveOptions {
    /// Those of `live` that say what the market is.
    pub(crate) flags: Vec<OsString>,
    pub(crate) topics: Vec<String>,
    /// Each service gets a folder in this one.
    pub(crate) scratch: PathBuf,
    pub(crate) children: Children,
}

/// A thread that reads the service's answers, and the latest count that it has read.
struct Listener<'scope> {
    thread: ScopedJoinHandle<'scope, Result<Vec<(u64, u64)>>>,
    count: &'scope AtomicU64,
}

impl Listener<'_> {
    fn wait_for(&self, count: u64) -> Result<()> {
        let mut last = (0, Instant::now());
        loop {
            let (has_ended, seen) = (self.thread.is_finished(), self.count.load(Ordering::Relaxed));
            if seen >= count {
                return Ok(());
            } else if seen > last.0 {
                last = (seen, Instant::now());
            } else if has_ended || last.1.elapsed() > PATIENCE {
                return Err(Error::new("the service stopped answering"));
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }

    /// Each count, with the time when it came.
    fn counts(self) -> Result<Vec<(u64, u64)>> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

pub(super) fn at_rate(bench: &Bench, options: &LiveOptions, load: Load) -> Result<Step> {
    let (clock, service) = (Monotonic::start(), Service::start(options, bench.setup.streams)?);
    let subscriber = Subscriber::connect(service.http, &options.topics)?;
    let mut publisher = Publisher::connect(service.ingest, &bench.tape, clock)?;
    let (replies, shown, safe) = (publisher.replies()?, AtomicU64::new(0), AtomicU64::new(0));
    let (schedule, shown, safe) = std::thread::scope(|scope| {
        let shown = Listener { thread: scope.spawn(|| subscriber.follow(&clock, &shown)), count: &shown };
        let safe =
            Listener { thread: scope.spawn(|| publisher::follow(replies, &clock, &safe)), count: &safe };
        let played = play(&mut publisher, load, &clock, [&shown, &safe]);
        let checked = played.and_then(|schedule| check(bench, &service).map(|()| schedule));
        // That ends both threads. What they and the service know says more than a broken pipe does.
        let stopped = service.stop();
        let (shown, safe) = (shown.counts()?, safe.counts()?);
        stopped.and(checked).map(|schedule| (schedule, shown, safe))
    })?;
    let shown =
        Vec::from_iter(shown.into_iter().map(|(events, at_ns)| Mark { events: events as usize, at_ns }));
    let safe = Vec::from_iter(
        safe.into_iter().map(|(rows, at_ns)| Mark { events: publisher.events_in(rows), at_ns }),
    );
    let [(shown, end_ns), (safe, _), (sent, _)] =
        [shown, safe, publisher.marks()].map(|marks| schedule.charge(&marks));
    let rows = [("at the subscriber", shown), ("sent", sent), ("synced and acknowledged", safe)];
    Ok(schedule.step(end_ns, rows.map(|(name, sample)| Row::new(name, "event", sample)).into()))
}

/// Sends the whole tape and its close: the window on schedule, and the rest as fast as it is taken.
fn play(
    publisher: &mut Publisher,
    load: Load,
    clock: &Monotonic,
    [shown, safe]: [&Listener; 2],
) -> Result<Schedule> {
    let catch_up = |publisher: &Publisher| {
        let (events, rows) = publisher.sent();
        shown.wait_for(events as u64).and_then(|()| safe.wait_for(rows))
    };
    let window = publisher.whole_transactions(load);
    publisher.send_before(window.start)?;
    catch_up(publisher)?;
    std::thread::sleep(SETTLING);
    let schedule = Schedule { window, rate: load.rate, start_ns: clock.now_ns() };
    publisher.send_on(&schedule)?;
    catch_up(publisher)?;
    publisher.finish()?;
    catch_up(publisher).map(|()| schedule)
}

fn check(bench: &Bench, service: &Service) -> Result<()> {
    bench.expected.compare_files(PASS, &bench.setup.closes, &service.closes())?;
    let Some(expected) = bench.expected.results.updates_checksum else { return Ok(()) };
    // The thread that writes them may still be at it, for as long as the file changes.
    let mut last = None;
    loop {
        let checksum = checksum_of(&service.updates())?;
        if checksum == expected {
            return Ok(());
        } else if last.replace(checksum) == Some(checksum) {
            return Err(differs(PASS, "the stream of updates"));
        }
        std::thread::sleep(Duration::from_secs(2));
    }
}
