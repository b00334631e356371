//! What was read, what was refused, and why.

use super::text::{count, note, number, tiles};
use crate::chart::escape;
use crate::close::ClosedDay;
use crate::close::quality::{Example, Problem};
use crate::event::Fault;

/// The section in a few words.
pub(super) fn verdict(close: &ClosedDay) -> String {
    let problems = match close.quality.problems.values().map(|problem| problem.count).sum() {
        0 => "No data problems".to_owned(),
        problems => count(problems, "data problem"),
    };
    match warnings(close).len() {
        0 => problems,
        warnings => format!("{problems}, {}", count(warnings as u64, "warning")),
    }
}

pub(super) fn body(close: &ClosedDay) -> String {
    let quality = &close.quality;
    let counts = [
        ("Events read", quality.events_read),
        ("Applied", quality.events_applied),
        ("Refused", quality.events_refused),
    ];
    let mut html = tiles(counts.map(|(label, events)| (label.to_owned(), number(events as f64, 0))));
    if quality.problems.is_empty() {
        html += &note("No event had a problem.");
    }
    html.extend(quality.problems.iter().map(|(&fault, found)| problem(fault, found)));
    let warnings: String =
        warnings(close).iter().map(|text| format!("<li>{}</li>\n", escape(text))).collect();
    if !warnings.is_empty() {
        html += &format!("<div class=\"problem\"><h3>Warnings</h3>\n<ul>\n{warnings}</ul></div>\n");
    }
    html
}

/// The engine's warnings may or may not have been copied into the quality record.
fn warnings(close: &ClosedDay) -> Vec<&String> {
    let recorded = &close.quality.warnings;
    recorded.iter().chain(close.day.warnings.iter().filter(|text| !recorded.contains(text))).collect()
}

fn problem(fault: Fault, problem: &Problem) -> String {
    let mut examples: String = problem.examples.iter().map(example).collect();
    let unlisted = problem.count.saturating_sub(problem.examples.len() as u64);
    if unlisted > 0 && !examples.is_empty() {
        examples += &format!("<li class=\"note\">and {} more</li>\n", number(unlisted as f64, 0));
    }
    format!(
        "<div class=\"problem\"><h3>{fault} <small>{}, {} refused</small></h3>\n<ul>\n{examples}</ul></div>\n",
        count(problem.count, "time"),
        number(problem.refused as f64, 0),
    )
}

fn example(Example { file, line, symbol, detail, .. }: &Example) -> String {
    let symbol = symbol.as_deref().map(|symbol| format!("<b>{}</b> ", escape(symbol))).unwrap_or_default();
    format!("<li><code>{}:{line}</code> {symbol}{}</li>\n", escape(file), escape(detail))
}
