//! `bondtape index`

use std::io::Write;
use std::path::PathBuf;

use super::quotes::{DeskFlags, Job};
use crate::close::products::Products;
use crate::error::{Error, Result};
use crate::reference::{QuoteTable, read_trades};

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
    flags: DeskFlags,
}

pub(super) fn run(family: &Family) -> Result<()> {
    let summary = match family {
        Family::Cbonds(args) => cbonds(args)?,
        Family::Ccil(args) => ccil(args)?,
    };
    Ok(std::io::stdout().write_all(summary.as_bytes())?)
}

fn cbonds(CbondsArgs { quotes, stop_list, common }: &CbondsArgs) -> Result<String> {
    let table = QuoteTable::open(quotes, common.flags.spelling.get())?;
    if table.is_composite() && stop_list.is_some() {
        return Err(Error::new("these are composite quotes, which --stop-list cannot change").in_file(quotes));
    }
    let products = Products { quotes: !table.is_composite(), cbonds: true, ccil: false };
    let stop_list = stop_list.as_deref();
    let job = Job { products, input: quotes, stop_list, out: Some(&common.out), flags: &common.flags };
    job.run(|run| run.play_quotes(table, |_, _| {}))
}

fn ccil(CcilArgs { trades, common }: &CcilArgs) -> Result<String> {
    let products = Products { ccil: true, ..Products::default() };
    let job = Job { products, input: trades, stop_list: None, out: Some(&common.out), flags: &common.flags };
    job.run(|run| {
        let mut days = read_trades(trades, run.universe, run.notes, common.flags.spelling.get())?;
        while let Some((date, trades)) = days.next(run.notes)? {
            run.day(date, |desk, notes| desk.index_trades(date, trades, notes))?;
        }
        Ok(())
    })
}
