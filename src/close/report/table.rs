//! A table that `report.js` makes sortable.

use super::text::{ABSENT, number};
use crate::chart::escape;

/// A heading, and a few words under it.
pub(super) type Column = (&'static str, &'static str);

/// A row's first cell, which sorts by symbol.
pub(crate) fn bond_cell(symbol: &str, name: Option<&str>) -> String {
    let name = name.map(|name| format!("<small>{}</small>", escape(name))).unwrap_or_default();
    format!("<th scope=\"row\" data-key=\"{0}\">{0}{name}</th>", escape(symbol))
}

/// A cell that shows `html` and sorts by `key`.
pub(super) fn cell(key: f64, html: &str) -> String {
    if key.is_finite() { format!("<td data-key=\"{key}\">{html}</td>") } else { absent_cell(None) }
}

pub(crate) fn number_cell(value: Option<f64>, decimals: usize) -> String {
    value.map_or_else(|| absent_cell(None), |value| cell(value, &number(value, decimals)))
}

/// A cell without a key, which sorts last in either direction.
pub(super) fn absent_cell(reason: Option<&str>) -> String {
    format!("<td class=\"absent\">{}</td>", reason.map_or_else(|| ABSENT.to_owned(), escape))
}

/// `sorted` names the column that the rows are in the order of, and its `aria-sort` direction.
pub(crate) fn sortable<const N: usize>(
    label: &str,
    columns: [Column; N],
    sorted: (&str, &str),
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let heading = |(title, hint): Column| {
        let order = if title == sorted.0 { format!(" aria-sort=\"{}\"", sorted.1) } else { String::new() };
        format!("<th scope=\"col\"{order}><span>{title}</span><small>{hint}</small></th>")
    };
    let rows: String = rows.map(|cells| format!("<tr>{}</tr>\n", cells.concat())).collect();
    format!(
        "<div class=\"scroll\" role=\"region\" aria-label=\"{label}\" tabindex=\"0\">\
         <table class=\"sortable\">\n<thead><tr>{}</tr></thead>\n<tbody>\n{rows}</tbody>\n</table></div>\n",
        columns.map(heading).concat(),
    )
}
