//! `bondtape base`

use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, read_all_bonds};
use crate::close::review_base;
use crate::error::Result;
use crate::reference::base_to_csv;
use crate::table::parse_date;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Tables of trades (date,symbol,price,face_amount; optional mode and trade_id), or one folder of closes or snapshot
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// Bond terms: ISS JSON or a table
    #[arg(long, value_name = "FILE", required = true)]
    bonds: Vec<PathBuf>,
    /// Any day of the month in which the base takes effect [default: the month after the last trade]
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let spelling = args.settings.spelling();
    let (settings, bonds) = (args.settings.load()?, read_all_bonds(&args.bonds, spelling)?);
    let (effective, verdicts) = review_base(&args.inputs, args.date, &settings, &bonds, spelling)?;
    Ok(std::io::stdout().write_all(base_to_csv(effective, &verdicts).as_bytes())?)
}
