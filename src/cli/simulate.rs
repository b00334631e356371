//! `bondtape simulate`

use std::path::PathBuf;

use chrono::NaiveDate;
use clap::value_parser;

use crate::error::Result;
use crate::sim::{Features, Plan, Simulation};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The same seed and flags give the same bytes
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.seed)]
    seed: u64,
    /// Rows in each day's order log, apart from those of auctions
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.events)]
    #[arg(value_parser = value_parser!(u64).range(1..=Plan::MAX_EVENTS))]
    events: u64,
    /// Bonds: up to 32 with real OFZ terms, then invented ones
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.instruments)]
    #[arg(value_parser = value_parser!(u32).range(1..=Plan::MAX_INSTRUMENTS))]
    instruments: u32,
    /// Business days
    #[arg(long, value_name = "N", default_value_t = Plan::DEFAULT.days)]
    #[arg(value_parser = value_parser!(u32).range(1..=Plan::MAX_DAYS))]
    days: u32,
    /// The first day; a day off stands for the next business day
    #[arg(long, value_name = "YYYY-MM-DD", default_value_t = Plan::DEFAULT.date, value_parser = parse_date)]
    date: NaiveDate,
    /// Trades per row, from 0 to 0.2
    #[arg(long, value_name = "X", default_value_t = Plan::DEFAULT.trade_share, value_parser = parse_share)]
    trade_share: f64,
    /// Put the OFZ exactly on the curve, with no offsets of their own
    #[arg(long)]
    no_offsets: bool,
    /// Add an opening and a closing auction
    #[arg(long)]
    auctions: bool,
    /// Let some orders hide most of their size
    #[arg(long)]
    icebergs: bool,
    /// Add large trades away from the market's price
    #[arg(long)]
    negotiated: bool,
    /// A rate decision at 13:30 on the first day moves the short end by this, and the long end by half
    #[arg(long, value_name = "BP", allow_negative_numbers = true)]
    #[arg(value_parser = value_parser!(i32).range(-Features::MAX_JUMP_BP..=Features::MAX_JUMP_BP))]
    jump: Option<i32>,
    /// Publish the true curve this often
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    publish_every: Option<u32>,
    /// The folder to write to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
}

pub(super) fn run(args: Args) -> Result<()> {
    let Args { seed, events, instruments, days, date, trade_share, no_offsets, out, .. } = args;
    let Args { auctions, icebergs, negotiated, jump: jump_bp, publish_every: publish_every_s, .. } = args;
    let features = Features { auctions, icebergs, negotiated, jump_bp, publish_every_s };
    let mut simulation = Simulation::new(seed);
    simulation.plan =
        Plan { seed, events, instruments, days, date, trade_share, offsets: !no_offsets, features };
    simulation.write(&out)?;
    tracing::info!("simulated {days} day(s) of {events} events in {instruments} bond(s): {}", out.display());
    Ok(())
}

fn parse_date(text: &str) -> Result<NaiveDate, String> {
    let date = text.parse().ok().filter(|date| Plan::DATES.contains(date));
    date.ok_or_else(|| format!("expected a date from {} to {}", Plan::DATES.start(), Plan::DATES.end()))
}

fn parse_share(text: &str) -> Result<f64, String> {
    let share = text.parse().ok().filter(|share| (0.0..=Plan::MAX_TRADE_SHARE).contains(share));
    share.ok_or_else(|| format!("expected a number from 0 to {}", Plan::MAX_TRADE_SHARE))
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::path::Path;

    use clap::Parser;

    use super::*;

    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        args: Args,
    }

    fn parse(flags: &str) -> Result<Args, clap::Error> {
        Command::try_parse_from(["simulate"].into_iter().chain(flags.split(' '))).map(|command| command.args)
    }

    #[test]
    fn the_command_in_its_readme_reproduces_the_bundled_day() {
        let bundled = Path::new(env!("CARGO_MANIFEST_DIR")).join("replay-data/simulated-day");
        let readme = fs::read_to_string(bundled.join("README.md")).unwrap();
        let flags = readme.lines().find_map(|line| line.strip_prefix("bondtape simulate ")).unwrap();
        let fresh = tempfile::tempdir().unwrap();
        run(Args { out: fresh.path().to_owned(), ..parse(flags).unwrap() }).unwrap();

        let names = ["OrderLog20260625.txt", "bonds.csv", "curve.json", "truth.csv", "README.md"];
        assert_eq!(fs::read_dir(fresh.path()).unwrap().count(), names.len());
        let mut total_bytes = 0;
        for name in names {
            let bytes = fs::read(bundled.join(name)).unwrap();
            assert!(bytes == fs::read(fresh.path().join(name)).unwrap(), "{name} differs");
            total_bytes += bytes.len();
        }
        assert!(total_bytes < 3_000_000);
    }

    #[test]
    fn values_out_of_range_are_usage_errors() {
        for flag in [
            "--events=0",
            "--events=1000000001",
            "--instruments=0",
            "--days=0",
            "--date=9999-01-01",
            "--date=2026-02-30",
            "--trade-share=NaN",
            "--trade-share=-0.1",
            "--trade-share=0.5",
            "--jump=-501",
            "--publish-every=0",
        ] {
            let error = parse(&format!("--out x {flag}")).unwrap_err();
            assert_eq!(error.kind(), clap::error::ErrorKind::ValueValidation, "{flag}");
        }
    }
}
