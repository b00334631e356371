//! The liquidity board.

use std::collections::BTreeMap;

use super::table::{Column, absent_cell, bond_cell, cell, number_cell, sortable_without_blanks};
use super::text::{amount, clock, count, note, number};
use crate::chart::escape;
use crate::engine::{BondResult, DayResult};
use crate::event::{NANOS_PER_SECOND, Zone};

const COLUMNS: [Column; 13] = [
    ("Bond", ""),
    ("Yield", "%"),
    ("G-spread", "bp"),
    ("Z-spread", "bp"),
    ("LQX", "0–100"),
    ("Max L", "size ÷ spread"),
    ("Reached", ""),
    ("Turnover", "money"),
    ("Trades", ""),
    ("L rank", "percentile"),
    ("Turnover rank", "percentile"),
    ("Weighted LQX", "max L × rank"),
    ("Rating", "log₁₀ L"),
];

pub(super) fn table(day: &DayResult, zone: Zone) -> String {
    let bonds = &day.bonds;
    if bonds.is_empty() {
        return note("No bond was in issue or had an event on this day.");
    }
    // Board snapshots give no L, and so no LQX.
    let leading = if bonds.iter().any(|bond| bond.scores.lqx.is_some()) { "LQX" } else { "Turnover" };
    let key = |bond: &BondResult| {
        [bond.scores.lqx, bond.scores.turnover_pct].map(|value| value.unwrap_or(f64::MIN))
    };
    let mut ranked: Vec<_> = bonds.iter().collect();
    ranked.sort_by(|a, b| {
        let ([a_lqx, a_turnover], [b_lqx, b_turnover]) = (key(a), key(b));
        b_lqx.total_cmp(&a_lqx).then(b_turnover.total_cmp(&a_turnover))
    });
    let has_l = bonds.iter().any(|bond| bond.l_max.is_some());
    let rows = ranked.into_iter().map(|bond| row(bond, day, zone, has_l));
    let about_l = if has_l {
        "L sums the size that the two sides of a book match, each step over its spread in yield. \
         LQX is the mean of a bond’s ranks by the day’s highest L and by turnover."
            .to_owned()
    } else {
        why_no_l(bonds)
    };
    let about_spreads = if day.curve.is_some() { " Spreads are over our curve." } else { "" };
    note(&format!("{}. {about_l}{about_spreads}", count(bonds.len() as u64, "bond")))
        + &sortable_without_blanks("Liquidity board", COLUMNS, (leading, "descending"), rows)
}

fn why_no_l(bonds: &[BondResult]) -> String {
    let mut reasons = BTreeMap::<_, u64>::new();
    for reason in bonds.iter().filter_map(|bond| bond.no_l_reason.as_deref()) {
        *reasons.entry(reason).or_default() += 1;
    }
    let reasons =
        reasons.into_iter().map(|(reason, bonds)| format!("{} ({})", escape(reason), count(bonds, "bond")));
    let reasons = reasons.reduce(|first, next| format!("{first}; {next}")).map(|list| format!(": {list}"));
    format!("None has an L, and so none has an LQX{}.", reasons.unwrap_or_default())
}

fn row(bond: &BondResult, day: &DayResult, zone: Zone, has_l: bool) -> [String; 13] {
    let [g_spread_bp, z_spread_bp] = bond.spreads_bp(day.curve.as_ref().map(|result| &result.curve));
    let amount_cell = |value: Option<f64>, reason| {
        value.map_or_else(|| absent_cell(reason), |value| cell(value, &amount(value)))
    };
    let reached =
        bond.l_max_time.map(|time| cell((time.0 / NANOS_PER_SECOND) as f64, &clock(zone, time, day.date)));
    [
        bond_cell(&bond.symbol, bond.name.as_deref()),
        number_cell(bond.mark.as_ref().map(|mark| mark.quote.yield_pct), 2),
        number_cell(g_spread_bp, 0),
        number_cell(z_spread_bp, 0),
        bond.scores.lqx.map_or_else(|| absent_cell(None), lqx_cell),
        amount_cell(bond.l_max, bond.no_l_reason.as_deref().filter(|_| has_l)),
        reached.unwrap_or_else(|| absent_cell((bond.l_max == Some(0.0)).then_some("never above zero"))),
        turnover_cell(bond),
        number_cell(Some(bond.trades as f64), 0),
        number_cell(bond.scores.l_pct, 1),
        bond.no_rate_reason()
            .map_or_else(|| number_cell(bond.scores.turnover_pct, 1), |reason| absent_cell(Some(&reason))),
        amount_cell(bond.scores.lqx_weighted, None),
        number_cell(bond.scores.rating, 2),
    ]
}

/// It sorts by the bond's rank, as amounts in different currencies do not compare.
fn turnover_cell(bond: &BondResult) -> String {
    let Some((money, currency)) = bond.turnover.zip(bond.turnover_currency) else {
        return absent_cell(Some(if bond.unrated.is_empty() {
            "face unknown"
        } else {
            "in several currencies"
        }));
    };
    let text = format!("{} {currency}", amount(money));
    bond.scores.turnover_pct.map_or_else(|| format!("<td>{text}</td>"), |rank| cell(rank, &text))
}

fn lqx_cell(lqx: f64) -> String {
    cell(lqx, &format!("{}<i class=\"bar\" style=\"--fill:{lqx:.0}%\"></i>", number(lqx, 1)))
}
