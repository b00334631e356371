//! `bondtape bench`

mod market;
mod scratch;

use std::io::Write;
use std::path::PathBuf;

use clap::value_parser;

use super::flags::parse_seconds;
use super::run_flags::MarketFlags;
use crate::bench::{self, Job, LiveOptions, Mode, Report, Setup};
use crate::error::{InFile, Result};
use crate::sim::{Plan, write_files};
use crate::store::prepare_folder;
use scratch::Scratch;

const LIVE_RATE: u64 = 100_000;
/// At that rate, the time from one of the service's checkpoints to the next.
const FIXED_SECONDS: f64 = 10.0;
const SWEEP_SECONDS: f64 = 2.0;
const FIRST_ENGINE_RATE: u64 = 100_000;
const FIRST_LIVE_RATE: u64 = 25_000;

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("paced").multiple(true))]
pub(super) struct Args {
    /// Whatever `replay` reads [default: a simulated day]
    #[arg(value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Events in the simulated day
    #[arg(long, value_name = "N", default_value_t = 5_000_000, conflicts_with = "inputs")]
    #[arg(value_parser = value_parser!(u64).range(1..=Plan::MAX_EVENTS))]
    events: u64,
    /// Bonds in the simulated day
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.instruments, conflicts_with = "inputs")]
    #[arg(value_parser = value_parser!(u32).range(1..=100_000))]
    instruments: u32,
    /// The simulated day's seed
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.seed, conflicts_with = "inputs")]
    seed: u64,
    /// Stream every change of L too, as `replay --updates` does
    #[arg(long)]
    updates: bool,
    /// Offer this many events a second, and time each from when it was due
    #[arg(long, value_name = "N", group = "paced", value_parser = value_parser!(u64).range(1..=1_000_000_000))]
    rate: Option<u64>,
    /// Double the rate until it no longer holds, and find the knee; it starts from --rate if given
    #[arg(long, group = "paced")]
    sweep: bool,
    /// From socket to subscriber through `bondtape live` and through a bare relay, at 100000 events a second unless told
    #[arg(long, group = "paced")]
    live: bool,
    /// How long each rate lasts [default: 10, and 2 in a sweep]
    #[arg(long, value_name = "SECONDS", requires = "paced", value_parser = parse_seconds)]
    seconds: Option<std::time::Duration>,
    /// The conflated topics that the subscriber takes, of every bond
    #[arg(long, value_name = "TOPIC", requires = "live", value_delimiter = ',')]
    #[arg(default_value = "curve,liquidity,trades", value_parser = ["curve", "liquidity", "book", "trades"])]
    topics: Vec<String>,
    /// What goes to standard output
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// Also write bench.json, plot.svg and a .hgrm for each row to this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// An earlier run to compare with: its JSON, or its --out
    #[arg(long, value_name = "FILE")]
    compare: Option<PathBuf>,
    #[command(flatten, next_help_heading = "The market")]
    market: MarketFlags,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

impl Args {
    fn mode(&self) -> Mode {
        let seconds = |default| self.seconds.map_or(default, |seconds| seconds.as_secs_f64());
        if self.sweep {
            let first_rate = self.rate.unwrap_or(if self.live { FIRST_LIVE_RATE } else { FIRST_ENGINE_RATE });
            return Mode::Sweep { first_rate, seconds: seconds(SWEEP_SECONDS) };
        }
        let rate = self.rate.or(self.live.then_some(LIVE_RATE));
        rate.map_or(Mode::Stages, |rate| Mode::Fixed { rate, seconds: seconds(FIXED_SECONDS) })
    }

    /// What to call the input, and files that can be read more than once.
    fn input(&self, scratch: &Scratch) -> Result<(String, Vec<PathBuf>)> {
        if !self.inputs.is_empty() {
            let names = Vec::from_iter(self.inputs.iter().map(|path| path.display().to_string()));
            let paths = self.inputs.iter().map(|path| scratch.keep(path)).collect::<Result<_>>()?;
            return Ok((names.join(" "), paths));
        }
        let (&Self { events, instruments, seed, .. }, day) = (self, scratch.path().join("day"));
        tracing::info!("simulating a day");
        write_files(Plan { seed, events, instruments, ..Plan::DEFAULT }, &day)?;
        Ok((format!("the day of seed {seed}"), vec![day]))
    }
}

pub(super) fn run(args: Args) -> Result<()> {
    // Whatever can fail should do so before the measurement.
    let earlier = args.compare.as_deref().map(Report::read).transpose()?;
    if let Some(out) = &args.out {
        prepare_folder(out).in_file(out)?;
    }
    let mut report = measure(&args, &Scratch::new()?)?;
    earlier.iter().for_each(|earlier| report.compare_with(earlier));
    args.out.iter().try_for_each(|out| report.write(out, earlier.as_ref()))?;
    let text = match args.format {
        Format::Table => report.to_table(),
        Format::Json => report.to_json(),
    };
    let written = std::io::stdout().write_all(text.as_bytes());
    report.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(written?)
}

fn measure(args: &Args, scratch: &Scratch) -> Result<Report> {
    let ((name, paths), mut market) = (args.input(scratch)?, args.market.clone());
    market::copy_pipes(&mut market, scratch)?;
    let setup = Setup::new(paths, market.options()?, &scratch.path().join("replay"), args.updates)?;
    let live = args.live.then(|| LiveOptions {
        flags: market::for_service(&market, &setup.options),
        topics: args.topics.clone(),
        scratch: scratch.path().to_owned(),
        children: scratch.children.clone(),
    });
    bench::run(Job { mode: args.mode(), live, name, setup, scratch: scratch.path().to_owned() })
}
