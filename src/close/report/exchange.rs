//! Our curve beside the exchange's, by term and by day.

use chrono::NaiveDate;

use super::curve::term_name;
use super::table::{Column, bond_cell, cell, number_cell, sortable};
use super::text::{count, note, number, plot, signed};
use crate::chart::{Axis, Mark, line};
use crate::close::{ClosedDay, Comparison};
use crate::curve::{BP_PER_PCT, COMPARED_TERMS_YEARS, Curve, PUBLISHED_TERMS_YEARS};

const CHARTED_TERMS_YEARS: [f64; 4] = [1.0, 3.0, 5.0, 10.0];
const LEAST_SPAN_PCT: f64 = 0.1;
const DATE_TICKS: usize = 4;
const BY_TERM: [Column; 4] = [("Term", ""), ("Ours", "%"), ("Exchange", "%"), ("Difference", "bp")];
const BY_DAY: [Column; 9] = [
    ("Day", ""),
    ("Mean distance", "bp"),
    ("1 year", "ours less theirs, bp"),
    ("2 years", ""),
    ("3 years", ""),
    ("5 years", ""),
    ("7 years", ""),
    ("10 years", ""),
    ("15 years", ""),
];

/// `close.comparisons` must not be empty.
pub(super) fn body(close: &ClosedDay) -> String {
    let days = &close.comparisons;
    let mean_bp =
        days.iter().map(|day| day.ours.distance_bp(&day.published)).sum::<f64>() / days.len() as f64;
    let summary = format!(
        "Over {}, the two closes are {} bp apart on average at 1 to 15 years.",
        count(days.len() as u64, "day"),
        number(mean_bp, 1)
    );
    let today = match days.last().filter(|day| day.date == close.day.date) {
        Some(today) => sortable(
            "Yields by term",
            BY_TERM,
            ("Term", "ascending"),
            PUBLISHED_TERMS_YEARS.into_iter().map(|years| term_row(today, years)),
        ),
        None => note("The published curves do not include this day."),
    };
    let chart = if days.len() > 1 { figure(days) } else { String::new() };
    note(&summary)
        + &today
        + &chart
        + &sortable("Differences by day", BY_DAY, ("Day", "descending"), days.iter().rev().map(day_row))
}

fn difference_cell(day: &Comparison, years: f64) -> String {
    let difference_bp = BP_PER_PCT * (day.ours.yield_pct(years) - day.published.yield_pct(years));
    cell(difference_bp, &signed(difference_bp, 1))
}

fn term_row(day: &Comparison, years: f64) -> [String; 4] {
    let [ours, published] =
        [day.ours, day.published].map(|curve| number_cell(Some(curve.yield_pct(years)), 2));
    [cell(years, &term_name(years)), ours, published, difference_cell(day, years)]
}

fn day_row(day: &Comparison) -> [String; 9] {
    std::array::from_fn(|column| match column {
        0 => bond_cell(&day.date.to_string(), None),
        1 => number_cell(Some(day.ours.distance_bp(&day.published)), 1),
        _ => difference_cell(day, COMPARED_TERMS_YEARS[column - 2]),
    })
}

fn figure(days: &[Comparison]) -> String {
    let place = |at: usize| 3.0 + 94.0 * at as f64 / (days.len() - 1) as f64;
    let label = |date: NaiveDate| date.format("%-d %b").to_string();
    let ticks = days.iter().enumerate().step_by(days.len().div_ceil(DATE_TICKS));
    let ticks: Vec<_> = ticks.map(|(at, day)| (place(at), label(day.date))).collect();
    let panel = |years: f64| {
        let yields_pct =
            days.iter().flat_map(|day| [day.ours, day.published]).map(|curve| curve.yield_pct(years));
        let axis = Axis::over(yields_pct).padded(LEAST_SPAN_PCT);
        let point = |at: usize, curve: &Curve| (place(at), axis.place(curve.yield_pct(years)));
        let mut content = line("opening", days.iter().enumerate().map(|(at, day)| point(at, &day.published)))
            + &line("closing", days.iter().enumerate().map(|(at, day)| point(at, &day.ours)));
        for (at, day) in days.iter().enumerate() {
            let [ours, published] = [day.ours, day.published].map(|curve| number(curve.yield_pct(years), 2));
            content += &Mark::Hidden.at(
                point(at, &day.ours),
                &format!("{}\nours {ours}%, the exchange’s {published}%", day.date),
            );
        }
        let term = term_name(years);
        format!(
            "<div><h3>{term}</h3>\n{}</div>\n",
            plot(&format!("Closing yields at {term}"), &ticks, axis, &content)
        )
    };
    format!(
        "<figure>\n<div class=\"panels\">\n{}</div>\n<figcaption>Closing yields in percent. The dashed line is the exchange’s.</figcaption>\n</figure>\n",
        CHARTED_TERMS_YEARS.map(panel).concat()
    )
}
