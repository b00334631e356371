//! Number formats and the smallest pieces of markup.

use chrono::NaiveDate;

use crate::chart::{Axis, grid};
use crate::event::{Timestamp, Zone};

pub(crate) const ABSENT: &str = "–";

/// A number with its thousands grouped, and a minus only if it does not round to zero.
pub(crate) fn number(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return ABSENT.to_owned();
    }
    let mut digits = format!("{:.decimals$}", value.abs());
    let whole_digits = digits.find('.').unwrap_or(digits.len());
    for place in (3..whole_digits).step_by(3) {
        digits.insert(whole_digits - place, ',');
    }
    if value < 0.0 && !is_zero(&digits) { format!("−{digits}") } else { digits }
}

/// [`number`], with a plus on a rise.
pub(crate) fn signed(value: f64, decimals: usize) -> String {
    let text = number(value, decimals);
    if value > 0.0 && !is_zero(&text) { format!("+{text}") } else { text }
}

fn is_zero(digits: &str) -> bool {
    !digits.contains(|digit| ('1'..='9').contains(&digit))
}

/// An amount of any size: whole, unless it is small enough for decimals to matter.
pub(crate) fn amount(value: f64) -> String {
    number(value, if value != 0.0 && value.abs() < 100.0 { 2 } else { 0 })
}

pub(crate) fn count(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", number(count as f64, 0), if count == 1 { "" } else { "s" })
}

/// The exchange's clock, with the weekday if the session came before `trading_day`.
pub(super) fn clock(zone: Zone, time: Timestamp, trading_day: NaiveDate) -> String {
    let layout = if zone.date(time) == trading_day { "%H:%M:%S" } else { "%a %H:%M:%S" };
    zone.local(time).format(layout).to_string()
}

pub(super) fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    Some(values[values.len().checked_sub(1)? / 2].midpoint(values[values.len() / 2]))
}

/// What a reader should take from a section.
pub(crate) fn lead(html: &str) -> String {
    format!("<p class=\"lead\">{html}</p>\n")
}

pub(crate) fn note(html: &str) -> String {
    format!("<p class=\"note\">{html}</p>\n")
}

/// A row of headline figures, each a label and its value.
pub(crate) fn tiles(tiles: impl IntoIterator<Item = (String, String)>) -> String {
    let tile = |(label, value)| format!("<div><dt>{label}</dt><dd>{value}</dd></div>\n");
    format!("<dl class=\"tiles\">\n{}</dl>\n", tiles.into_iter().map(tile).collect::<String>())
}

/// A chart with its grid around `content`. `x_ticks` are places with their labels.
pub(super) fn plot(description: &str, x_ticks: &[(f64, String)], axis: Axis, content: &str) -> String {
    let decimals = match axis.step() {
        ..0.009 => 3,
        ..0.9 => 2,
        _ => 0,
    };
    let y_ticks: Vec<_> = axis.ticks().map(|value| (axis.place(value), number(value, decimals))).collect();
    let grid = grid(x_ticks, &y_ticks);
    format!(
        "<div class=\"plot\"><svg role=\"img\" aria-label=\"{description}\">\n{grid}{content}</svg></div>\n"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_and_never_a_signed_zero() {
        assert_eq!(number(3_401_678.574, 2), "3,401,678.57");
        assert_eq!(number(-999.96, 1), "−1,000.0");
        assert_eq!(number(f64::NAN, 1), "–");
        assert_eq!([0.04, -0.04, 7.26, -7.26].map(|bp| signed(bp, 1)), ["0.0", "0.0", "+7.3", "−7.3"]);
        assert_eq!([0.0, 39.7544, 17_719.62, 123_456.0].map(amount), ["0", "39.75", "17,720", "123,456"]);
    }
}
