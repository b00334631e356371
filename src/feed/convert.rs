//! Any inputs as one stream of our own events, cut to some symbols and a span of time.

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::Arc;

use super::convert_facts::WrittenTerms;
use super::events::{Encoding, EventWriter, RowSink, Standing};
use super::time::Clock;
use super::{Batch, Inputs, Item, Note};
use crate::error::{Error, ErrorKind, Result};
use crate::event::{Action, Event, Instrument, Timestamp};

/// How many notes may wait for a first event to take their time from.
const MAX_WAITING_NOTES: usize = 200_000;

/// Which events to write, and how.
pub(crate) struct Conversion<'a> {
    pub(crate) encoding: Encoding,
    /// An empty list stands for all.
    pub(crate) symbols: &'a [String],
    /// The times as the user wrote them, as only the first event can give them a date.
    pub(crate) from: Option<&'a str>,
    pub(crate) to: Option<&'a str>,
    /// Leaves out the rows that carry terms and sessions.
    pub(crate) events_only: bool,
}

/// Writes the events of `inputs` to `out`. A malformed row becomes a gap.
pub(crate) fn convert(inputs: Inputs, wanted: &Conversion, out: impl Write) -> Result<()> {
    let writer = EventWriter::new(BufWriter::with_capacity(1 << 16, out), wanted.encoding, inputs.zone())?;
    convert_with(inputs, wanted, writer, &mut |_| Ok(()))
}

/// `on_malformed` may end the conversion.
pub(super) fn convert_with<'a>(
    mut inputs: Inputs,
    wanted: &'a Conversion,
    writer: EventWriter<impl RowSink>,
    on_malformed: &'a mut dyn FnMut(Error) -> Result<()>,
) -> Result<()> {
    let clock = inputs.clock();
    let mut converter = Converter {
        wanted,
        clock,
        writer,
        on_malformed,
        symbols: Vec::new(),
        window: None,
        standing: wanted.from.map(|_| Standing::default()),
        waiting: Vec::new(),
        terms: WrittenTerms::of(&mut inputs, wanted.events_only),
        last: None,
        events_written: 0,
        bad_rows: 0,
        first_bad_row: None,
    };
    while let Some(batch) = inputs.next().transpose()? {
        if !converter.read(&batch)? {
            break;
        }
        inputs.recycle(batch);
    }
    converter.finish()
}

struct Converter<'a, W> {
    wanted: &'a Conversion<'a>,
    clock: Clock,
    writer: EventWriter<W>,
    on_malformed: &'a mut dyn FnMut(Error) -> Result<()>,
    /// By instrument: its symbol, and whether it is kept.
    symbols: Vec<(String, bool)>,
    /// `--from` and `--to`, once the first event has given them a date.
    window: Option<(Timestamp, Timestamp)>,
    /// The books, until `--from`.
    standing: Option<Standing>,
    /// Notes that go out before the next event.
    waiting: Vec<Note>,
    terms: WrittenTerms,
    /// The file and time of the last event.
    last: Option<(Arc<Path>, Timestamp)>,
    events_written: u64,
    bad_rows: u64,
    first_bad_row: Option<String>,
}

impl<W: RowSink> Converter<'_, W> {
    /// False once `--to` has passed.
    fn read(&mut self, batch: &Batch) -> Result<bool> {
        for item in batch.items() {
            match item {
                Item::Note(note) => self.take_note(&batch.file, note.clone())?,
                Item::Event(event, _) => {
                    if !self.take_event(event)? {
                        return Ok(false);
                    }
                    self.last = Some((Arc::clone(&batch.file), event.time));
                }
            }
        }
        Ok(true)
    }

    fn take_note(&mut self, file: &Arc<Path>, note: Note) -> Result<()> {
        let last_time = self.last.as_ref().filter(|(last, _)| last == file).map(|&(_, time)| time);
        match note {
            Note::Symbol(symbol) => {
                let is_kept = self.wanted.symbols.is_empty() || self.wanted.symbols.contains(&symbol);
                self.symbols.push((symbol, is_kept));
            }
            Note::Warning(text) => tracing::warn!("{}: {text}", file.display()),
            // The writer keeps it for its event, if that is written.
            Note::Published(ref published) => self.writer.note(published.time, &note, None)?,
            _ if about(&note).is_some_and(|instrument| !self.symbols[instrument.index()].1) => {}
            Note::Malformed { line, instrument, detail } => {
                (self.on_malformed)(Error::new(&detail).in_file(file).at_line(line))?;
                let detail = format!("{}:{line}: {detail}", file.display());
                self.first_bad_row.get_or_insert_with(|| detail.clone());
                self.bad_rows += 1;
                // A bad row at the head of a file casts no doubt on another file's book.
                self.waiting.push(Note::Malformed {
                    line,
                    instrument: instrument.filter(|_| last_time.is_some()),
                    detail,
                });
                if let Some(time) = last_time.filter(|_| self.standing.is_none()) {
                    self.write_waiting(time)?;
                }
            }
            _ if self.wanted.events_only => {}
            Note::Facts(facts) => self.waiting.extend(self.terms.news(&facts, self.wanted.symbols)?),
            _ => self.waiting.push(note),
        }
        if self.waiting.len() > MAX_WAITING_NOTES {
            return Err(Error::new(format!(
                "over {MAX_WAITING_NOTES} rows come before the first event to write"
            ))
            .in_file(file));
        }
        Ok(())
    }

    fn take_event(&mut self, event: &Event) -> Result<bool> {
        let (from, to) = self.window.map_or_else(|| self.read_window(event.time), Ok)?;
        self.window = Some((from, to));
        if event.time > to {
            return Ok(false);
        }
        let is_kept = event.action == Action::Close || self.symbols[event.instrument.index()].1;
        if let Some(standing) = &mut self.standing {
            let last_date = self.last.as_ref().map(|&(_, time)| self.clock.zone.date(time));
            if Some(self.clock.zone.date(event.time.min(from))) > last_date {
                standing.clear();
            }
            if event.time < from {
                is_kept.then(|| standing.apply(event));
                return Ok(true);
            }
        }
        self.write_standing(from)?;
        if is_kept {
            self.write(event)?;
        }
        Ok(true)
    }

    fn read_window(&self, first: Timestamp) -> Result<(Timestamp, Timestamp)> {
        let read = |flag, text: Option<&str>, default| {
            text.map_or(Ok(default), |text| self.clock.read_flag(flag, text, first))
        };
        Ok((read("--from", self.wanted.from, Timestamp::MIN)?, read("--to", self.wanted.to, Timestamp::MAX)?))
    }

    fn write_standing(&mut self, time: Timestamp) -> Result<()> {
        let events = self.standing.take().into_iter().flat_map(|standing| standing.into_events(time));
        events.into_iter().try_for_each(|event| self.write(&event))
    }

    fn write(&mut self, event: &Event) -> Result<()> {
        self.write_waiting(event.time)?;
        self.events_written += 1;
        Ok(self.writer.event(event, |instrument| &self.symbols[instrument.index()].0)?)
    }

    fn write_waiting(&mut self, time: Timestamp) -> Result<()> {
        for note in self.waiting.drain(..) {
            let symbol = match &note {
                Note::Terms(_, bond) => Some(bond.symbol()),
                note => about(note).map(|instrument| self.symbols[instrument.index()].0.as_str()),
            };
            self.writer.note(time, &note, symbol)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        let seen: BTreeSet<_> = self.symbols.iter().map(|(symbol, _)| symbol).collect();
        for symbol in self.wanted.symbols.iter().filter(|symbol| !seen.contains(symbol)) {
            tracing::warn!("no events of {symbol}");
        }
        let Some((_, time)) = self.last.take().filter(|_| self.events_written > 0) else {
            let cause = self.first_bad_row.as_deref().unwrap_or("the input has none that the filters keep");
            let is_backwards = self.window.is_some_and(|(from, to)| from > to);
            let kind = if is_backwards { ErrorKind::Usage } else { ErrorKind::Input };
            return Err(kind.because(format!("no events to write: {cause}")));
        };
        self.write_waiting(time)?;
        self.writer.flush()?;
        if let Some(first) = self.first_bad_row {
            tracing::warn!("malformed rows, written as gaps: {}; the first is {first}", self.bad_rows);
        }
        Ok(())
    }
}

fn about(note: &Note) -> Option<Instrument> {
    match *note {
        Note::Terms(instrument, _) => Some(instrument),
        Note::Malformed { instrument, .. } => instrument,
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::feed::testing::options;
    use crate::testing::Folder;

    #[test]
    fn a_span_that_runs_backwards_is_wrong_usage_and_an_empty_one_is_not() {
        let folder = Folder::new();
        let path = folder.write("events", "time,symbol,type,price,qty\n10:00:00,A,clear,,\n");
        let kind = |from, to| {
            let wanted = Conversion { encoding: Encoding::Csv, symbols: &[], from, to, events_only: false };
            let inputs = Inputs::open(std::slice::from_ref(&path), options()).unwrap();
            convert(inputs, &wanted, std::io::sink()).map_err(|error| error.kind())
        };
        assert_eq!(kind(Some("09:00"), Some("11:00")), Ok(()));
        assert_eq!(kind(Some("11:00"), Some("09:00")), Err(ErrorKind::Usage));
        assert_eq!(kind(Some("08:00"), Some("09:00")), Err(ErrorKind::Input));
    }
}
