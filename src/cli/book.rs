//! `bondtape book`

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::flags::SettingsFlags;
use crate::book::Book;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Fault, Instrument, Side, Timestamp, Zone};
use crate::feed::{Batch, Inputs, Note, ReadOptions, parse_time};
use crate::table::parse_date;
use crate::text::{aligned, fixed};

const FAULTS_SHOWN: u64 = 10;
const SYMBOLS_SHOWN: usize = 10;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Any inputs of `replay`
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The instrument to show
    #[arg(long)]
    symbol: String,
    /// Levels on each side
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..))]
    depth: u16,
    /// Show the book after the last event at or before this time: 10:30:00, or with a date [default: the end]
    #[arg(long, value_name = "TIME")]
    at: Option<String>,
    /// Show the book after each of the instrument's events
    #[arg(long, conflicts_with = "at")]
    every_event: bool,
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// The date of an input that does not give one [default: 1970-01-01]
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    /// The FAST templates of a packet capture [default: those of `publish`]
    #[arg(long, value_name = "FILE")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    settings: SettingsFlags,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Table,
    Csv,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let zone = args.settings.load()?.market.time_zone;
    let date = args.date.or(Some(NaiveDate::default()));
    let options = ReadOptions {
        date,
        known_symbols: Some(vec![args.symbol.clone()]),
        templates: args.templates.clone(),
        ..ReadOptions::new(zone, args.settings.spelling())
    };
    let inputs = Inputs::open(&args.inputs, options)?;
    let mut viewer = Viewer {
        args,
        zone,
        out: BufWriter::new(std::io::stdout().lock()),
        keeps_overnight: inputs.keeps_books_overnight(),
        symbols: Vec::new(),
        instrument: None,
        book: Book::default(),
        last_event: None,
        is_closed: false,
        is_crossed: false,
        in_auction: false,
        until: None,
        faults: 0,
        has_header: false,
    };
    for batch in inputs {
        if !viewer.read(&batch?)? {
            break;
        }
    }
    viewer.finish()
}

struct Viewer<'a, W> {
    args: &'a Args,
    zone: Zone,
    out: W,
    keeps_overnight: bool,
    symbols: Vec<String>,
    instrument: Option<Instrument>,
    book: Book,
    last_event: Option<Timestamp>,
    /// The book is emptied by the next event, so that a file's last book can still be shown.
    is_closed: bool,
    /// As the last transaction left it.
    is_crossed: bool,
    in_auction: bool,
    until: Option<Timestamp>,
    faults: u64,
    has_header: bool,
}

impl<W: Write> Viewer<'_, W> {
    /// False once the time asked for has passed.
    fn read(&mut self, batch: &Batch) -> Result<bool> {
        let mut notes = batch.notes.iter().peekable();
        for (at, (event, &line)) in batch.events.iter().zip(&batch.lines).enumerate() {
            while let Some((_, note)) = notes.next_if(|(before, _)| *before <= at) {
                self.note(&batch.file, note);
            }
            if let (Some(text), None) = (&self.args.at, self.until) {
                let until = parse_time(
                    text,
                    self.zone,
                    Some(self.zone.date(event.time)),
                    self.args.settings.spelling(),
                );
                self.until = Some(until.map_err(|cause| Error::new(format!("--at: {cause}")))?);
            }
            if self.until.is_some_and(|until| event.time > until) {
                // The instrument may be further on, and an empty book is then the right answer.
                match self.instrument {
                    Some(_) => return Ok(false),
                    None => continue,
                }
            }
            self.apply(event, &batch.file, line)?;
        }
        notes.for_each(|(_, note)| self.note(&batch.file, note));
        Ok(true)
    }

    fn note(&mut self, file: &Path, note: &Note) {
        match note {
            Note::Symbol(symbol) => {
                if *symbol == self.args.symbol {
                    self.instrument = Some(Instrument(self.symbols.len() as u32));
                }
                self.symbols.push(symbol.clone());
            }
            Note::Malformed { line, instrument, detail }
                if instrument.is_none() || *instrument == self.instrument =>
            {
                self.warn(file, *line, &format!("{}: {detail}", Fault::MalformedRow));
            }
            _ => {}
        }
    }

    fn apply(&mut self, event: &Event, file: &Path, line: u64) -> Result<()> {
        self.is_closed |= event.action == Action::Close;
        if event.action == Action::Close || Some(event.instrument) != self.instrument {
            return Ok(());
        }
        let last = self.last_event.replace(event.time).unwrap_or(event.time);
        let is_new_date = !self.keeps_overnight && self.zone.date(event.time) > self.zone.date(last);
        if std::mem::take(&mut self.is_closed) || is_new_date {
            self.book.clear();
        }
        let mut faults =
            [(event.time < last).then_some(Fault::TimeWentBack), self.book.apply(event).err(), None];
        match event.action {
            Action::Auction { running } => self.in_auction = running,
            _ => self.in_auction &= !is_new_date,
        }
        if !event.more {
            let was_crossed =
                std::mem::replace(&mut self.is_crossed, self.book.is_crossed() && !self.in_auction);
            faults[2] = (self.is_crossed && !was_crossed).then_some(Fault::CrossedBook);
        }
        faults.iter().flatten().for_each(|fault| self.warn(file, line, &fault.to_string()));
        if self.args.every_event { self.show(event.time) } else { Ok(()) }
    }

    fn warn(&mut self, file: &Path, line: u64, cause: &str) {
        self.faults += 1;
        if self.faults <= FAULTS_SHOWN {
            tracing::warn!("{}:{line}: {cause}", file.display());
        }
    }

    fn finish(mut self) -> Result<()> {
        if self.instrument.is_none() {
            let more = if self.symbols.len() > SYMBOLS_SHOWN { " and more" } else { "" };
            self.symbols.truncate(SYMBOLS_SHOWN);
            let cause =
                format!("no events of {}; it has [{}]{more}", self.args.symbol, self.symbols.join(", "));
            return Err(Error::new(cause).in_file(&self.args.inputs[0]));
        }
        if self.faults > FAULTS_SHOWN {
            tracing::warn!("{} problems in all, so the book may be wrong", self.faults);
        }
        if let Some(time) = self.until.or(self.last_event).filter(|_| !self.args.every_event) {
            self.show(time)?;
        }
        Ok(self.out.flush()?)
    }

    fn show(&mut self, time: Timestamp) -> Result<()> {
        let depth = usize::from(self.args.depth);
        let stamp = self.zone.format(time);
        if self.args.format == Format::Table {
            let header =
                ["age, s", "bid size", "bid", "ask", "ask size", "age, s"].map(String::from).to_vec();
            let rows = (0..depth).map_while(|level| {
                let [mut bid, ask] = Side::BOTH.map(|side| self.cells(side, level, time));
                bid.reverse();
                Some([bid, ask].concat()).filter(|row| row.iter().any(|cell| !cell.is_empty()))
            });
            let table = aligned(0, std::iter::once(header).chain(rows));
            return Ok(writeln!(self.out, "{} at {stamp}\n{table}", self.args.symbol)?);
        }
        if !std::mem::replace(&mut self.has_header, true) {
            let columns =
                (1..=depth).map(|n| format!(",bid_price_{n},bid_qty_{n},ask_price_{n},ask_qty_{n}"));
            writeln!(self.out, "time{}", columns.collect::<String>())?;
        }
        write!(self.out, "{stamp}")?;
        for level in 0..depth {
            for side in Side::BOTH {
                let [price, qty, _] = self.cells(side, level, time);
                write!(self.out, ",{price},{qty}")?;
            }
        }
        Ok(writeln!(self.out)?)
    }

    /// The price, size and age of a level, counted from the best.
    fn cells(&self, side: Side, level: usize, now: Timestamp) -> [String; 3] {
        match (self.book.levels(side).nth(level), self.book.best(side)) {
            (Some(level), _) => {
                let age_s = now.seconds_since(level.since);
                let age =
                    if self.args.format == Format::Table { fixed(Some(age_s), 1) } else { String::new() };
                [level.price.to_string(), level.qty.0.to_string(), age]
            }
            (None, Some(price)) if level == 0 => [price.to_string(), String::new(), String::new()],
            _ => Default::default(),
        }
    }
}
