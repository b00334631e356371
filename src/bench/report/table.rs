//! The report for a terminal.

use super::figures::{Comparison, Mean, OverRelay, Report, Section};
use super::labels::{path_title, time_text};
use crate::bench::rate::KEPT_UP_SHARE;
use crate::bench::sample::{LEAST_BEYOND, PERCENTILES, Row};
use crate::bench::sweep::Sweep;
use crate::text::{aligned, grouped, printable};

const ABSENT: &str = "-";

impl Report {
    pub(crate) fn to_table(&self) -> String {
        let mut parts =
            vec![aligned(2, self.facts().into_iter().map(|(name, fact)| vec![name.to_owned(), fact]))];
        if !self.means.is_empty() {
            parts.push(format!("Mean time per event\n{}", aligned(1, self.means.iter().map(mean))));
        }
        parts.extend(self.sections.iter().map(section));
        parts.extend(self.sweep.iter().map(sweep));
        if self.rows().any(|(_, row)| row.times_ns().contains(&None)) {
            parts.push(format!(
                "{ABSENT} stands where fewer than {LEAST_BEYOND} times lie beyond a percentile."
            ));
        }
        parts.extend(self.comparison.iter().map(comparison));
        parts.join("\n\n") + "\n"
    }

    pub(super) fn facts(&self) -> Vec<(&'static str, String)> {
        let (cost, step) = (self.timer.cost_ns, self.timer.resolution_ns);
        let live = self.topics.as_ref().map(|topics| {
            (
                "Service",
                format!("TCP on loopback, journal on; one WebSocket subscriber to {}", topics.join(", ")),
            )
        });
        let facts =
            [("Input", self.input.describe()), ("Ran", self.input.what_ran())].into_iter().chain(live);
        let others = [
            ("Machine", self.hardware.describe()),
            ("Build", self.build.describe()),
            ("Timer", format!("costs {cost} ns, which each timed interval includes; steps of {step} ns")),
            ("Checked", "every pass gave the results of a plain replay".to_owned()),
        ];
        facts.chain(others).collect()
    }
}

fn headings(before: &[&str], after: &[&str]) -> Vec<String> {
    let times = PERCENTILES.map(|(name, _)| name).into_iter().chain(["max"]);
    before.iter().copied().chain(times).chain(after.iter().copied()).map(str::to_owned).collect()
}

fn cells(row: &Row) -> impl Iterator<Item = String> {
    let times = row.times_ns().map(|ns| ns.map_or(ABSENT.to_owned(), |ns| time_text(ns as f64)));
    [grouped(row.count as f64)].into_iter().chain(times)
}

fn mean(mean: &Mean) -> Vec<String> {
    let passes = match mean.passes_ns.as_slice() {
        [least, .., most] => format!("median of {} passes, {least} to {most}", mean.passes_ns.len()),
        _ => "one pass".to_owned(),
    };
    vec![
        mean.name.clone(),
        format!("{:.1} ns", mean.ns),
        format!("{} a second", grouped(1e9 / mean.ns)),
        passes,
    ]
}

fn section(section: &Section) -> String {
    let line = |row: &Row| [row.name.clone(), row.per.clone()].into_iter().chain(cells(row)).collect();
    let lines = [headings(&["", "timed per", "count"], &[])].into_iter().chain(section.rows.iter().map(line));
    let over_relay = section.over_relay.as_ref().map_or_else(String::new, |&OverRelay { p50, p99 }| {
        format!(
            "\nThe service's time, divided by the relay's: {} at p50, and {} at p99.",
            times(p50),
            times(p99)
        )
    });
    format!("{}\n{}\n{}{over_relay}", section.title, aligned(2, lines), section.note)
}

fn times(ratio: Option<f64>) -> String {
    ratio.map_or(ABSENT.to_owned(), |ratio| format!("{ratio:.2}×"))
}

fn sweep(sweep: &Sweep) -> String {
    let lines = sweep.points.iter().map(|point| {
        let rates = [point.rate_per_s, point.delivered_per_s].map(|rate| grouped(rate as f64));
        let holds = if point.holds { "yes" } else { "no" };
        rates.into_iter().chain(cells(&point.latency)).chain([holds.to_owned()]).collect()
    });
    let table =
        aligned(0, [headings(&["events/s", "delivered", "count"], &["holds"])].into_iter().chain(lines));
    let (share, limit) = (KEPT_UP_SHARE * 100.0, time_text(sweep.p99_limit_ns as f64));
    let knee = match sweep.knee_per_s {
        Some(rate) => format!("The knee is at {} events a second.", grouped(rate as f64)),
        None => "No rate holds: start from a lower --rate.".to_owned(),
    };
    format!(
        "{}, by rate, from when each event was due\n{table}\n\
         A rate holds if {share}% of it is delivered with a p99 of at most {limit}.\n{knee}",
        path_title(&sweep.path)
    )
}

fn comparison(comparison: &Comparison) -> String {
    let means =
        comparison.means.iter().map(|mean| vec![format!("mean of the {}", mean.name), times(mean.ratio)]);
    let knee = comparison.knee.map(|ratio| vec!["knee (more is better)".to_owned(), times(Some(ratio))]);
    let rows = comparison.rows.iter().map(|row| {
        [row.section.clone(), row.name.clone()].into_iter().chain(row.ratios.map(times)).collect()
    });
    let title = format!("This run over that of {}: below 1 is faster", printable(&comparison.earlier_time));
    let tables =
        [aligned(1, means.chain(knee)), aligned(2, [headings(&["", ""], &[])].into_iter().chain(rows))];
    Vec::from_iter([title].into_iter().chain(tables).filter(|part| !part.is_empty())).join("\n")
}
