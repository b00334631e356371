//! The input without the rows that the receiver has, cut to size, and with the close at its end.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, mpsc};

use super::last_line::{self, LastLine};
use crate::bond::Calendar;
use crate::error::{Error, Result};
use crate::feed::journal::Position;
use crate::feed::{Batch, Edges, Fingerprint, Inputs, LatestTime, Note, is_extra};
use crate::source::latest_possible;

/// Of events, and of notes.
const FRAME_ROWS: usize = 4096;

/// An input, and the batches that have been read ahead.
pub(crate) struct Reading {
    pub(super) inputs: Inputs,
    pub(super) ahead: VecDeque<Result<Batch>>,
    /// The service's bonds, each time that they change. It is emptied before every batch.
    pub(crate) new_bonds: Option<mpsc::Receiver<Vec<String>>>,
}

impl Reading {
    pub(crate) fn new(inputs: Inputs) -> Self {
        Self { inputs, ahead: VecDeque::new(), new_bonds: None }
    }

    /// The batch that it has added to those ahead, unless the input has ended.
    pub(super) fn read_ahead(&mut self) -> Option<&Result<Batch>> {
        self.ahead.push_back(self.inputs.next()?);
        self.ahead.back()
    }

    fn next(&mut self) -> Option<Result<Batch>> {
        for bonds in self.new_bonds.iter().flat_map(mpsc::Receiver::try_iter) {
            self.inputs.stop_skipping(bonds);
        }
        self.ahead.pop_front().or_else(|| self.inputs.next())
    }

    /// A last line that is still being written is not sent, as the finished file would differ from it.
    /// Nor is the transaction that it may belong to, which would seem to have ended.
    fn drop_unfinished_row(&mut self, batch: &mut Batch) {
        let bad_line = match batch.notes.last() {
            Some(&(at, Note::Malformed { line, .. })) if at == batch.events.len() => Some(line),
            _ => None,
        };
        let Some(line) = bad_line.or(batch.lines.last().copied()) else { return };
        let file = self.inputs.surveyed().iter().find(|file| *file.path == *batch.file);
        let is_growing = match file.map(last_line::of) {
            Some(LastLine::Growing) => true,
            Some(LastLine::Unended) if bad_line.is_some() => false,
            _ => return,
        };
        if !self.ahead.is_empty() || self.read_ahead().is_some() {
            return;
        }
        batch.notes.pop_if(|_| bad_line.is_some());
        if is_growing {
            batch.split_off(start_of_last_transaction(batch));
        }
        tracing::warn!(
            "{}:{line}: the last line may not be whole, so its transaction is left for the next run; a whole line needs a line end",
            batch.file.display()
        );
    }
}

fn start_of_last_transaction(batch: &Batch) -> usize {
    let mut events = batch.events.iter().zip(&batch.lines);
    events.rposition(|(event, line)| !event.more && Some(line) != batch.lines.last()).map_or(0, |at| at + 1)
}

pub(super) struct Rows {
    reading: Reading,
    had: Had,
    stream: String,
    last_file: Option<Arc<Path>>,
    latest: LatestTime,
    edges: Edges,
    has_ended: bool,
    pub(super) closes: bool,
    pub(super) closes_only_on: Option<Calendar>,
    /// Whether the rows that the receiver has must be the input's.
    pub(super) checks: bool,
}

/// What is still to be passed over.
enum Had {
    Rows(u64),
    Known { theirs: Fingerprint, ours: Fingerprint, symbols: Vec<String> },
}

impl Rows {
    pub(super) fn new(reading: Reading, has: &Position, edges: Edges) -> Self {
        let known = |theirs| Had::Known { theirs, ours: Fingerprint::default(), symbols: Vec::new() };
        Self {
            reading,
            had: has.fingerprint.map_or(Had::Rows(has.seq), known),
            stream: has.stream.clone(),
            last_file: None,
            latest: LatestTime::with_edges(edges),
            edges,
            has_ended: false,
            closes: false,
            closes_only_on: None,
            checks: false,
        }
    }

    pub(super) fn next(&mut self) -> Option<Result<Batch>> {
        if self.has_ended {
            return None;
        }
        let next = self.next_batch();
        self.has_ended |= next.is_err();
        next.transpose()
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        let Some(batch) = self.reading.next() else {
            return self.end();
        };
        let mut batch = batch?;
        if let Some(rest) = batch.split_beyond(FRAME_ROWS) {
            self.reading.ahead.push_front(Ok(rest));
        }
        self.latest.extend(batch.events.iter().map(|event| event.time));
        self.last_file = Some(Arc::clone(&batch.file));
        // What an earlier run has sent cannot wait any more, and must be compared.
        let mut batch = self.skip(batch)?;
        if !self.closes {
            self.reading.drop_unfinished_row(&mut batch);
        }
        Ok(Some(batch))
    }

    fn end(&mut self) -> Result<Option<Batch>> {
        self.has_ended = true;
        if let Had::Known { theirs, ours, .. } = &self.had
            && ours.rows < theirs.rows
            && self.checks
        {
            let cause =
                format!("the input has {} rows, and {} were published from it", ours.rows, theirs.rows);
            return Err(self.refusal(&cause));
        }
        let closes_on = |time: &_| {
            let date = self.edges.zone.date(*time);
            self.closes && self.closes_only_on.as_ref().is_none_or(|calendar| calendar.is_business_day(date))
        };
        let time = self.latest.at_end_within(latest_possible()).filter(closes_on);
        let close = self.last_file.clone().zip(time).map(|(file, time)| Batch::end_of_day(file, time));
        close.map(|close| self.skip(close)).transpose()
    }

    fn skip(&mut self, mut batch: Batch) -> Result<Batch> {
        let (theirs, ours, symbols) = match &mut self.had {
            Had::Known { theirs, ours, symbols } => (*theirs, ours, symbols),
            Had::Rows(left) => {
                let skipped = batch.rows().min(*left);
                batch.skip_rows(skipped);
                *left -= skipped;
                return Ok(batch);
            }
        };
        symbols.extend(batch.symbols().map(str::to_owned));
        let mut skipped = 0;
        for item in batch.numbered_items() {
            if ours.rows == theirs.rows && !(is_extra(item) && ours.extras < theirs.extras) {
                break;
            }
            ours.pass(item, |number| &symbols[number.index()]);
            skipped += 1;
        }
        if self.checks && ours.rows == theirs.rows && !ours.agrees_with(&theirs) {
            let cause =
                format!("the input differs within the {} rows that were published from it", theirs.rows);
            return Err(self.refusal(&cause));
        }
        batch.skip_rows(skipped);
        if batch.rows() > 0 {
            self.had = Had::Rows(0);
        }
        Ok(batch)
    }

    fn refusal(&self, cause: &str) -> Error {
        let error = Error::new(format!(
            "{cause}, so nothing was sent. To send only what follows that many rows, give --stream {}; \
             if these are other events, give --stream a new name",
            self.stream
        ));
        match &self.last_file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }
}
