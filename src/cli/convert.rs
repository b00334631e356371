//! `bondtape convert`

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chrono::NaiveDate;

use super::flags::SettingsFlags;
use crate::error::{Error, InFile, Result};
use crate::event::{Action, Event, Instrument, Timestamp, Zone};
use crate::feed::{Batch, Encoding, EventWriter, Inputs, Note, ReadOptions, Standing, parse_time};
use crate::table::parse_date;

/// How many notes may wait for a first event to take their time from.
const MAX_WAITING_NOTES: usize = 200_000;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Any inputs of `replay`
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// [default: by the name of --out, or else csv]
    #[arg(long, value_enum)]
    format: Option<Encoding>,
    /// Keep only these instruments
    #[arg(long, value_name = "S", value_delimiter = ',')]
    symbol: Vec<String>,
    /// Start at this time, with the books as they stand then: 10:30:00, or with a date
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// Stop after this time
    #[arg(long, value_name = "TIME")]
    to: Option<String>,
    /// Leave out the rows that carry a snapshot's bond terms and trading day
    #[arg(long)]
    events_only: bool,
    /// The date of an input that does not give one
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    /// The FAST templates of a packet capture [default: those of `publish`]
    #[arg(long, value_name = "FILE")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let zone = args.settings.load()?.market.time_zone;
    let known_symbols = Some(args.symbol.clone()).filter(|symbols| !symbols.is_empty());
    let inputs = Inputs::open(
        &args.inputs,
        ReadOptions {
            zone,
            spelling: args.settings.spelling(),
            date: args.date,
            known_symbols,
            templates: args.templates.clone(),
        },
    )?;
    let Some(path) = args.out.as_deref().filter(|&path| path != "-") else {
        return convert(args, zone, inputs, std::io::stdout().lock());
    };
    let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    if inputs.files().any(|input| input.canonicalize().is_ok_and(|input| input == target)) {
        return Err(Error::new("this input would be overwritten; choose another --out").in_file(path));
    }
    if target.exists() && !target.is_file() {
        return convert(args, zone, inputs, std::fs::File::create(path).in_file(path)?);
    }
    // A failure must not leave half a day that looks like a whole one.
    let folder = target.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."));
    let partial =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path)).in_file(path)?;
    convert(args, zone, inputs, partial.as_file())?;
    partial.persist(&target).map(drop).map_err(|failure| failure.error).in_file(path)
}

fn encoding(args: &Args) -> Result<Encoding> {
    let extension = args.out.as_ref().and_then(|path| path.extension()).unwrap_or_default();
    Ok(match (args.format, &*extension.to_string_lossy().to_lowercase()) {
        (Some(encoding), _) => encoding,
        (None, "jsonl" | "ndjson" | "json") => Encoding::Jsonl,
        (None, "msgpack" | "mpk") => Encoding::Msgpack,
        (None, other @ ("gz" | "zst" | "zip" | "xlsx" | "parquet")) => {
            return Err(Error::new(format!(
                "--out: events are written as csv, jsonl or msgpack, not as {other}"
            )));
        }
        (None, _) => Encoding::Csv,
    })
}

fn convert(args: &Args, zone: Zone, mut inputs: Inputs, out: impl Write) -> Result<()> {
    let mut converter = Converter {
        args,
        zone,
        writer: EventWriter::new(BufWriter::with_capacity(1 << 16, out), encoding(args)?, zone)?,
        symbols: Vec::new(),
        window: None,
        standing: args.from.as_ref().map(|_| Standing::default()),
        keeps_overnight: inputs.keeps_books_overnight(),
        waiting: Vec::new(),
        last: None,
        events_written: 0,
        bad_rows: 0,
        first_bad_row: None,
    };
    while let Some(mut batch) = inputs.next().transpose()? {
        if !converter.read(&mut batch)? {
            break;
        }
        inputs.recycle(batch);
    }
    converter.finish()
}

struct Converter<'a, W> {
    args: &'a Args,
    zone: Zone,
    writer: EventWriter<W>,
    /// By instrument: its symbol, and whether it is kept.
    symbols: Vec<(String, bool)>,
    /// `--from` and `--to`, once the first event has given them a date.
    window: Option<(Timestamp, Timestamp)>,
    /// The books, until `--from`.
    standing: Option<Standing>,
    keeps_overnight: bool,
    /// Notes that go out before the next event.
    waiting: Vec<Note>,
    /// The file and time of the last event.
    last: Option<(Arc<Path>, Timestamp)>,
    events_written: u64,
    bad_rows: u64,
    first_bad_row: Option<String>,
}

impl<W: Write> Converter<'_, W> {
    /// False once `--to` has passed.
    fn read(&mut self, batch: &mut Batch) -> Result<bool> {
        let mut notes = batch.notes.drain(..).peekable();
        for at in 0..=batch.events.len() {
            while let Some((_, note)) = notes.next_if(|(before, _)| *before <= at) {
                self.take_note(&batch.file, note)?;
            }
            let Some(event) = batch.events.get(at) else { break };
            if !self.take_event(event)? {
                return Ok(false);
            }
            self.last = Some((Arc::clone(&batch.file), event.time));
        }
        Ok(true)
    }

    fn take_note(&mut self, file: &Arc<Path>, note: Note) -> Result<()> {
        let last_time = self.last.as_ref().filter(|(last, _)| last == file).map(|&(_, time)| time);
        match note {
            Note::Symbol(symbol) => {
                let is_kept = self.args.symbol.is_empty() || self.args.symbol.contains(&symbol);
                self.symbols.push((symbol, is_kept));
            }
            _ if about(&note).is_some_and(|instrument| !self.symbols[instrument.index()].1) => {}
            Note::Malformed { line, instrument, detail } => {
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
            _ if self.args.events_only => {}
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
            let last_date = self.last.as_ref().map(|&(_, time)| self.zone.date(time));
            if !self.keeps_overnight && Some(self.zone.date(event.time.min(from))) > last_date {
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
        let read = |flag, text: &Option<String>, default| {
            let time = text.as_ref().map(|text| {
                parse_time(text, self.zone, Some(self.zone.date(first)), self.args.settings.spelling())
            });
            time.unwrap_or(Ok(default)).map_err(|cause| Error::new(format!("{flag}: {cause}")))
        };
        Ok((read("--from", &self.args.from, Timestamp::MIN)?, read("--to", &self.args.to, Timestamp::MAX)?))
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
            let symbol = about(&note).map(|instrument| self.symbols[instrument.index()].0.as_str());
            self.writer.note(time, &note, symbol)?;
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        let seen: BTreeSet<_> = self.symbols.iter().map(|(symbol, _)| symbol).collect();
        for symbol in self.args.symbol.iter().filter(|symbol| !seen.contains(symbol)) {
            tracing::warn!("no events of {symbol}");
        }
        let Some((_, time)) = self.last.take().filter(|_| self.events_written > 0) else {
            let cause = self.first_bad_row.as_deref().unwrap_or("the input has none that the filters keep");
            return Err(Error::new(format!("no events to write: {cause}")));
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
        Note::Symbol(_) | Note::Session { .. } | Note::Origin(_) => None,
    }
}
