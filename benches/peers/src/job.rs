//! bondtape's whole job on a day: every event, aggressors too, from the open to the close.

use std::hint::black_box;
use std::time::Instant;

use bondtape::{Engine, Event};

use crate::day::Day;

/// About as many events as a replay gives the engine at a time.
const BATCH: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// Each update is looked at and dropped.
    Whole,
    /// The same through `Engine::process`, which cannot look ahead.
    OneByOne,
    /// The curves and the maxima are queued, as for `--topics curve,liquidity_max`.
    MaximaStreamed,
    AllStreamed,
}

#[derive(Clone, Copy, Default)]
pub struct Times {
    pub all_s: f64,
    /// The first event, which opens the day.
    pub opening_s: f64,
    pub close_s: f64,
}

impl Job {
    pub fn run(self, day: &Day) -> Times {
        let mut engine = day.engine().0;
        engine.stream_liquidity(self == Self::AllStreamed);
        let (first, rest) = day.events.split_at(1);
        let started = Instant::now();
        self.feed(&mut engine, first);
        let opened = Instant::now();
        self.feed(&mut engine, rest);
        let fed = Instant::now();
        black_box(engine.close_day(|_| ()));
        let closed = Instant::now();
        Times {
            all_s: (closed - started).as_secs_f64(),
            opening_s: (opened - started).as_secs_f64(),
            close_s: (closed - fed).as_secs_f64(),
        }
    }

    fn feed(self, engine: &mut Engine, events: &[Event]) {
        let mut queue = Vec::new();
        for batch in events.chunks(BATCH) {
            match self {
                Self::Whole | Self::AllStreamed => engine.process_all(batch, |update| _ = black_box(&update)),
                Self::OneByOne => {
                    batch.iter().for_each(|event| engine.process(event, |update| _ = black_box(&update)));
                }
                Self::MaximaStreamed => {
                    engine.process_all(batch, |update| queue.push(update));
                    black_box(&mut queue).clear();
                }
            }
        }
    }
}
