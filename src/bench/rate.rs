//! Events at a fixed rate. Each is timed from when it was due, whenever it really started, so a
//! stall counts against every event that it held up.

use std::ops::Range;

use super::clock::Clock;
use super::pass::play;
use super::sample::{Row, Sample};
use super::workload::Workload;
use crate::error::Result;
use crate::text::grouped;

const NANOS: u128 = 1_000_000_000;
/// A rate is kept up with if this share of it is delivered.
pub(super) const KEPT_UP_SHARE: f64 = 0.95;

#[derive(Clone, Copy, Debug)]
pub(super) struct Load {
    /// Events a second.
    pub(super) rate: u64,
    pub(super) seconds: f64,
}

impl Load {
    /// The events to time, of `events`. They are the middle ones, where the books have their size.
    pub(super) fn window(self, events: usize) -> Range<usize> {
        let timed = ((self.rate as f64 * self.seconds).round() as usize).max(1).min(events);
        (events - timed) / 2..(events - timed) / 2 + timed
    }
}

/// When each event of a window is due. Nothing that happens later moves it.
#[derive(Clone, Debug)]
pub(super) struct Schedule {
    pub(super) window: Range<usize>,
    pub(super) rate: u64,
    pub(super) start_ns: u64,
}

impl Schedule {
    #[inline]
    pub(super) fn due_ns(&self, event: usize) -> u64 {
        self.start_ns + ((event - self.window.start) as u128 * NANOS / u128::from(self.rate)) as u64
    }

    /// The first event that is not yet due at `now_ns`.
    pub(super) fn due_before(&self, now_ns: u64) -> usize {
        let elapsed = u128::from((now_ns + 1).saturating_sub(self.start_ns));
        let due = (elapsed * u128::from(self.rate)).div_ceil(NANOS);
        self.window.start + due.min(self.window.len() as u128) as usize
    }

    /// Records each timed event's wait from when it was due to the first of `marks` that covers it, and gives
    /// the time of the last such mark.
    pub(super) fn charge(
        &self,
        marks: &[Mark],
        is_timed: impl Fn(usize) -> bool,
        sample: &mut Sample,
    ) -> u64 {
        let (mut marks, mut end_ns) = (marks, self.start_ns);
        for event in self.window.clone().filter(|&event| is_timed(event)) {
            marks = &marks[marks.partition_point(|mark| mark.events <= event)..];
            let Some(mark) = marks.first() else { break };
            sample.record(mark.at_ns.saturating_sub(self.due_ns(event)));
            end_ns = mark.at_ns;
        }
        end_ns
    }

    /// If the last event was done at `end_ns`. The window lasts until the event after it would be due.
    pub(super) fn elapsed_ns(&self, end_ns: u64) -> u64 {
        end_ns.max(self.due_ns(self.window.end)) - self.start_ns
    }
}

/// The first `events` of the input had come this far at `at_ns`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    pub(super) events: usize,
    pub(super) at_ns: u64,
}

/// What one rate gave.
#[derive(Debug)]
pub(super) struct Step {
    pub(super) rate: u64,
    pub(super) delivered: u64,
    pub(super) rows: Vec<Row>,
}

impl Step {
    /// The first of `rows` is the one that counts.
    pub(super) fn new(rate: u64, events: usize, elapsed_ns: u64, rows: Vec<Row>) -> Self {
        let delivered = (events as f64 * NANOS as f64 / elapsed_ns.max(1) as f64).round() as u64;
        Self { rate, delivered, rows }
    }

    pub(super) fn warnings(&self, seconds: f64) -> impl Iterator<Item = String> {
        let lasted = self.rows[0].count as f64 / self.rate as f64;
        let short = (lasted < 0.9 * seconds)
            .then(|| format!("the input lasts {lasted:.3} s at this rate, not the {seconds} s asked for"));
        let behind = (!keeps_up(self.rate, self.delivered)).then(|| {
            let delivered = grouped(self.delivered as f64);
            format!(
                "only {delivered} events a second were delivered, so a longer run would give longer times"
            )
        });
        short.into_iter().chain(behind)
    }
}

pub(super) fn keeps_up(rate: u64, delivered: u64) -> bool {
    delivered as f64 >= KEPT_UP_SHARE * rate as f64
}

/// Does each event's work on this thread, as soon as it is due and the one before is done.
pub(super) struct Pacer<'a, C> {
    clock: &'a C,
    schedule: Schedule,
    now_ns: u64,
    queue: Sample,
    response: Sample,
}

impl<'a, C: Clock> Pacer<'a, C> {
    pub(super) fn start(clock: &'a C, window: Range<usize>, rate: u64) -> Self {
        let (queue, response) = (Sample::default(), Sample::default());
        let now_ns = clock.now_ns();
        Self { clock, schedule: Schedule { window, rate, start_ns: now_ns }, now_ns, queue, response }
    }

    #[inline]
    pub(super) fn run(&mut self, event: usize, work: impl FnOnce()) {
        let due_ns = self.schedule.due_ns(event);
        // With a backlog, one clock read serves as the end of an event and the start of the next.
        let started_ns = if self.now_ns < due_ns { self.clock.spin_until(due_ns) } else { self.now_ns };
        work();
        self.now_ns = self.clock.now_ns();
        self.queue.record(started_ns - due_ns);
        self.response.record(self.now_ns - due_ns);
    }

    pub(super) fn finish(self) -> Step {
        let rows =
            vec![Row::new("published", "event", self.response), Row::new("started", "event", self.queue)];
        let Schedule { window, rate, .. } = &self.schedule;
        Step::new(*rate, window.len(), self.schedule.elapsed_ns(self.now_ns), rows)
    }
}

pub(super) fn through_engine(workload: &Workload, clock: &impl Clock, load: Load) -> Result<Step> {
    let (window, mut at, mut pacer) = (load.window(workload.input.engine_events()), 0, None);
    play(workload, "the pass at a fixed rate", true, |engine, output, event| {
        let mut work = || {
            engine.process(event, |update| output.take(update));
            output.publish();
        };
        if window.contains(&at) {
            pacer.get_or_insert_with(|| Pacer::start(clock, window.clone(), load.rate)).run(at, work);
        } else {
            work();
        }
        output.add_to_checksum();
        at += 1;
    })?;
    Ok(pacer.expect("an input that closes a day has an event").finish())
}
