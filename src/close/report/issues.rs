//! The table of the calculation base.

use chrono::Datelike;

use super::table::{Column, absent_cell, bond_cell, cell, number_cell, sortable};
use super::text::{count, note, number, signed};
use crate::curve::{BP_PER_PCT, IssueValue, Quote};

const COLUMNS: [Column; 10] = [
    ("Bond", ""),
    ("Maturity", ""),
    ("Duration", "years"),
    ("Bid", "yield %, price"),
    ("Ask", "yield %, price"),
    ("Last trade", "yield %, price"),
    ("On the curve", "yield %"),
    ("Correction", "bp"),
    ("Corrected", "yield %"),
    ("Price", "corrected, clean"),
];

pub(super) fn table(issues: &[IssueValue]) -> String {
    if issues.is_empty() {
        return note("No bond is in the calculation base.");
    }
    let mut by_maturity: Vec<_> = issues.iter().collect();
    by_maturity.sort_by_key(|issue| (issue.maturity.is_none(), issue.maturity));
    note(&format!(
        "{}. A correction is the gap that an issue keeps between its own yield and the one that the curve \
         gives it. Prices are in percent of face. As on the exchange, the corrected price is discounted to \
         the trade date, so it lies below a quote of the same yield by the interest until settlement.",
        count(issues.len() as u64, "issue"),
    )) + &sortable("Calculation base", COLUMNS, ("Maturity", "ascending"), by_maturity.into_iter().map(row))
}

fn row(issue: &IssueValue) -> [String; 10] {
    let maturity = issue.maturity.map(|date| cell(f64::from(date.num_days_from_ce()), &date.to_string()));
    let correction_bp = issue.correction_pct * BP_PER_PCT;
    let pinned = if issue.benchmark { "<small>benchmark</small>" } else { "" };
    [
        bond_cell(&issue.symbol, issue.name.as_deref()),
        maturity.unwrap_or_else(|| absent_cell(None)),
        number_cell(Some(issue.corrected_duration_years), 2),
        quote_cell(issue.bid),
        quote_cell(issue.ask),
        quote_cell(issue.last_trade),
        number_cell(Some(issue.model_yield_pct), 3),
        cell(correction_bp, &(signed(correction_bp, 1) + pinned)),
        number_cell(Some(issue.corrected_yield_pct()), 3),
        number_cell(Some(issue.corrected_clean_pct), 3),
    ]
}

fn quote_cell(quote: Option<Quote>) -> String {
    let Some(Quote { price, yield_pct, .. }) = quote else { return absent_cell(None) };
    cell(yield_pct, &format!("{}<small>{}</small>", number(yield_pct, 3), number(price.pct(), 3)))
}
