//! Lines that break where the data does, their legend, and a chart of them by date.

use std::collections::BTreeSet;

use chrono::{Datelike, NaiveDate};

use super::text::{number, plot};
use crate::chart::{Axis, Mark, dot, line};

/// A long weekend is no gap.
const JOINED_DAYS: i64 = 5;
/// Nor is less than one part in so many of the chart's width.
const JOINED_PARTS: i64 = 80;
/// About this many dates of a chart answer to the pointer.
const HOVER_DATES: usize = 130;
const MOST_TICKS: usize = 5;
const MARGIN_PCT: f64 = 2.0;
/// Classes with a colour each.
pub(crate) const COLOURS: [&str; 6] = ["c0", "c1", "c2", "c3", "c4", "c5"];

/// A line through each run of near points. One or two points are not a path, and stay dots.
pub(super) fn trace<T>(
    class: &str,
    points: &[T],
    are_near: impl Fn(&T, &T) -> bool,
    place: impl Fn(&T) -> (f64, f64),
) -> String {
    let draw = |run: &[T]| match run.len() {
        ..=2 => run.iter().map(|point| dot(class, place(point))).collect(),
        _ => line(class, run.iter().map(&place)),
    };
    points.chunk_by(are_near).map(draw).collect()
}

pub(super) fn stroke(class: &str) -> String {
    format!("<polyline class=\"{class}\" points=\"-9,0 9,0\"/>")
}

/// Each entry is a shape around the origin, and its name.
pub(super) fn legend<'a>(entries: impl IntoIterator<Item = (String, &'a str)>) -> String {
    let entry = |(shape, name)| {
        format!("<li><svg viewBox=\"-9 -6 18 12\" aria-hidden=\"true\">{shape}</svg>{name}</li>")
    };
    format!("<ul class=\"legend\">{}</ul>\n", String::from_iter(entries.into_iter().map(entry)))
}

pub(crate) struct Series {
    pub(crate) class: &'static str,
    pub(crate) name: String,
    /// In order of date.
    pub(crate) points: Vec<(NaiveDate, f64)>,
}

impl Series {
    fn on(&self, date: NaiveDate) -> Option<f64> {
        self.points.binary_search_by_key(&date, |&(date, _)| date).ok().map(|at| self.points[at].1)
    }
}

/// A chart with its legend, or nothing if no series has a point.
pub(crate) fn by_date(description: &str, series: &[Series], least_span: f64) -> String {
    let points = || series.iter().flat_map(|series| &series.points);
    let dates = BTreeSet::from_iter(points().map(|&(date, _)| date));
    let Some((&first, &last)) = dates.first().zip(dates.last()) else { return String::new() };
    let span_days = (last - first).num_days();
    let across = |date: NaiveDate| match span_days {
        0 => 50.0,
        _ => MARGIN_PCT + (100.0 - 2.0 * MARGIN_PCT) * (date - first).num_days() as f64 / span_days as f64,
    };
    let axis = Axis::over(points().map(|&(_, value)| value)).padded(least_span);
    let place = |&(date, value): &(NaiveDate, f64)| (across(date), axis.place(value));
    let joined_days = JOINED_DAYS.max(span_days / JOINED_PARTS);
    let draw = |series: &Series| {
        trace(series.class, &series.points, |a, b| (b.0 - a.0).num_days() <= joined_days, place)
    };
    let mark = |&date: &NaiveDate| {
        let values = || series.iter().filter_map(|series| Some((&series.name, series.on(date)?)));
        let lines =
            String::from_iter(values().map(|(name, value)| format!("\n{name}: {}", number(value, 2))));
        Some(Mark::Hidden.at(place(&(date, values().next()?.1)), &format!("{date}{lines}")))
    };
    let marks = dates.iter().rev().step_by(dates.len().div_ceil(HOVER_DATES)).filter_map(mark);
    let content = String::from_iter(series.iter().map(draw).chain(marks));
    let ticks = Vec::from_iter(date_ticks(first, last).map(|(date, label)| (across(date), label)));
    format!(
        "<div class=\"by-date\">{}{}</div>\n",
        legend(series.iter().map(|series| (stroke(series.class), series.name.as_str()))),
        plot(description, &ticks, axis, &content),
    )
}

fn date_ticks(first: NaiveDate, last: NaiveDate) -> impl Iterator<Item = (NaiveDate, String)> {
    let (is_round, layout): (fn(&NaiveDate) -> bool, _) = match (last - first).num_days() {
        ..=90 => (|_| true, "%-d %b"),
        91..=1000 => (|date| date.day() == 1, "%b ’%y"),
        _ => (|date| date.ordinal() == 1, "%Y"),
    };
    let round = Vec::from_iter(first.iter_days().take_while(|&date| date <= last).filter(is_round));
    let step = round.len().div_ceil(MOST_TICKS).max(1);
    round.into_iter().step_by(step).map(move |date| (date, date.format(layout).to_string()))
}
