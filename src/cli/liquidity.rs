//! `bondtape liquidity`

use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, known_on, read_all_bonds};
use crate::error::{InFile, Result};
use crate::reference::{depth_ratios, read_depth};
use crate::table::{parse_date, spreadsheet_text};
use crate::text::{csv_text, fixed};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Price levels with their sizes and yields, of one bond or several
    #[arg(value_name = "BOOK.csv")]
    book: PathBuf,
    /// Bond terms. With them, yields come from the prices and not from the table
    #[arg(long, value_name = "FILE", requires = "date")]
    bonds: Vec<PathBuf>,
    /// The trade date. Settlement is on the next business day
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let settings = args.settings.load()?;
    let bonds = read_all_bonds(&args.bonds, args.settings.spelling())?;
    let bonds = args.date.map(|date| known_on(&bonds, &settings, date)).unwrap_or(bonds);
    let settlement = args.date.filter(|_| !args.bonds.is_empty()).map(|date| settings.settlement(date));
    let levels = read_depth(&args.book, args.settings.spelling(), bonds.values(), args.date)?;
    let ratios = depth_ratios(&settings.liquidity, levels, settlement.map(|date| (&bonds, date)));
    let mut lines = vec![["symbol", "l", "note"].map(String::from).to_vec()];
    for (symbol, l) in ratios.in_file(&args.book)? {
        let note = l.err().map(|unpriced| format!("no L: {unpriced}")).unwrap_or_default();
        lines.push(vec![spreadsheet_text(&symbol).into_owned(), fixed(l.ok(), 4), note]);
    }
    Ok(std::io::stdout().write_all(csv_text(lines).as_bytes())?)
}
