//! A cell of a table of events that has a type of its own.

use std::fmt;

use chrono::{DateTime, SecondsFormat};

use crate::event::{Price, Timestamp};

/// A cell of a [`Frame`](crate::Frame), or of a row that a reader gives. It means what its text, as
/// `Display` writes it, would mean in a file.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value<'a> {
    /// An empty cell.
    Null,
    /// A word, or any other value as a file would spell it.
    Text(&'a str),
    /// An id, a size, a price of whole percent, or UTC nanoseconds.
    Whole(u64),
    /// The shortest decimal that gives this float. NaN is an empty cell.
    Float(f64),
    /// The first number over ten to the power of the second.
    Decimal(i128, u8),
    /// An exact price.
    Price(Price),
    /// True or false.
    Flag(bool),
    /// An instant.
    Time(Timestamp),
    /// What the exchange's clock shows, in nanoseconds since it showed the start of 1970.
    LocalTime(i64),
    /// Something that no column of events can hold, and what it is.
    Other(&'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Null => Ok(()),
            Self::Float(number) if number.is_nan() => Ok(()),
            Self::Text(text) | Self::Other(text) => f.write_str(text),
            Self::Whole(number) => write!(f, "{number}"),
            Self::Float(number) => write!(f, "{number}"),
            Self::Decimal(units, 0) => write!(f, "{units}"),
            Self::Decimal(units, places) => {
                let digits = format!("{:01$}", units.unsigned_abs(), usize::from(places) + 1);
                let (whole, fraction) = digits.split_at(digits.len() - usize::from(places));
                write!(f, "{}{whole}.{fraction}", if units < 0 { "-" } else { "" })
            }
            Self::Price(price) => write!(f, "{price}"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Time(time) => f.write_str(
                &DateTime::from_timestamp_nanos(time.0).to_rfc3339_opts(SecondsFormat::AutoSi, true),
            ),
            Self::LocalTime(ns) => write!(f, "{}", DateTime::from_timestamp_nanos(ns).naive_utc()),
        }
    }
}
