//! bondtape side by side with other engines. `benches/peers/run` sets it up and runs it.

mod books;
mod day;
mod job;
mod plain;
mod race;
mod refit;
mod resting;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;

use day::Day;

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

fn main() -> Result<ExitCode> {
    let (args, scratch) = (Args::parse(), tempfile::tempdir()?);
    let runs = usize::from(args.runs);
    let simulated = Day::simulated(scratch.path(), 63, args.events)?;
    let at_63 = race::race(&simulated, runs)?;
    let at_3000 = race::race(&Day::simulated(scratch.path(), 3000, args.events)?, runs)?;
    let mut targets = vec![
        Target::at_most(0.6, at_63.book, "book alone, 63 bonds"),
        Target::at_most(0.6, at_3000.book, "book alone, 3,000 bonds"),
        Target::at_most(1.0, at_63.whole, "book, L maximum and curve, 63 bonds"),
        Target::at_most(1.0, at_3000.whole, "book, L maximum and curve, 3,000 bonds"),
        Target::at_most(1.2, at_63.maxima_streamed, "with curve and liquidity_max streamed, 63 bonds"),
        Target::at_most(3.5, at_63.all_streamed, "with every L streamed, 63 bonds"),
    ];
    for log in &args.logs {
        let day = Day::real(log, &simulated)?;
        // A short log is run until it has given as many events as a simulated day.
        let ratios = race::race(&day, runs.max(simulated.events.len() / day.events.len()))?;
        targets.push(Target::at_most(2.0, ratios.whole, &format!("book, L maximum and curve, {}", day.name)));
    }
    let refit = refit::race(&simulated, &args.python, runs)?;
    targets.push(Target::at_least(2000.0, refit, "QuantLib's refit over our trade"));
    if args.no_targets {
        println!("\nThe answers agree. The times were not held to any target.");
        return Ok(ExitCode::SUCCESS);
    }

    println!("\nTargets; all but the last are our time over that of the best peer's book");
    for Target { name, ratio, limit, is_met } in &targets {
        println!("  {name:<62}{ratio:>9.2}  {limit}: {}", if *is_met { "met" } else { "MISSED" });
    }
    Ok(if targets.iter().all(|target| target.is_met) { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

struct Target {
    name: String,
    ratio: f64,
    limit: String,
    is_met: bool,
}

impl Target {
    fn at_most(limit: f64, ratio: f64, name: &str) -> Self {
        Self { name: name.to_owned(), ratio, limit: format!("at most {limit:.1}"), is_met: ratio <= limit }
    }

    fn at_least(limit: f64, ratio: f64, name: &str) -> Self {
        Self { name: name.to_owned(), ratio, limit: format!("at least {limit}"), is_met: ratio >= limit }
    }
}
