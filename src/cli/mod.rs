//! The command line: one thin file for each subcommand.

mod simulate;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Order books, the zero-coupon yield curve and liquidity, from bond market data.
#[derive(Debug, Parser)]
#[command(name = "bondtape", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Write simulated trading days as Type A order logs
    Simulate(simulate::Args),
}

/// Runs the `bondtape` command.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    tracing_subscriber::fmt().with_writer(std::io::stderr).with_target(false).without_time().init();
    let outcome = match cli.command {
        Command::Simulate(args) => simulate::run(args),
    };
    match outcome {
        Err(error) if !error.is_broken_pipe() => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}
