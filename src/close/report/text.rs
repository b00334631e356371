//! Escaping, number formats and the smallest pieces of markup.

use chrono::NaiveDate;

use crate::event::{Timestamp, Zone};

pub(crate) const ABSENT: &str = "–";

/// Makes text safe inside an element or a quoted attribute.
pub(super) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\'' => escaped.push_str("&#39;"),
            '\n' | '\t' => escaped.push(character),
            // Controls are not valid HTML, and a direction override would garble the text after it.
            '\0'..='\u{1f}' | '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
                escaped.push(char::REPLACEMENT_CHARACTER);
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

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
pub(super) fn signed(value: f64, decimals: usize) -> String {
    let text = number(value, decimals);
    if value > 0.0 && !is_zero(&text) { format!("+{text}") } else { text }
}

fn is_zero(digits: &str) -> bool {
    !digits.contains(|digit| ('1'..='9').contains(&digit))
}

/// An amount of any size: whole, unless it is small enough for decimals to matter.
pub(super) fn amount(value: f64) -> String {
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

pub(crate) fn note(html: &str) -> String {
    format!("<p class=\"note\">{html}</p>\n")
}

/// A row of headline figures, each a label and its value.
pub(crate) fn tiles(tiles: impl IntoIterator<Item = (String, String)>) -> String {
    let tile = |(label, value)| format!("<div><dt>{label}</dt><dd>{value}</dd></div>\n");
    format!("<dl class=\"tiles\">\n{}</dl>\n", tiles.into_iter().map(tile).collect::<String>())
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

    #[test]
    fn markup_and_controls_are_escaped_and_cyrillic_is_not() {
        assert_eq!(escape("<a b='c'>\"ОФЗ\"&\0\u{202e}"), "&lt;a b=&#39;c&#39;&gt;&quot;ОФЗ&quot;&amp;��");
    }
}
