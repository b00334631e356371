//! Values in a broker's JSON. Numbers are read from their digits, and may be in quotes.

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::event::{NANOS_PER_SECOND, Timestamp};
use crate::table::Cell;

/// The year 2000. An earlier time is a provider's way to give none.
const EARLIEST: Timestamp = Timestamp(946_684_800 * NANOS_PER_SECOND);
const MAX_CAUSE_CHARS: usize = 200;

pub(super) type Raw<'a> = Option<&'a RawValue>;

pub(super) fn object<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T, String> {
    if !text.trim_start().starts_with('{') {
        return Err("expected a JSON object".to_owned());
    }
    serde_json::from_str(text).map_err(|error| cause(&error.to_string()))
}

pub(super) fn cell<'a>(name: &'static str, value: Raw<'a>) -> Cell<'a> {
    Cell::of_field(name, value.map_or("", |value| value.get().trim_matches('"')))
}

pub(super) fn time(text: Option<&str>) -> Result<Timestamp, String> {
    let text = text.ok_or("time is missing")?;
    let time = text.parse().ok().filter(|&time| time >= EARLIEST);
    time.ok_or_else(|| Cell::of_field("time", text).problem("is not a time of this century in RFC 3339"))
}

pub(super) fn time_of_ms(cell: Cell<'_>) -> Result<Timestamp, String> {
    let ns = i64::try_from(cell.whole()?).ok().and_then(|ms| ms.checked_mul(1_000_000));
    ns.map(Timestamp).filter(|&time| time >= EARLIEST).ok_or_else(|| cell.problem("is out of range"))
}

/// A provider's words, fit for a log.
pub(super) fn cause(text: &str) -> String {
    crate::text::printable(&text.chars().take(MAX_CAUSE_CHARS).collect::<String>())
}
