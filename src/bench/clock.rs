//! The clock, and what reading it costs.

use std::hint::black_box;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

const READS: u64 = 200_000;

pub(super) trait Clock {
    fn now_ns(&self) -> u64;

    /// Spins, since a sleep overshoots by far more than an event takes. Gives the time then.
    fn spin_until(&self, due_ns: u64) -> u64 {
        loop {
            let now = self.now_ns();
            if now >= due_ns {
                return now;
            }
        }
    }
}

/// The system's monotonic clock. A bare read of the processor's counter is cheaper, but may overtake
/// the work that it is meant to time, cache misses above all.
#[derive(Clone, Copy, Debug)]
pub(super) struct Monotonic(Instant);

impl Monotonic {
    pub(super) fn start() -> Self {
        Self(Instant::now())
    }

    pub(super) fn sleep_until(&self, due_ns: u64) {
        std::thread::sleep(Duration::from_nanos(due_ns.saturating_sub(self.now_ns())));
    }
}

impl Clock for Monotonic {
    #[inline]
    fn now_ns(&self) -> u64 {
        self.0.elapsed().as_nanos() as u64
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Timer {
    /// What two reads measure with nothing between them. Every timed interval includes it.
    pub(super) cost_ns: u64,
    /// The clock's step, as far as it shows.
    pub(super) resolution_ns: u64,
}

impl Timer {
    pub(super) fn of(clock: &impl Clock) -> Self {
        // Intervals of slowly growing work take every value that the clock can show.
        let intervals = |most_work: u64| {
            let time = |read: u64| {
                let start = clock.now_ns();
                (0..read % most_work).for_each(|turn| _ = black_box(turn));
                clock.now_ns() - start
            };
            let mut intervals: Vec<u64> = (0..READS).map(time).collect();
            intervals.sort_unstable();
            // The longest are interruptions.
            intervals.truncate(intervals.len() * 99 / 100);
            intervals
        };
        let empty = intervals(1);
        let cost_ns = empty.iter().sum::<u64>().div_ceil(empty.len() as u64);
        Self { cost_ns, resolution_ns: step_of(intervals(500)) }
    }
}

/// The median distance between neighbouring values of the sorted `intervals`. Rounding to whole
/// nanoseconds splits a value in two or three, so such neighbours count as one.
pub(super) fn step_of(mut intervals: Vec<u64>) -> u64 {
    intervals.dedup();
    let values: Vec<&[u64]> = intervals.chunk_by(|shorter, longer| longer - shorter == 1).collect();
    if values.iter().any(|run| run.len() > 3) {
        return 1;
    }
    let middle = |run: &[u64]| run[0].midpoint(run[run.len() - 1]);
    let mut steps: Vec<u64> = values.windows(2).map(|pair| middle(pair[1]) - middle(pair[0])).collect();
    steps.sort_unstable();
    steps.get(steps.len() / 2).copied().unwrap_or(1)
}
