//! `bondtape curve`

use std::io::Write;
use std::path::PathBuf;

use chrono::NaiveDate;

use super::flags::{SettingsFlags, known_on, read_all_bonds};
use crate::close::Zcyc;
use crate::curve::{CurveState, IssueValue, PARAM_NAMES, PUBLISHED_TERMS_YEARS, value_issues};
use crate::error::{Error, InFile, Result};
use crate::reference::close_on;
use crate::run::Start;
use crate::table::parse_date;
use crate::text::{aligned, fixed};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// zcyc.json, dynamic.csv with or without prices.csv, or snapshot.msgpack
    #[arg(long, value_name = "FILE", required = true)]
    curve: Vec<PathBuf>,
    /// The day to take from a history, and to value bonds on [default: the curve's last]
    #[arg(long, value_parser = parse_date)]
    date: Option<NaiveDate>,
    /// Bond terms: values the curve's calculation base, or every bond if it has none
    #[arg(long, value_name = "FILE")]
    bonds: Vec<PathBuf>,
    /// json is the layout of zcyc.json
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    #[command(flatten)]
    settings: SettingsFlags,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let settings = args.settings.load()?;
    let start = Start::read(&args.curve, args.settings.spelling())?;
    let state = match start.given.as_ref().or(start.snapshot_curve()) {
        Some(state) => state,
        None => close_on(&start.history, args.date).in_file(&args.curve[0])?,
    };
    let date = args.date.or(state.date);
    let (issues, left_out) = match (read_all_bonds(&args.bonds, args.settings.spelling())?, date) {
        (bonds, _) if bonds.is_empty() => Default::default(),
        (bonds, Some(date)) => {
            value_issues(state, &known_on(&bonds, &settings, date), date, settings.settlement(date))
        }
        (_, None) => return Err(Error::new("the curve has no date; give --date").in_file(&args.curve[0])),
    };
    if !left_out.is_empty() {
        tracing::warn!("not valued, for want of terms that give a yield: {}", left_out.join(", "));
    }
    let zone = settings.market.time_zone;
    let text = match args.format {
        Format::Json => {
            Zcyc { zone, date, time: state.time, curve: Some(state.curve), issues: &issues }.to_json()
        }
        Format::Table => tables(state, &issues),
    };
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

fn tables(state: &CurveState, issues: &[IssueValue]) -> String {
    let header =
        |names: &[&str]| std::iter::once(names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>());
    let when = [state.date.map(|date| format!(" of {date}")), state.time.map(|time| format!(" at {time}"))];
    let params = PARAM_NAMES
        .iter()
        .zip(state.curve.params())
        .map(|(&name, value)| vec![name.to_owned(), fixed(Some(value), 6)]);
    let yields = PUBLISHED_TERMS_YEARS.map(|years| {
        vec![
            years.to_string(),
            fixed(Some(state.curve.yield_pct(years)), 4),
            fixed(Some(state.curve.discount(years)), 6),
        ]
    });
    let mut text = format!(
        "Zero-coupon curve{}\n\n{}\n\n{}\n",
        when.into_iter().flatten().collect::<String>(),
        aligned(0, header(&["term, years", "yield, %", "discount"]).chain(yields)),
        aligned(1, params),
    );
    if !issues.is_empty() {
        let columns = [
            "symbol",
            "dirty value",
            "yield, %",
            "correction",
            "corrected yield",
            "corrected price",
            "duration, years",
        ];
        let rows = issues.iter().map(|issue| {
            let numbers = [
                issue.model_dirty_pct,
                issue.model_yield_pct,
                issue.correction_pct,
                issue.corrected_yield_pct(),
                issue.corrected_clean_pct,
                issue.corrected_duration_years,
            ];
            [vec![issue.symbol.clone()], numbers.map(|number| fixed(Some(number), 4)).to_vec()].concat()
        });
        text += &format!("\n{}\n", aligned(1, header(&columns).chain(rows)));
    }
    text
}
