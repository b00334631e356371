//! Our curve beside the exchange's, by term and by day.

use super::curve::term_name;
use super::lines::{Series, by_date};
use super::table::{Column, bond_cell, cell, change_cell, number_cell, sortable};
use super::text::{clock, count, note, number};
use crate::close::{ClosedDay, Comparison};
use crate::curve::{BP_PER_PCT, COMPARED_TERMS_YEARS, Curve, PUBLISHED_TERMS_YEARS};

const CHARTED_TERMS_YEARS: [f64; 4] = [1.0, 3.0, 5.0, 10.0];
const LEAST_SPAN_PCT: f64 = 0.1;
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

/// The exchange's curve of the day, and words for where it came from.
pub(super) fn known(close: &ClosedDay) -> Option<(Curve, String)> {
    let heard = close.day.published.last.map(|last| {
        (
            last.curve,
            format!("the last that it published, at {}", clock(close.zone, last.time, close.day.date)),
        )
    });
    let given =
        close.given.map(|curve| (curve, "the one of this date that was given to start from".to_owned()));
    close.published.map(|curve| (curve, "its close of this day".to_owned())).or(heard).or(given)
}

/// `None` if there is nothing to compare.
pub(super) fn body(close: &ClosedDay) -> Option<String> {
    let today = close.day.curve.as_ref().zip(known(close)).map(|(result, (published, source))| {
        let day = Comparison { date: close.day.date, ours: result.curve, published };
        let rows = PUBLISHED_TERMS_YEARS.into_iter().map(|years| term_row(&day, years));
        note(&format!("The exchange’s curve is {source}."))
            + &sortable("Yields by term", BY_TERM, ("Term", "ascending"), rows)
    });
    let days = &close.comparisons;
    if days.iter().all(|day| day.date == close.day.date) {
        return today;
    }
    let mean_bp =
        days.iter().map(|day| day.ours.distance_bp(&day.published)).sum::<f64>() / days.len() as f64;
    let summary = format!(
        "Over {}, the two closes are {} bp apart on average at 1 to 15 years.",
        count(days.len() as u64, "day"),
        number(mean_bp, 1)
    );
    let today = today.unwrap_or_else(|| note("This day lacks one of the two curves."));
    Some(format!(
        "<div class=\"pair narrow-first\">\n<div>{today}</div>\n<div>{}{}</div>\n</div>\n{}",
        note(&summary),
        figure(days),
        sortable("Differences by day", BY_DAY, ("Day", "descending"), days.iter().rev().map(day_row)),
    ))
}

fn difference_cell(day: &Comparison, years: f64) -> String {
    change_cell(Some(BP_PER_PCT * (day.ours.yield_pct(years) - day.published.yield_pct(years))), 1)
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
    let panel = |years: f64| {
        let series = |class, name: &str, curve: fn(&Comparison) -> Curve| Series {
            class,
            name: name.to_owned(),
            points: days.iter().map(|day| (day.date, curve(day).yield_pct(years))).collect(),
        };
        let both =
            [series("closing", "Ours", |day| day.ours), series("exchange", "Exchange", |day| day.published)];
        let term = term_name(years);
        format!(
            "<div><h3>{term}</h3>\n{}</div>\n",
            by_date(&format!("Closing yields at {term}"), &both, LEAST_SPAN_PCT)
        )
    };
    format!(
        "<figure>\n<div class=\"panels\">\n{}</div>\n<figcaption>Closing yields in percent.</figcaption>\n</figure>\n",
        CHARTED_TERMS_YEARS.map(panel).concat()
    )
}
