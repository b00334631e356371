//! One rate through the service: the publisher on this thread, and a thread for each kind of answer.

use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::ScopedJoinHandle;
use std::time::{Duration, Instant};

use super::publisher::{self, Publisher};
use super::service::{LiveOptions, PATIENCE, Service, connection_error};
use super::subscriber::Subscriber;
use crate::bench::check::{checksum_of, differs};
use crate::bench::clock::{Clock, Monotonic};
use crate::bench::rate::{Load, Mark, Schedule, Step};
use crate::bench::sample::Row;
use crate::bench::workload::Workload;
use crate::error::Result;

const PASS: &str = "the live service";
const LOOK_EVERY: Duration = Duration::from_millis(5);
/// For the service to finish with the events before the window: their checkpoint, above all.
const SETTLING: Duration = Duration::from_millis(250);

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
                return Err(connection_error("the service stopped answering"));
            }
            std::thread::sleep(LOOK_EVERY);
        }
    }

    /// Each count, with the time when it came.
    fn counts(self) -> Result<Vec<(u64, u64)>> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

pub(in crate::bench) fn at_rate(workload: &Workload, options: &LiveOptions, load: Load) -> Result<Step> {
    let (clock, service) = (Monotonic::start(), Service::start(options, workload.setup.streams)?);
    let subscriber = Subscriber::connect(service.http, &options.topics)?;
    let mut publisher = Publisher::connect(service.ingest, &workload.input, clock)?;
    let (replies, shown, safe) = (publisher.replies()?, AtomicU64::new(0), AtomicU64::new(0));
    let (schedule, shown, safe) = std::thread::scope(|scope| {
        let shown = Listener { thread: scope.spawn(|| subscriber.follow(&clock, &shown)), count: &shown };
        let safe =
            Listener { thread: scope.spawn(|| publisher::follow(replies, &clock, &safe)), count: &safe };
        let played = play(&mut publisher, load, &clock, [&shown, &safe]);
        let checked = played.and_then(|schedule| check(workload, &service).map(|()| schedule));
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

/// Sends the whole input and its close: the window on schedule, and the rest as fast as it is taken.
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

fn check(workload: &Workload, service: &Service) -> Result<()> {
    workload.expected.compare_files(PASS, &workload.setup.closes, &service.closes())?;
    let Some(expected) = workload.expected.results.updates_checksum else { return Ok(()) };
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
