//! bondtape side by side with other engines. `benches/peers/run` sets it up and runs it.

mod books;
mod day;
mod plain;
mod race;
mod refit;
mod resting;

use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::Result;
use clap::Parser;

use day::Day;

/// With this in its environment the program is `bondtape` itself, which saves building both.
const AS_BONDTAPE: &str = "PEERS_AS_BONDTAPE";

/// Times bondtape and its peers on the same events, and exits with 1 if a target is missed.
#[derive(Parser)]
struct Args {
    /// Real order logs to race on as well
    logs: Vec<PathBuf>,
    /// Events in each simulated day
    #[arg(long, default_value_t = 5_000_000)]
    events: u64,
    /// Runs of each contender, of which the median counts
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// A Python that has QuantLib
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Fail on wrong answers only, not on times
    #[arg(long)]
    no_targets: bool,
}

fn bondtape() -> Command {
    let mut command = Command::new(std::env::current_exe().expect("the program has a path"));
    command.env(AS_BONDTAPE, "1");
    command
}

fn main() -> Result<ExitCode> {
    if std::env::var_os(AS_BONDTAPE).is_some() {
        return Ok(bondtape::cli::main());
    }
    let (args, scratch) = (Args::parse(), tempfile::tempdir()?);
    let runs = usize::from(args.runs);
    let simulated = Day::simulated(scratch.path(), 63, args.events)?;
    let at_63 = race::race(&simulated, runs)?;
    let at_3000 = race::race(&Day::simulated(scratch.path(), 3000, args.events)?, runs)?;
    for log in &args.logs {
        let day = Day::real(log, &simulated)?;
        // A short log is run until it has given as many events as a simulated day.
        race::race(&day, runs.max(simulated.events.len() / day.events.len()))?;
    }
    let refit = refit::race(&simulated, &args.python, runs)?;
    if args.no_targets {
        println!("\nThe answers agree. The times were not held to any target.");
        return Ok(ExitCode::SUCCESS);
    }

    println!("\nTargets");
    let targets = [
        ("our book over the best peer's, 63 bonds", at_63.book, "at most 0.6", at_63.book <= 0.6),
        ("our book over the best peer's, 3,000 bonds", at_3000.book, "at most 0.6", at_3000.book <= 0.6),
        ("our whole job over that peer's book", at_63.engine, "at most 1.5", at_63.engine <= 1.5),
        ("QuantLib's refit over our trade", refit, "at least 2,000", refit >= 2000.0),
    ];
    for (name, ratio, target, is_met) in targets {
        println!("  {name:<44}{ratio:>9.2}  {target}: {}", if is_met { "met" } else { "MISSED" });
    }
    let passes = targets.iter().all(|target| target.3);
    Ok(if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
