//! What the terminal shows of a close.

use std::time::Duration;

use crate::close::{CloseFolder, ClosedDay, Quality};
use crate::curve::Curve;
use crate::engine::{BondResult, CurveResult};
use crate::event::Fault;
use crate::run::Outcome;
use crate::text::{aligned, fixed, grouped, printable};

const TERMS_YEARS: [f64; 8] = [0.25, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0];
const TOP_BONDS: usize = 5;
const WARNINGS: usize = 5;

pub(super) fn one_line(close: &ClosedDay) -> String {
    let quality = &close.quality;
    let problems: u64 = quality.problems.values().map(|problem| problem.count).sum();
    let (events, problems) = (grouped(quality.events_read as f64), grouped(problems as f64));
    format!("closed {}: events {events}, problems {problems}", close.day.date)
}

/// The last day's curve and liquidity, and the whole run's problems and speed.
pub(super) fn of_run(outcome: &Outcome, folder: &CloseFolder, elapsed: Duration) -> String {
    let Outcome { last, days, quality } = outcome;
    let label = if last.simulated { " (simulated data)" } else { "" };
    let heading = match days {
        1 => format!("Close of {}{label}", last.day.date),
        _ => format!("Close of {}{label}, the last of {days} days", last.day.date),
    };
    let (events, seconds) = (quality.events_read as f64, elapsed.as_secs_f64());
    let speed =
        format!("{} events in {seconds:.2} s, {} events/s", grouped(events), grouped(events / seconds));
    let report = format!("Report: {}", folder.day(last.day.date).join("report.html").display());
    let period = Some(folder.period_page()).filter(|page| page.is_file());
    let period = period.map(|page| format!("Period: {}\n", page.display())).unwrap_or_default();
    let sections = [
        Some(heading),
        last.day.curve.as_ref().map(|result| curve(result, last.published)),
        last.distance_from_published(),
        most_liquid(&last.day.bonds),
        Some(problems(quality)),
    ];
    sections
        .into_iter()
        .flatten()
        .chain([format!("{speed}\n{period}{report}")])
        .collect::<Vec<_>>()
        .join("\n\n")
}

fn curve(result: &CurveResult, published: Option<Curve>) -> String {
    let row = |title: &str, cell: &dyn Fn(f64) -> String| {
        [vec![title.to_owned()], TERMS_YEARS.map(cell).to_vec()].concat()
    };
    let less = |title, other: Curve| {
        row(title, &|years| fixed(Some(100.0 * (result.curve.yield_pct(years) - other.yield_pct(years))), 1))
    };
    let rows = [
        row("term, years", &|years| years.to_string()),
        row("yield, %", &|years| fixed(Some(result.curve.yield_pct(years)), 2)),
    ];
    let others = [("change, bp", result.opening), ("less exchange's, bp", published)];
    let table = aligned(
        1,
        rows.into_iter().chain(others.into_iter().filter_map(|(title, other)| Some(less(title, other?)))),
    );
    format!(
        "Zero-coupon curve, {} anchor, {} issues, {} method\n{table}",
        result.anchor,
        result.issues.len(),
        result.method
    )
}

fn most_liquid(bonds: &[BondResult]) -> Option<String> {
    let heard = || bonds.iter().filter(|bond| !bond.is_silent);
    let has_l = heard().any(|bond| bond.scores.lqx.is_some());
    let rank = |bond: &BondResult| if has_l { bond.scores.lqx } else { bond.scores.turnover_pct };
    let mut ranked: Vec<(f64, &BondResult)> = heard().filter_map(|bond| Some((rank(bond)?, bond))).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let or_dash = |cell: Option<String>| cell.unwrap_or_else(|| "-".to_owned());
    let rows = ranked.iter().take(TOP_BONDS).map(|(_, bond)| {
        let lqx = bond.scores.lqx.map(|lqx| fixed(Some(lqx), 1));
        vec![
            bond.symbol.clone(),
            or_dash(lqx),
            or_dash(bond.l_max.map(grouped)),
            or_dash(
                bond.turnover
                    .zip(bond.turnover_currency)
                    .map(|(sum, currency)| format!("{} {currency}", grouped(sum))),
            ),
        ]
    });
    let header = ["symbol", "LQX", "highest L", "turnover"].map(String::from).to_vec();
    let title = if has_l { "Most liquid bonds" } else { "Most traded bonds (the feed gives no L)" };
    (!ranked.is_empty()).then(|| format!("{title}\n{}", aligned(1, std::iter::once(header).chain(rows))))
}

fn problems(quality: &Quality) -> String {
    let mut lines = vec![
        if quality.problems.is_empty() { "Data problems: none" } else { "Data problems (see quality.json)" }
            .to_owned(),
    ];
    for (fault, problem) in &quality.problems {
        let first = problem.examples.first().map(|first| format!(", first at {}:{}", first.file, first.line));
        lines.push(format!("  {fault}: {}{}", grouped(problem.count as f64), first.unwrap_or_default()));
    }
    if quality.problems.contains_key(&Fault::UnknownBond) {
        lines.push("  give the terms of unknown bonds with --bonds".to_owned());
    }
    let warnings = &quality.warnings;
    lines.extend(warnings.iter().take(WARNINGS).map(|warning| format!("  note: {warning}")));
    if warnings.len() > WARNINGS {
        lines.push(format!("  and {} more notes in quality.json", warnings.len() - WARNINGS));
    }
    lines.iter().map(|line| printable(line)).collect::<Vec<_>>().join("\n")
}
