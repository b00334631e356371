//! The whole input in memory, and the times of reading it.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::clock::{Clock, Monotonic};
use super::sample::Sample;
use crate::error::{Error, ErrorKind, Result};
use crate::event::{Action, Event, Zone};
use crate::feed::{Batch, Inputs, LatestTime, NO_LINE, Note};
use crate::replay::{ENGINE_QUEUE, Message, feed};
use crate::run::on_own_thread;
use crate::text::grouped;

const CHUNK_EVENTS: usize = 4096;
const BYTES_PER_EVENT: u64 = (size_of::<Event>() + size_of::<u64>()) as u64;

pub(super) struct Preloaded {
    pub(super) all: Batch,
    pub(super) zone: Zone,
}

/// One time for each batch.
#[derive(Default)]
pub(super) struct Reading {
    /// The batch's time over its events.
    pub(super) decode: Sample,
    pub(super) queue: Sample,
}

impl Preloaded {
    /// Reads `inputs` through the threads and queues of a replay. Only one batch is under way at a
    /// time, or the queue's time would be that of the batches ahead.
    pub(super) fn load(mut inputs: Inputs, memory_bytes: Option<u64>) -> Result<(Self, Reading)> {
        let (clock, zone) = (Monotonic::start(), inputs.zone());
        // Neither can fill up, with one batch under way.
        let (to_engine, messages) = crossbeam_channel::bounded(ENGINE_QUEUE + 1);
        let ((to_reader, spent), (stamp, stamps)) =
            (crossbeam_channel::bounded(1), crossbeam_channel::bounded(1));
        let mut is_first = true;
        let batches = on_own_thread(move || {
            if !std::mem::take(&mut is_first) {
                inputs.recycle(spent.recv().ok()?);
            }
            let started = clock.now_ns();
            let batch = inputs.next();
            stamp.send((started, clock.now_ns())).ok().and(batch)
        });
        let most_events = memory_bytes.map_or(u64::MAX, |bytes| bytes / 2 / BYTES_PER_EVENT);
        let keeper = std::thread::spawn(move || {
            let (mut all, mut reading) = (Batch::empty(Path::new("bench").into()), Reading::default());
            let mut last_file = None;
            while let Ok(Message::Batch(mut batch, _place)) = messages.recv() {
                let taken = clock.now_ns();
                let (started, decoded) = stamps.recv().map_err(|error| ErrorKind::Internal.because(error))?;
                if let Some(ns) = (decoded - started).checked_div(batch.events.len() as u64) {
                    reading.decode.record(ns);
                    reading.queue.record(taken - decoded);
                }
                append(&mut all, &mut batch, &mut last_file, most_events)?;
                drop(to_reader.send(batch));
            }
            Ok((Self { all, zone }, reading))
        });
        let runtime = tokio::runtime::Builder::new_current_thread().build()?;
        let fed = runtime.block_on(feed(batches, None, to_engine, |_| ()));
        fed.and(keeper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }

    pub(super) fn len(&self) -> usize {
        self.all.events.len()
    }

    /// A journal's record of a publisher's end or of the schedule's close.
    pub(super) fn is_unwritten_close(&self, at: usize) -> bool {
        self.all.lines[at] == NO_LINE && self.all.events[at].action == Action::Close
    }

    /// The events that the driver hands to its consumer.
    pub(super) fn engine_events(&self) -> usize {
        (0..self.len()).filter(|&at| !self.is_unwritten_close(at)).count()
    }

    /// As many of `range` as one batch can hold: an unwritten close has to be its last event.
    pub(super) fn first_batch(&self, range: Range<usize>) -> Batch {
        let close = range.clone().find(|&at| self.is_unwritten_close(at));
        self.batch(range.start..close.map_or(range.end, |at| at + 1))
    }

    /// What a publisher sends to close the last day.
    pub(super) fn close(&self) -> Option<Batch> {
        let mut latest = LatestTime::new(self.zone);
        for events in self.all.events.chunks(CHUNK_EVENTS) {
            latest.extend(events.iter().map(|event| event.time));
        }
        latest.at_end().map(|time| Batch::end_of_day(Arc::clone(&self.all.file), time))
    }

    /// The events in `range` with their notes. The last events get the notes after them too.
    pub(super) fn batch(&self, range: Range<usize>) -> Batch {
        let [from, to] = [range.start, range.end + usize::from(range.end == self.len())]
            .map(|at| self.all.notes.partition_point(|&(before, _)| before < at));
        let notes = &self.all.notes[from..to];
        Batch {
            notes: notes.iter().map(|(before, note)| (before - range.start, note.clone())).collect(),
            events: self.all.events[range.clone()].to_vec(),
            lines: self.all.lines[range].to_vec(),
            ..Batch::empty(Arc::clone(&self.all.file))
        }
    }
}

/// `last_file` is that of the last event in `all`.
fn append(
    all: &mut Batch,
    batch: &mut Batch,
    last_file: &mut Option<Arc<Path>>,
    most_events: u64,
) -> Result<()> {
    let before = all.events.len();
    if (before + batch.events.len()) as u64 > most_events {
        let most = grouped(most_events as f64);
        let cause =
            format!("over {most} events would take half of this machine's memory; give a part of the input");
        return Err(Error::new(cause).in_file(&batch.file));
    }
    // Files that take turns would give a note for each event, so a file is named only where the
    // driver must see that it starts: at a bad row, and after a journal's close.
    let starts_badly = batch.notes.iter().any(|note| matches!(note, (0, Note::Malformed { .. })));
    if last_file.as_ref() != Some(&batch.file) && (starts_badly || all.lines.last() == Some(&NO_LINE)) {
        all.notes.push((before, Note::Origin(Arc::clone(&batch.file))));
    }
    if !batch.events.is_empty() {
        *last_file = Some(Arc::clone(&batch.file));
    }
    all.notes.extend(batch.notes.drain(..).map(|(at, note)| (before + at, note)));
    all.events.extend(&batch.events);
    all.lines.extend(&batch.lines);
    Ok(())
}
