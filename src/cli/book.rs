//! `bondtape book`

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, read_all_bonds};
use crate::book::Book;
use crate::error::Result;
use crate::event::{Side, Timestamp, Zone};
use crate::feed::{Inputs, ReadOptions, follow_book};
use crate::table::parse_date;
use crate::text::{aligned, fixed};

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
    /// Bond terms, for the lots of a feed that counts in lots [default: those among the inputs]
    #[arg(long, value_name = "FILE")]
    bonds: Vec<PathBuf>,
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
    let mut inputs = Inputs::open(&args.inputs, options)?;
    inputs.take_lots(read_all_bonds(&args.bonds, args.settings.spelling())?.values());
    let mut printer =
        Printer { args, zone, out: BufWriter::new(std::io::stdout().lock()), has_header: false };
    let on_event = |book: &Book, time| if args.every_event { printer.show(book, time) } else { Ok(()) };
    let last = follow_book(inputs, &args.inputs[0], &args.symbol, args.at.as_deref(), on_event)?;
    if let Some((book, time)) = last.filter(|_| !args.every_event) {
        printer.show(&book, time)?;
    }
    Ok(printer.out.flush()?)
}

struct Printer<'a, W> {
    args: &'a Args,
    zone: Zone,
    out: W,
    has_header: bool,
}

impl<W: Write> Printer<'_, W> {
    fn show(&mut self, book: &Book, time: Timestamp) -> Result<()> {
        let depth = usize::from(self.args.depth);
        let stamp = self.zone.format(time);
        if self.args.format == Format::Table {
            let header =
                ["age, s", "bid size", "bid", "ask", "ask size", "age, s"].map(String::from).to_vec();
            let rows = (0..depth).map_while(|level| {
                let [mut bid, ask] = Side::BOTH.map(|side| self.cells(book, side, level, time));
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
                let [price, qty, _] = self.cells(book, side, level, time);
                write!(self.out, ",{price},{qty}")?;
            }
        }
        Ok(writeln!(self.out)?)
    }

    /// The price, size and age of a level, counted from the best.
    fn cells(&self, book: &Book, side: Side, level: usize, now: Timestamp) -> [String; 3] {
        match (book.levels(side).nth(level), book.best(side)) {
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
