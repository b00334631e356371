//! One rate through the service, alone or in turns with the relay.

use std::ops::Range;
use std::time::Duration;

use super::causes::Causes;
use super::ends::Ends;
use super::publisher::{Boundaries, Publisher};
use super::relay::Relay;
use super::service::{LiveOptions, Service};
use super::subscriber::{Stream, Subscriber};
use crate::bench::check::{checksum_of, differs};
use crate::bench::clock::{Clock, Monotonic};
use crate::bench::rate::{Load, Mark, Schedule, Step};
use crate::bench::sample::{Row, Sample};
use crate::bench::workload::Workload;
use crate::error::Result;

const PASS: &str = "the live service";
/// For the service to finish with the events before the window: their checkpoint, above all.
const SETTLING: Duration = Duration::from_millis(250);

/// What the service's and the relay's parts of one measurement share.
struct Pass<'a> {
    workload: &'a Workload,
    options: &'a LiveOptions,
    stream: Stream,
    rate: u64,
    clock: Monotonic,
    boundaries: Boundaries,
    window: Range<usize>,
    /// For the numbered stream.
    causes: Option<Causes>,
}

/// The conflated topics, with no pause in which a backlog could drain.
pub(in crate::bench) fn alone(workload: &Workload, options: &LiveOptions, load: Load) -> Result<Step> {
    Pass::new(workload, options, load, Stream::Conflated)?.through_service(usize::MAX, |_| Ok(()))
}

/// The service's step, and the relay's rows. The relay gets each second's events right after the
/// service, so that both meet the same noise.
pub(in crate::bench) fn beside_relay(
    workload: &Workload,
    options: &LiveOptions,
    load: Load,
    stream: Stream,
) -> Result<(Step, [Row; 2])> {
    let pass = Pass::new(workload, options, load, stream)?;
    let (relay, subscriber) = Relay::start(stream, &options.scratch)?;
    let (mut ends, mut turns) = (pass.connect(relay.ingest, subscriber)?, Vec::new());
    ends.publisher.skip(pass.window.start);
    let step = pass.through_service(load.rate as usize, |events| {
        turns.push(pass.send_turn(&mut ends.publisher, events)?);
        let last = ends.publisher.last_frame();
        ends.shown.wait_for(last).and_then(|_| ends.safe.wait_for(last)).map(drop)
    });
    let Ends { publisher, shown, .. } = ends;
    let sent = publisher.marks();
    drop(publisher);
    // Its own error says more than a silence does.
    let step = relay.stop().and(step)?;
    let shown = shown.marks(|frame| sent[frame as usize].events)?;
    let rows = [("through a bare relay", shown), ("sent to the relay", sent)];
    Ok((step, rows.map(|(name, marks)| pass.row(name, &turns, &marks).0)))
}

impl<'a> Pass<'a> {
    fn new(workload: &'a Workload, options: &'a LiveOptions, load: Load, stream: Stream) -> Result<Self> {
        let (boundaries, timed) =
            (Boundaries::of(&workload.input.all.events), load.window(workload.input.len()));
        let window = boundaries.at_or_before(timed.start)..boundaries.at_or_after(timed.end);
        let causes =
            (stream == Stream::Numbered).then(|| Causes::of(workload, window.clone())).transpose()?;
        let (rate, clock) = (load.rate, Monotonic::start());
        Ok(Self { workload, options, stream, rate, clock, boundaries, window, causes })
    }

    fn connect(&self, ingest: std::net::SocketAddr, subscriber: Subscriber) -> Result<Ends<'_>> {
        let publisher = Publisher::connect(ingest, &self.workload.input, &self.boundaries, self.clock)?;
        Ends::new(publisher, subscriber, self.clock)
    }

    /// `after_turn` is given the events of each turn, once the service has them on disk.
    fn through_service(
        &self,
        turn_events: usize,
        after_turn: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<Step> {
        let service = Service::start(self.options, self.workload.setup.streams)?;
        let subscriber = Subscriber::connect(service.http, self.stream, &self.options.topics)?;
        let mut ends = self.connect(service.ingest, subscriber)?;
        let played = self.play(&mut ends, turn_events, after_turn);
        let checked = played.and_then(|turns| check(self.workload, &service).map(|()| turns));
        // That ends both listeners. What they and the service know says more than a broken pipe does.
        let (stopped, Ends { publisher, shown, safe }) = (service.stop(), ends);
        let shown =
            shown.marks(|count| self.causes.as_ref().map_or(count as usize, |it| it.events_in(count)))?;
        let safe = safe.marks(|rows| publisher.events_in(rows))?;
        let turns = stopped.and(checked)?;
        let rows =
            [("at the subscriber", shown), ("sent", publisher.marks()), ("synced and acknowledged", safe)];
        let [(shown, elapsed_ns), (sent, _), (safe, _)] =
            rows.map(|(name, marks)| self.row(name, &turns, &marks));
        Ok(Step::new(self.rate, self.window.len(), elapsed_ns, vec![shown, sent, safe]))
    }

    /// Sends the whole input and its close: the window on schedule, and the rest as fast as it is taken.
    fn play(
        &self,
        ends: &mut Ends,
        turn_events: usize,
        mut after_turn: impl FnMut(Range<usize>) -> Result<()>,
    ) -> Result<Vec<Schedule>> {
        ends.publisher.send_before(self.window.start)?;
        self.catch_up(ends, |causes| causes.before_window)?;
        std::thread::sleep(SETTLING);
        let mut turns = Vec::new();
        for events in self.boundaries.cut(self.window.clone(), turn_events) {
            turns.push(self.send_turn(&mut ends.publisher, events.clone())?);
            // Not for the subscriber, who is shown nothing of rows that are held.
            ends.safe.wait_for(ends.publisher.sent().1)?;
            after_turn(events)?;
        }
        self.catch_up(ends, Causes::through_window)?;
        ends.publisher.finish()?;
        let count = self.catch_up(ends, |causes| causes.total)?;
        if self.causes.as_ref().is_some_and(|causes| causes.total != count) {
            return Err(differs(PASS, "the count of numbered updates"));
        }
        Ok(turns)
    }

    fn send_turn(&self, publisher: &mut Publisher, window: Range<usize>) -> Result<Schedule> {
        let schedule = Schedule { window, rate: self.rate, start_ns: self.clock.now_ns() };
        publisher.send_on(&schedule).map(|()| schedule)
    }

    /// Waits until all that was sent is safe and shown, and gives the subscriber's count.
    fn catch_up(&self, ends: &Ends, updates: impl FnOnce(&Causes) -> u64) -> Result<u64> {
        let (events, rows) = ends.publisher.sent();
        ends.safe.wait_for(rows)?;
        ends.shown.wait_for(self.causes.as_ref().map_or(events as u64, updates))
    }

    /// The times to `marks`, and how long the turns took by them. An event that causes no numbered update
    /// has no time in that stream, and so none in its relay.
    fn row(&self, name: &str, turns: &[Schedule], marks: &[Mark]) -> (Row, u64) {
        let is_timed = |event| self.causes.as_ref().is_none_or(|causes| causes.has(event));
        let mut sample = Sample::default();
        let elapsed_ns =
            turns.iter().map(|turn| turn.elapsed_ns(turn.charge(marks, is_timed, &mut sample))).sum();
        (Row::new(name, "event", sample), elapsed_ns)
    }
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
