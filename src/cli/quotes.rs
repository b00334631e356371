//! `bondtape quotes`, and the run that it shares with `bondtape index`.

use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::spelling::SpellingFlags;
use crate::close::products::{Desk, Output, ProductState, Products, explain};
use crate::error::{Error, Result};
use crate::index::Universe;
use crate::quotes::{Outcome, Stop};
use crate::reference::{Outstanding, QuoteDay, QuoteTable, Warnings, read_issues, read_settings, read_stops};
use crate::table::parse_date;
use crate::text::printable;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Vendors' daily quotes: date, vendor, vendor_kind, symbol, bid, ask, and priority for exchanges
    #[arg(value_name = "QUOTES.csv")]
    quotes: PathBuf,
    /// The folder for quotes.csv and alerts.csv
    #[arg(long, value_name = "DIR", required_unless_present = "explain")]
    out: Option<PathBuf>,
    /// Notices and exclusions of vendors: date, vendor, symbol
    #[arg(long, value_name = "FILE")]
    stop_list: Option<PathBuf>,
    /// Print each vendor's step for this bond, and why any was left out
    #[arg(long, value_name = "SYMBOL")]
    explain: Option<String>,
    /// Explain this date only
    #[arg(long, value_parser = parse_date, requires = "explain")]
    date: Option<NaiveDate>,
    #[command(flatten)]
    flags: DeskFlags,
}

#[derive(Debug, clap::Args)]
pub(super) struct DeskFlags {
    /// Bond terms and reference data. A later file wins
    #[arg(long, value_name = "FILE", required = true)]
    bonds: Vec<PathBuf>,
    /// Continue from this earlier output, which may also be --out
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Settings to change, in the form of config/quotes.toml and config/indices.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    pub(super) spelling: SpellingFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let table = QuoteTable::open(&args.quotes, args.flags.spelling.get())?;
    if table.is_composite() {
        return Err(
            Error::new("these are composite quotes already; give the vendors' own").in_file(&args.quotes)
        );
    }
    let job = Job {
        products: Products { quotes: true, ..Products::default() },
        input: &args.quotes,
        stop_list: args.stop_list.as_deref(),
        out: args.out.as_deref(),
        flags: &args.flags,
    };
    let mut explained = String::new();
    let summary = job.run(|run| {
        let unknown = |symbol| Error::new(format!("--bonds has no {symbol} to explain"));
        let bond =
            args.explain.as_deref().map(|symbol| run.universe.find(symbol).ok_or_else(|| unknown(symbol)));
        let (bond, universe) = (bond.transpose()?, run.universe);
        run.play_quotes(table, |date, outcome| {
            if Some(outcome.bond) == bond && args.date.is_none_or(|wanted| wanted == date) {
                explained += &explain(date, universe.symbol(outcome.bond), outcome);
            }
        })
    })?;
    let text = match &args.explain {
        Some(symbol) if explained.is_empty() => {
            format!("No vendor quotes {} on these dates.\n", printable(symbol))
        }
        Some(_) => explained,
        None => summary,
    };
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

/// What a command is asked to do.
pub(super) struct Job<'a> {
    pub(super) products: Products,
    pub(super) input: &'a Path,
    pub(super) stop_list: Option<&'a Path>,
    pub(super) out: Option<&'a Path>,
    pub(super) flags: &'a DeskFlags,
}

/// A job under way.
pub(super) struct Run<'a> {
    pub(super) universe: &'a Universe,
    pub(super) notes: &'a mut Warnings,
    desk: Desk<'a>,
    stops: &'a [Stop],
    output: Option<Output>,
    new_days: usize,
    old_days: usize,
}

impl Job<'_> {
    /// Lets `play` feed the days in, writes the output, and gives the summary.
    pub(super) fn run(&self, play: impl FnOnce(&mut Run) -> Result<()>) -> Result<String> {
        let mut notes = Warnings::default();
        let summary = self.run_with_notes(play, &mut notes);
        notes.into_lines().iter().for_each(|line| tracing::warn!("{}", printable(line)));
        summary
    }

    fn run_with_notes(
        &self,
        play: impl FnOnce(&mut Run) -> Result<()>,
        notes: &mut Warnings,
    ) -> Result<String> {
        let DeskFlags { bonds, from, config, spelling } = self.flags;
        let settings = read_settings(config.as_deref(), None, spelling.get())?;
        let universe = self.read_universe(notes)?;
        let stops = self
            .stop_list
            .map_or(Ok(Vec::new()), |path| read_stops(path, &universe, notes, self.flags.spelling.get()))?;
        let state = from.as_deref().map(|folder| ProductState::read(folder, self.products)).transpose()?;
        let desk = Desk::new(&settings, self.products, &universe, &stops, state.unwrap_or_default())?;
        let others = bonds.iter().chain(config).map(PathBuf::as_path).chain(self.stop_list);
        let inputs: Vec<_> = others.chain([self.input]).collect();
        let output =
            self.out.map(|out| Output::new(out, self.products, from.as_deref(), &inputs)).transpose()?;

        let mut run =
            Run { universe: &universe, notes, desk, stops: &stops, output, new_days: 0, old_days: 0 };
        play(&mut run)?;
        if run.new_days == 0 {
            return Err(Error::new("every date is one that the run in --from has closed").in_file(self.input));
        }
        if run.old_days > 0 {
            let message =
                format_args!("dates left out as the run in --from has closed them: {}", run.old_days);
            run.notes.add("closed dates", message);
        }
        let summary = run.desk.summary();
        run.output.map_or(Ok(()), |output| output.finish(run.desk, run.notes)).map(|()| summary)
    }

    fn read_universe(&self, notes: &mut Warnings) -> Result<Universe> {
        let outstanding =
            if self.products.has_index() { Outstanding::Required } else { Outstanding::Optional };
        let files = self
            .flags
            .bonds
            .iter()
            .map(|path| read_issues(path, outstanding, notes, self.flags.spelling.get()));
        Ok(Universe::new(files.collect::<Result<Vec<_>>>()?.into_iter().flatten()))
    }
}

impl Run<'_> {
    /// Lets `step` work on `date`, unless an earlier run has closed it.
    pub(super) fn day(&mut self, date: NaiveDate, step: impl FnOnce(&mut Desk, &mut Warnings)) -> Result<()> {
        if self.desk.begin(date) {
            self.new_days += 1;
            step(&mut self.desk, self.notes);
        } else {
            self.old_days += 1;
        }
        Output::take_rows(self.output.as_mut(), &mut self.desk)
    }

    pub(super) fn play_quotes(
        &mut self,
        table: QuoteTable,
        mut watch: impl FnMut(NaiveDate, &Outcome),
    ) -> Result<()> {
        let mut days = table.read(self.universe, self.desk.vendors(), self.notes)?;
        for stop in self.stops.iter().filter(|stop| !days.has_vendor(self.desk.vendors(), &stop.vendor)) {
            let message = format_args!("the stop list names {}, who has no quote in the file", stop.vendor);
            self.notes.add("stops of vendors with no quote", message);
        }
        while let Some((date, day)) = days.next(self.notes)? {
            self.day(date, |desk, notes| {
                let mids = match day {
                    QuoteDay::Mids(mids) => mids,
                    QuoteDay::Vendors(mut quotes) => {
                        desk.compose(date, &mut quotes, notes, |own| watch(date, own))
                    }
                };
                desk.index_mids(date, &mids, notes);
            })?;
        }
        Ok(())
    }
}
