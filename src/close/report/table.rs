//! A table that `report.js` makes sortable.

use super::text::{ABSENT, number, signed};
use crate::chart::escape;

/// With more columns than these, a narrow screen folds each row over several lines.
const NARROW_COLUMNS: usize = 5;
const MEDIUM_COLUMNS: usize = 9;

/// A heading, and a few words under it.
pub(super) type Column = (&'static str, &'static str);

/// A row's first cell, which sorts by symbol.
pub(crate) fn bond_cell(symbol: &str, name: Option<&str>) -> String {
    let name = name.map(|name| format!("<small>{}</small>", escape(name))).unwrap_or_default();
    format!("<th scope=\"row\" data-key=\"{0}\">{0}{name}</th>", escape(symbol))
}

/// A cell that shows `html` and sorts by `key`.
pub(crate) fn cell(key: f64, html: &str) -> String {
    if key.is_finite() { format!("<td data-key=\"{key}\">{html}</td>") } else { absent_cell(None) }
}

pub(crate) fn number_cell(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| absent_cell(None), |value| cell(value, &number(value, decimals)))
}

/// A number with its sign.
pub(crate) fn change_cell(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| absent_cell(None), |value| cell(value, &signed(value, decimals)))
}

/// Plain text, which wraps.
pub(crate) fn text_cell(text: &str) -> String {
    format!("<td class=\"text\">{}</td>", escape(text))
}

/// A cell without a key, which sorts last in either direction.
pub(crate) fn absent_cell(reason: Option<&str>) -> String {
    format!("<td class=\"absent\">{}</td>", reason.map_or_else(|| ABSENT.to_owned(), escape))
}

/// `sorted` names the column that the rows are in the order of, and its `aria-sort` direction.
pub(crate) fn sortable<const N: usize>(
    label: &str,
    columns: [Column; N],
    sorted: (&str, &str),
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    table(label, columns, [true; N], sorted, &Vec::from_iter(rows))
}

/// As [`sortable`], less the columns that have no value and no reason in any row.
pub(crate) fn sortable_without_blanks<const N: usize>(
    label: &str,
    columns: [Column; N],
    sorted: (&str, &str),
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let (rows, blank) = (Vec::from_iter(rows), absent_cell(None));
    let is_shown = std::array::from_fn(|column| rows.iter().any(|row| row[column] != blank));
    table(label, columns, is_shown, sorted, &rows)
}

fn table<const N: usize>(
    label: &str,
    columns: [Column; N],
    is_shown: [bool; N],
    sorted: (&str, &str),
    rows: &[[String; N]],
) -> String {
    let heading = |(title, hint): Column| {
        let order = if title == sorted.0 { format!(" aria-sort=\"{}\"", sorted.1) } else { String::new() };
        format!("<th scope=\"col\"{order}><span>{title}</span><small>{hint}</small></th>")
    };
    let shown = || (0..N).filter(|&column| is_shown[column]);
    let row =
        |cells: &[String; N]| format!("<tr>{}</tr>\n", String::from_iter(shown().map(|at| &*cells[at])));
    let width = match shown().count() {
        ..=NARROW_COLUMNS => "narrow",
        columns if columns <= MEDIUM_COLUMNS => "medium",
        _ => "wide",
    };
    format!(
        "<table class=\"sortable {width}\" aria-label=\"{label}\">\n<thead>{}</thead>\n<tbody>\n{}</tbody>\n</table>\n",
        row(&columns.map(heading)),
        String::from_iter(rows.iter().map(row)),
    )
}
