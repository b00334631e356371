//! The command line: one thin file for each subcommand. Each takes flags, calls the library and
//! prints. Only this module touches the process: its arguments, signals, log and exit status.

mod base;
mod bench;
mod bonds;
mod book;
mod calibrate;
mod completions;
mod convert;
mod curve;
mod fetch;
mod flags;
mod index;
mod ingest;
mod liquidity;
mod live;
mod log;
mod method_flag;
mod network_faults;
mod publish;
mod quotes;
mod redacted;
mod repair;
mod replay;
mod run_flags;
mod signal;
mod simulate;
mod spelling;
mod summary;
mod tls_flags;
mod worker;

use std::ffi::OsString;
use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

pub use crate::bench::program::Host;
use crate::bench::program::set_host;
use crate::error::ErrorKind;
use crate::text::printable;

/// Order books, the zero-coupon yield curve and liquidity, from bond market data.
#[derive(Debug, Parser)]
#[command(name = "bondtape", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    spelling: spelling::GlobalFlags,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Play market data through the engine, and write each trading day's close
    Replay(replay::Args),
    /// Run the engine on live feeds, and serve the curve, books and liquidity
    Live(live::Args),
    /// Check a live service's state folder, and mend it on request
    Repair(repair::Args),
    /// Download the OFZ terms, their schedules and a starting curve from Moscow Exchange
    Fetch(fetch::Args),
    /// Play market data to a live service
    Publish(publish::Args),
    /// Replay days from a NATS work queue, side by side with other workers
    Worker(worker::Args),
    /// Measure latency and throughput, on a simulated market or your own file
    Bench(bench::Args),
    /// Show a curve's yields, and value its bonds on it
    Curve(curve::Args),
    /// Show one instrument's order book at a time, or after every event
    Book(book::Args),
    /// Compute the liquidity ratio L of an order book in a table
    Liquidity(liquidity::Args),
    /// Choose the curve's calculation base from three months of trades or closes
    Base(base::Args),
    /// Fit the curve's settings to your own history and the published curves
    Calibrate(calibrate::Args),
    /// Write simulated trading days as Type A order logs
    Simulate(simulate::Args),
    /// Make one composite quote a day for each bond from many vendors' quotes
    Quotes(quotes::Args),
    /// Compute bond indices
    #[command(subcommand)]
    Index(index::Family),
    /// Check bond terms against the yields that the exchange publishes
    Bonds(bonds::Args),
    /// Turn any input into bondtape events
    Convert(convert::Args),
    /// Print a shell's completion script
    Completions(completions::Args),
}

/// Runs the `bondtape` command.
pub fn main() -> ExitCode {
    run(&Vec::from_iter(std::env::args_os())).into()
}

/// Runs the command as the whole work of `host`'s process, and gives the exit status. `args` start with its name.
pub fn main_in(host: Host, args: &[OsString]) -> u8 {
    set_host(host);
    let status = run(args);
    // Only a Rust program does this as it ends.
    drop(std::io::stdout().flush());
    status
}

fn run(args: &[OsString]) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(error) => {
            let text = error.to_string();
            let hidden = without_logins(text.clone(), args);
            if hidden == text {
                error.exit();
            }
            drop(write!(std::io::stderr(), "{hidden}"));
            return 2;
        }
    };
    log::init(matches!(&cli.command, Command::Live(args) if args.log_json));
    let outcome = match cli.command {
        Command::Replay(args) => replay::run(args),
        Command::Live(args) => live::run(args),
        Command::Repair(args) => repair::run(args),
        Command::Fetch(args) => fetch::run(&args),
        Command::Publish(args) => publish::run(&args),
        Command::Worker(args) => worker::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Curve(args) => curve::run(&args),
        Command::Book(args) => book::run(&args),
        Command::Liquidity(args) => liquidity::run(&args),
        Command::Base(args) => base::run(&args),
        Command::Calibrate(args) => calibrate::run(&args),
        Command::Simulate(args) => simulate::run(args),
        Command::Quotes(args) => quotes::run(&args),
        Command::Index(family) => index::run(&family),
        Command::Bonds(args) => bonds::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Completions(args) => completions::run(&args, Cli::command()),
    };
    match outcome {
        Err(error) if !error.is_broken_pipe() => {
            drop(writeln!(
                std::io::stderr(),
                "error: {}",
                printable(&without_logins(error.to_string(), args))
            ));
            if error.kind() == ErrorKind::Usage { 2 } else { 1 }
        }
        _ => 0,
    }
}

/// An error may quote an argument, and a URL in the wrong place still holds its password.
fn without_logins(text: String, args: &[OsString]) -> String {
    args.iter().fold(text, |text, arg| {
        let arg = arg.to_string_lossy();
        let login = arg.split_once("://").and_then(|(_, rest)| rest.rsplit_once('@'));
        login.map_or(text.clone(), |(login, _)| text.replace(&format!("://{login}@"), "://***@"))
    })
}
