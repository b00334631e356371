//! `bondtape bonds`

use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::SettingsFlags;
use crate::bond::Unpriced;
use crate::error::Result;
use crate::reference::Catalogue;
use crate::reference::iss::YieldCheck;
use crate::table::{parse_date, spreadsheet_text};
use crate::text::{csv_text, fixed};

const COLUMNS: [&str; 7] = ["symbol", "board", "price", "yield", "exchange_yield", "status", "note"];
const MATCH: &str = "match";
const NOT_ENOUGH: &str = "terms not enough";
const DISAGREES: &str = "disagrees";
/// Terms that are known to be whole, with no yield to compare.
const UNCHECKED: &str = "unchecked";

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// ISS responses with terms and yields, pages of `bondization`, bonds tables or schedule tables
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The trade date, which chooses among dated terms, and serves files that give no settlement date
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    #[command(flatten)]
    settings: SettingsFlags,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let settings = args.settings.load()?;
    let checks = Catalogue::read(&args.files, args.settings.spelling())?
        .checks(&settings.calendar, args.date.map(|date| (date, settings.settlement(date))));
    let rows = std::iter::once(COLUMNS.map(String::from).to_vec()).chain(checks.iter().map(row));
    std::io::stdout().write_all(csv_text(rows).as_bytes())?;

    let counts = [MATCH, NOT_ENOUGH, DISAGREES, UNCHECKED].into_iter().filter_map(|name| {
        let count = checks.iter().filter(|check| status(check) == name).count();
        (count > 0 || name != UNCHECKED).then(|| format!("{name} {count}"))
    });
    Ok(writeln!(std::io::stderr(), "{} rows: {}", checks.len(), counts.collect::<Vec<_>>().join(", "))?)
}

fn status(check: &YieldCheck) -> &'static str {
    match (check.failure, check.exchange_yield_pct) {
        (Some(Unpriced::Disagrees), _) => DISAGREES,
        (Some(_), _) => NOT_ENOUGH,
        (None, Some(_)) => MATCH,
        (None, None) => UNCHECKED,
    }
}

fn row(check: &YieldCheck) -> Vec<String> {
    let notes = [
        check.failure.map(|failure| failure.to_string()),
        check.is_on_360_days.then(|| "on a year of 360 days".to_owned()),
        check.tested_on.as_ref().map(|board| format!("price and yields of {board}")),
    ];
    vec![
        spreadsheet_text(&check.symbol).into_owned(),
        spreadsheet_text(&check.board).into_owned(),
        check.price.map(|price| price.to_string()).unwrap_or_default(),
        fixed(check.our_yield_pct, 4),
        fixed(check.exchange_yield_pct, 4),
        status(check).to_owned(),
        notes.into_iter().flatten().collect::<Vec<_>>().join("; "),
    ]
}
