//! The table of the calculation base.

use chrono::Datelike;

use super::residuals::{Residual, Residuals};
use super::table::{Column, absent_cell, bond_cell, cell, change_cell, number_cell, sortable_without_blanks};
use super::text::{count, note, number, signed};
use crate::curve::{BP_PER_PCT, IssueValue, Quote};

const COLUMNS: [Column; 13] = [
    ("Bond", ""),
    ("Yield", "at the close, %"),
    ("Our curve", "residual, bp"),
    ("Exchange", "residual, bp"),
    ("Best fit", "residual, bp"),
    ("Maturity", ""),
    ("Bid", "yield %, price"),
    ("Ask", "yield %, price"),
    ("Last trade", "yield %, price"),
    ("Duration", "years"),
    ("On the curve", "yield %"),
    ("Correction", "bp"),
    ("Corrected", "yield %, price"),
];

pub(super) fn table(issues: &[IssueValue], residuals: &Residuals) -> String {
    if issues.is_empty() {
        return note("No bond is in the calculation base.");
    }
    let mut by_maturity: Vec<_> = issues.iter().collect();
    by_maturity.sort_by_key(|issue| (issue.maturity.is_none(), issue.maturity));
    let rows = by_maturity.into_iter().map(|issue| row(issue, residuals.of(issue)));
    note(&format!(
        "{}. The closing yield is the middle of the bid and the ask, or else the last trade’s. A residual is \
         that yield, less the one that a curve gives the bond. A correction is the gap that an issue keeps between its own yield and the one that the curve \
         gives it. Prices are in percent of face. As on the exchange, the corrected price is discounted to \
         the trade date, so it lies below a quote of the same yield by the interest until settlement.",
        count(issues.len() as u64, "issue"),
    )) + &sortable_without_blanks("Calculation base", COLUMNS, ("Maturity", "ascending"), rows)
}

fn row(issue: &IssueValue, residual: Option<&Residual>) -> [String; 13] {
    let maturity = issue.maturity.map(|date| cell(f64::from(date.num_days_from_ce()), &date.to_string()));
    let correction_bp = issue.correction_pct * BP_PER_PCT;
    let remark = |text: Option<&str>| text.map(|text| format!("<small>{text}</small>")).unwrap_or_default();
    let closing = residual.map(|bond| {
        cell(bond.yield_pct, &(number(bond.yield_pct, 3) + &remark(bond.is_trade.then_some("last trade"))))
    });
    let fitted = residual.and_then(|bond| {
        let left_out = bond.left_out.map(|reason| format!("left out: {reason}"));
        bond.fit_bp.map(|bp| cell(bp, &(signed(bp, 1) + &remark(left_out.as_deref()))))
    });
    [
        bond_cell(&issue.symbol, issue.name.as_deref()),
        closing.unwrap_or_else(|| absent_cell(None)),
        change_cell(residual.map(|bond| bond.ours_bp), 1),
        change_cell(residual.and_then(|bond| bond.exchange_bp), 1),
        fitted.unwrap_or_else(|| absent_cell(None)),
        maturity.unwrap_or_else(|| absent_cell(None)),
        quote_cell(issue.bid),
        quote_cell(issue.ask),
        quote_cell(issue.last_trade),
        number_cell(Some(issue.corrected_duration_years), 2),
        number_cell(Some(issue.model_yield_pct), 3),
        cell(correction_bp, &(signed(correction_bp, 1) + &remark(issue.benchmark.then_some("benchmark")))),
        priced_cell(issue.corrected_yield_pct(), issue.corrected_clean_pct),
    ]
}

fn quote_cell(quote: Option<Quote>) -> String {
    quote.map_or_else(|| absent_cell(None), |quote| priced_cell(quote.yield_pct, quote.price.pct()))
}

fn priced_cell(yield_pct: f64, clean_pct: f64) -> String {
    cell(yield_pct, &format!("{}<small>{}</small>", number(yield_pct, 3), number(clean_pct, 3)))
}
