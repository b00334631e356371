//! One pass over the input, through the driver, and its comparison with the plain replay.

use std::hint::black_box;
use std::time::{Duration, Instant};

use super::check::Results;
use super::setup::Setup;
use super::workload::Workload;
use crate::close::History;
use crate::engine::{Engine, Update};
use crate::error::Result;
use crate::event::Event;
use crate::run::{BadRow, Consumer, Driver, Lines, Row};

/// Takes the engine's updates.
#[derive(Default)]
pub(super) struct Output {
    results: Results,
    /// `None` in a pass that publishes nothing.
    lines: Option<Lines>,
    /// Of the day's last published update.
    number: u64,
    /// These two hold one event's worth.
    unpublished: Vec<Update>,
    text: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Output {
    #[inline]
    pub(super) fn take(&mut self, update: Update) {
        match update {
            Update::Fault { .. } => self.results.faults += 1,
            Update::Close(day) => {
                self.publish();
                self.number = 0;
                self.results.days.push(*day);
            }
            update if self.lines.is_some() => self.unpublished.push(update),
            update => drop(black_box(update)),
        }
    }

    /// Turns the updates so far into the lines of `--updates`. False if there were none.
    #[inline]
    pub(super) fn publish(&mut self) -> bool {
        let Some(lines) = self.lines.as_mut().filter(|_| !self.unpublished.is_empty()) else { return false };
        for update in self.unpublished.drain(..) {
            self.number += 1;
            self.text.extend_from_slice(lines.format_numbered(&update, self.number));
        }
        true
    }

    /// This is the benchmark's work and not the product's.
    #[inline]
    pub(super) fn add_to_checksum(&mut self) {
        if !self.text.is_empty() {
            self.checksum.update(&self.text);
            self.text.clear();
        }
    }
}

struct Pass<F> {
    output: Output,
    process: F,
    /// When the engine had been set up for its first day.
    started: Instant,
}

impl<F: FnMut(&mut Engine, &mut Output, &Event)> Consumer for Pass<F> {
    fn update(&mut self, update: Update) {
        self.output.take(update);
    }

    #[inline]
    fn event(&mut self, engine: &mut Engine, event: &Event, _: Row<'_>) -> Result<()> {
        (self.process)(engine, &mut self.output, event);
        Ok(())
    }

    fn start(&mut self, _: &mut Engine, _: History) {
        self.started = Instant::now();
    }

    fn symbol(&mut self, symbol: &str) {
        self.output.lines.iter_mut().for_each(|lines| lines.name_next_instrument(symbol));
    }

    fn bad_row(&mut self, _: &Engine, _: BadRow<'_>) -> Result<()> {
        self.output.results.faults += 1;
        Ok(())
    }
}

/// Has `process` give each event to the engine, and fails unless the results are a plain replay's.
/// Gives the time from the first event to the last close.
pub(super) fn play(
    workload: &Workload,
    name: &str,
    publishes: bool,
    process: impl FnMut(&mut Engine, &mut Output, &Event),
) -> Result<Duration> {
    let Setup { options, given, streams, .. } = &workload.setup;
    let mut driver = Driver::new(options.settings.clone(), &given.bonds, Some(given.start.clone()));
    driver.engine.stream_liquidity(*streams);
    let lines = publishes.then(|| Lines::new(options.settings.market.time_zone));
    let mut pass = Pass { output: Output { lines, ..Output::default() }, process, started: Instant::now() };
    driver.feed(&workload.input.all, &mut pass)?;
    driver.end(&mut pass)?;
    let (elapsed, mut output) = (pass.started.elapsed(), pass.output);
    output.publish();
    output.add_to_checksum();
    let updates_checksum = publishes.then(|| output.checksum.finalize());
    workload.expected.results.compare(name, &Results { updates_checksum, ..output.results }).map(|()| elapsed)
}
