//! A calculation base as a table: what `bondtape base` writes, and what `--base` reads.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;

use crate::curve::{Group, IssueState, Issues, Verdict};
use crate::error::{Error, InFile, Result};
use crate::number::Positive;
use crate::table::{Cell, Spelling, Table, read_text, spreadsheet_text};
use crate::text::{csv_text, fixed};

const COLUMNS: [&str; 11] = [
    "effective",
    "symbol",
    "in_base",
    "group",
    "trades",
    "volume",
    "factor",
    "weight",
    "base_issue",
    "sigma_bp",
    "reason",
];

pub(crate) fn base_to_csv(effective: NaiveDate, verdicts: &[Verdict]) -> String {
    let rows = verdicts.iter().map(|verdict| {
        let issue = verdict.issue.ok();
        let group = verdict.group.map_or("", |group| match group {
            Group::Short => "short",
            Group::Medium => "medium",
            Group::Long => "long",
        });
        vec![
            effective.to_string(),
            spreadsheet_text(&verdict.symbol).into_owned(),
            issue.is_some().to_string(),
            group.to_owned(),
            verdict.activity.trades.to_string(),
            fixed(Some(verdict.activity.volume), 2),
            fixed(verdict.factor, 6),
            fixed(issue.and_then(|issue| issue.weight), 6),
            issue.is_some_and(|issue| issue.benchmark).to_string(),
            fixed(issue.and_then(|issue| issue.sigma_bp), 4),
            verdict.issue.err().map(|reason| reason.to_string()).unwrap_or_default(),
        ]
    });
    csv_text(std::iter::once(COLUMNS.map(String::from).to_vec()).chain(rows))
}

/// Each base in the file, by the day from which it holds. One with no date holds from the start.
pub(crate) fn read_bases(path: &Path, spelling: Spelling) -> Result<BTreeMap<NaiveDate, Issues>> {
    read_text(path).and_then(|text| parse(&text, spelling)).in_file(path)
}

fn parse(text: &str, spelling: Spelling) -> Result<BTreeMap<NaiveDate, Issues>> {
    let table = Table::parse(text, spelling, "a calculation base (symbol, weight, ...)", |header| {
        header.count(&["symbol", "secid"]) > 0
    })?;
    let symbol = table.header.required(&["symbol", "secid"])?;
    let [effective, in_base, weight, base_issue, sigma_bp] =
        ["effective", "in_base", "weight", "base_issue", "sigma_bp"]
            .map(|name| table.header.optional(&[name]));
    let (effective, in_base, weight, base_issue, sigma_bp) =
        (effective?, in_base?, weight?, base_issue?, sigma_bp?);
    let positive = |cell: Cell<'_>| {
        Positive::try_from(cell.rate()?).map(Positive::get).map_err(|_| cell.problem("is not above 0"))
    };
    let mut bases: BTreeMap<NaiveDate, Issues> = BTreeMap::new();
    table.for_each(|row| {
        if row.get(in_base).optional(Cell::flag)? == Some(false) {
            return Ok(());
        }
        let issue = IssueState {
            correction_pct: None,
            benchmark: row.get(base_issue).optional(Cell::flag)?.unwrap_or(false),
            weight: row.get(weight).optional(positive)?,
            sigma_bp: row.get(sigma_bp).optional(positive)?,
        };
        let from = if effective.exists() { row.get(effective).date()? } else { NaiveDate::MIN };
        let symbol = row.get(symbol).symbol()?;
        match bases.entry(from).or_default().insert(symbol.to_owned(), issue) {
            Some(earlier) if earlier != issue => {
                Err(format!("{symbol} is in this base already, with other values"))
            }
            _ => Ok(()),
        }
    })?;
    if bases.is_empty() { Err(Error::new("no bond is in the base")) } else { Ok(bases) }
}
