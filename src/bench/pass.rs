//! An engine that is set up as a replay's is, and plays the input in stretches.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::path::Path;

use super::check::Results;
use super::setup::Setup;
use super::workload::Workload;
use crate::bond::Bond;
use crate::engine::{Engine, Update};
use crate::error::Result;
use crate::event::Event;
use crate::feed::Note;
use crate::run::{Lines, introduce};

/// Takes the engine's updates.
pub(super) struct Output {
    results: Results,
    /// `None` in a pass that publishes nothing.
    lines: Option<Lines>,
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
            Update::Close(day) => self.results.days.push(*day),
            update if self.lines.is_some() => self.unpublished.push(update),
            update => drop(black_box(update)),
        }
    }

    /// Turns the updates so far into the lines of `--updates`. False if there were none.
    #[inline]
    pub(super) fn publish(&mut self) -> bool {
        let Some(lines) = self.lines.as_mut().filter(|_| !self.unpublished.is_empty()) else { return false };
        self.unpublished.drain(..).for_each(|update| self.text.extend_from_slice(lines.format(&update)));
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

pub(super) struct Pass<'a> {
    workload: &'a Workload,
    given_terms: BTreeSet<&'a str>,
    engine: Engine,
    output: Output,
    /// The next event. Its notes have been taken.
    next: usize,
    /// The file that the input named last.
    origin: Option<&'a Path>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(workload: &'a Workload, publishes: bool) -> Result<Self> {
        let Setup { settings, bonds, start, streams, .. } = &workload.setup;
        let mut engine = Engine::new(settings.clone());
        if bonds.is_empty() {
            engine.keep_unknown_books();
        }
        bonds.iter().for_each(|bond| engine.describe(bond.clone()));
        engine.stream_liquidity(*streams);
        let output = Output {
            results: Results::default(),
            lines: publishes.then(|| Lines::new(settings.market.time_zone)),
            unpublished: Vec::new(),
            text: Vec::new(),
            checksum: crc32fast::Hasher::new(),
        };
        let given_terms = bonds.iter().map(Bond::symbol).collect();
        let mut pass = Self { workload, given_terms, engine, output, next: 0, origin: None };
        pass.take_notes();
        if let Some(first) = workload.input.all.events.first() {
            let date = pass.engine.trading_day(first.time);
            start.clone().apply(&mut pass.engine, date)?;
        }
        Ok(pass)
    }

    /// Calls `process` with each event before `end`, and its index.
    #[inline]
    pub(super) fn play(
        &mut self,
        end: usize,
        mut process: impl FnMut(&mut Engine, &mut Output, &Event, usize),
    ) {
        let input = &self.workload.input;
        while self.next < end {
            let stretch = self.next..input.stop_after(self.next).min(end);
            if input.is_unwritten_close(self.next) {
                self.end_day_of(&input.all.events[self.next]);
            } else {
                for (event, at) in input.all.events[stretch.clone()].iter().zip(self.next..) {
                    process(&mut self.engine, &mut self.output, event, at);
                }
            }
            self.next = stretch.end;
            self.take_notes();
        }
    }

    pub(super) fn play_untimed(&mut self, end: usize) {
        self.play(end, |engine, output, event, _| {
            engine.process(event, |update| output.take(update));
            output.publish();
            output.add_to_checksum();
        });
    }

    pub(super) fn close_day(&mut self) {
        let day = self.engine.close_day(|update| self.output.take(update));
        self.output.results.days.extend(day);
    }

    /// Plays whatever is left, and fails unless the results are a plain replay's.
    pub(super) fn check(mut self, name: &str) -> Result<()> {
        self.play_untimed(self.workload.input.len());
        self.close_day();
        self.output.publish();
        self.output.add_to_checksum();
        let Output { results, lines, checksum, .. } = self.output;
        let updates_checksum = lines.map(|_| checksum.finalize());
        self.workload.expected.results.compare(name, &Results { updates_checksum, ..results })
    }

    /// A close that no input holds does what the end of the input would.
    fn end_day_of(&mut self, close: &Event) {
        if self.engine.date().is_some_and(|date| self.engine.trading_day(close.time) >= date) {
            if Some(close.time) > self.engine.now() {
                self.engine.process(close, |update| self.output.take(update));
            }
            self.close_day();
        }
    }

    fn take_notes(&mut self) {
        let (input, last_origin) = (&self.workload.input, self.origin);
        for (_, note) in input.notes_in(self.next..self.next + 1) {
            match (note, &mut self.output.lines) {
                (Note::Symbol(symbol), Some(lines)) => lines.name_next_instrument(symbol),
                (Note::Origin(file), _) => self.origin = Some(file),
                (Note::Malformed { .. }, _) => {
                    self.output.results.faults += 1;
                    // As in a replay, the head of a later day's file casts no doubt on the open day.
                    let next = input.all.events.get(self.next).filter(|_| self.origin != last_origin);
                    if next.map(|next| self.engine.trading_day(next.time)) > self.engine.date() {
                        continue;
                    }
                }
                _ => {}
            }
            let is_given = |symbol: &str| self.given_terms.contains(symbol);
            introduce(&mut self.engine, note, is_given, |update| self.output.take(update));
        }
    }
}
