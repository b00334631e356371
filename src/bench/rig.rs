//! An engine that is set up as a replay's is, and plays the tape in stretches.

use std::collections::BTreeSet;
use std::hint::black_box;
use std::path::Path;

use super::Bench;
use super::check::Results;
use crate::bond::Bond;
use crate::close::CloseFolder;
use crate::engine::{Engine, Settings, Update};
use crate::error::Result;
use crate::event::Event;
use crate::feed::Note;
use crate::run::{Lines, Start, introduce};

pub(crate) struct Setup {
    pub(crate) settings: Settings,
    pub(crate) bonds: Vec<Bond>,
    pub(crate) start: Start,
    /// Where the plain replay writes its closes.
    pub(crate) closes: CloseFolder,
    /// Whether every change of L is streamed, as with `replay --updates`.
    pub(crate) streams: bool,
}

/// Takes the engine's updates.
pub(super) struct Outlet {
    results: Results,
    /// `None` in a pass that publishes nothing.
    lines: Option<Lines>,
    /// These two hold one event's worth.
    unpublished: Vec<Update>,
    text: Vec<u8>,
    checksum: crc32fast::Hasher,
}

impl Outlet {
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

    /// Adds the lines to the checksum, which is the benchmark's work and not the product's.
    #[inline]
    pub(super) fn settle(&mut self) {
        if !self.text.is_empty() {
            self.checksum.update(&self.text);
            self.text.clear();
        }
    }
}

pub(super) struct Rig<'a> {
    bench: &'a Bench,
    given_terms: BTreeSet<&'a str>,
    engine: Engine,
    outlet: Outlet,
    /// The next event. Its notes have been taken.
    next: usize,
    /// The file that the tape named last.
    origin: Option<&'a Path>,
}

impl<'a> Rig<'a> {
    pub(super) fn new(bench: &'a Bench, publishes: bool) -> Result<Self> {
        let Setup { settings, bonds, start, closes, streams } = &bench.setup;
        let mut engine = Engine::new(settings.clone());
        if bonds.is_empty() {
            engine.keep_unknown_books();
        }
        bonds.iter().for_each(|bond| engine.describe(bond.clone()));
        engine.stream_liquidity(*streams);
        let outlet = Outlet {
            results: Results::default(),
            lines: publishes.then(|| Lines::new(settings.market.time_zone)),
            unpublished: Vec::new(),
            text: Vec::new(),
            checksum: crc32fast::Hasher::new(),
        };
        let given_terms = bonds.iter().map(Bond::symbol).collect();
        let mut rig = Self { bench, given_terms, engine, outlet, next: 0, origin: None };
        rig.take_notes();
        if let Some(first) = bench.tape.all.events.first() {
            let date = rig.engine.trading_day(first.time);
            start.clone().apply(&mut rig.engine, closes, date)?;
        }
        Ok(rig)
    }

    /// Calls `process` with each event before `end`, and its index.
    #[inline]
    pub(super) fn play(
        &mut self,
        end: usize,
        mut process: impl FnMut(&mut Engine, &mut Outlet, &Event, usize),
    ) {
        let tape = &self.bench.tape;
        while self.next < end {
            let stretch = self.next..tape.stop_after(self.next).min(end);
            if tape.is_unwritten_close(self.next) {
                self.end_day_of(&tape.all.events[self.next]);
            } else {
                for (event, at) in tape.all.events[stretch.clone()].iter().zip(self.next..) {
                    process(&mut self.engine, &mut self.outlet, event, at);
                }
            }
            self.next = stretch.end;
            self.take_notes();
        }
    }

    pub(super) fn play_untimed(&mut self, end: usize) {
        self.play(end, |engine, outlet, event, _| {
            engine.process(event, |update| outlet.take(update));
            outlet.publish();
            outlet.settle();
        });
    }

    pub(super) fn close_day(&mut self) {
        let day = self.engine.close_day(|update| self.outlet.take(update));
        self.outlet.results.days.extend(day);
    }

    /// Plays whatever is left, and fails unless the results are a plain replay's.
    pub(super) fn check(mut self, pass: &str) -> Result<()> {
        self.play_untimed(self.bench.tape.len());
        self.close_day();
        self.outlet.publish();
        self.outlet.settle();
        let Outlet { results, lines, checksum, .. } = self.outlet;
        let updates_checksum = lines.map(|_| checksum.finalize());
        self.bench.expected.results.compare(pass, &Results { updates_checksum, ..results })
    }

    /// A close that no input holds does what the end of the input would.
    fn end_day_of(&mut self, close: &Event) {
        if self.engine.date().is_some_and(|date| self.engine.trading_day(close.time) >= date) {
            if Some(close.time) > self.engine.now() {
                self.engine.process(close, |update| self.outlet.take(update));
            }
            self.close_day();
        }
    }

    fn take_notes(&mut self) {
        let (tape, last_origin) = (&self.bench.tape, self.origin);
        for (_, note) in tape.notes_in(self.next..self.next + 1) {
            match (note, &mut self.outlet.lines) {
                (Note::Symbol(symbol), Some(lines)) => lines.name_next_instrument(symbol),
                (Note::Origin(file), _) => self.origin = Some(file),
                (Note::Malformed { .. }, _) => {
                    self.outlet.results.faults += 1;
                    // As in a replay, the head of a later day's file casts no doubt on the open day.
                    let next = tape.all.events.get(self.next).filter(|_| self.origin != last_origin);
                    if next.map(|next| self.engine.trading_day(next.time)) > self.engine.date() {
                        continue;
                    }
                }
                _ => {}
            }
            let is_given = |symbol: &str| self.given_terms.contains(symbol);
            introduce(&mut self.engine, note, is_given, |update| self.outlet.take(update));
        }
    }
}
