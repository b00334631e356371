//! `bondtape index`

use std::io::Write;
use std::path::PathBuf;

use super::quotes::{TableFlags, summary};
use crate::close::Calculation;
use crate::error::Result;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Family {
    /// The Sovereign, IG, NIG and Corporate Eurobond indices, from daily quotes
    Cbonds(CbondsArgs),
    /// The Broad and Liquid indices of Indian government bonds, from trades
    Ccil(CcilArgs),
}

#[derive(Debug, clap::Args)]
pub(super) struct CbondsArgs {
    /// Vendors' daily quotes, or the quotes.csv that `bondtape quotes` made of them
    #[arg(long, value_name = "FILE")]
    quotes: PathBuf,
    /// Notices and exclusions of vendors: date, vendor, symbol
    #[arg(long, value_name = "FILE")]
    stop_list: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, clap::Args)]
pub(super) struct CcilArgs {
    /// Trades: date, symbol, price, face_amount
    #[arg(long, value_name = "FILE")]
    trades: PathBuf,
    #[command(flatten)]
    common: Common,
}

#[derive(Debug, clap::Args)]
struct Common {
    /// The folder for indices.csv, constituents.csv, exclusions.csv and indices.html
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    flags: TableFlags,
}

pub(super) fn run(family: &Family) -> Result<()> {
    let (job, stop_list, common) = match family {
        Family::Cbonds(args) => {
            (Calculation::cbonds_indices(&args.quotes), args.stop_list.as_deref(), &args.common)
        }
        Family::Ccil(args) => (Calculation::ccil_indices(&args.trades), None, &args.common),
    };
    let calculated = common.flags.apply(job, stop_list).out(&common.out).run_watching(None, |_, _, _| {})?;
    Ok(std::io::stdout().write_all(summary(&calculated.totals).as_bytes())?)
}
