//! Numbers that a setting may hold. The type refuses the others where they are read, with the line.
//!
//! It uses no other module.

use serde::{Deserialize, Serialize};

/// Above any sensible setting, and small enough to square or to turn into nanoseconds.
const LIMIT: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct NonNegative(f64);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Positive(f64);

impl NonNegative {
    pub(crate) fn scale(&mut self, factor: f64) {
        self.0 = (self.0 * factor).clamp(0.0, LIMIT);
    }

    pub(crate) fn get(self) -> f64 {
        self.0
    }
}

impl Positive {
    pub(crate) fn get(self) -> f64 {
        self.0
    }
}

impl TryFrom<f64> for NonNegative {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        (0.0..=LIMIT)
            .contains(&value)
            .then_some(Self(value))
            .ok_or(format!("{value} is not between 0 and {LIMIT:e}"))
    }
}

impl TryFrom<f64> for Positive {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        let is_in_range = (1.0 / LIMIT..=LIMIT).contains(&value);
        is_in_range.then_some(Self(value)).ok_or(format!("{value} is not above 0 and at most {LIMIT:e}"))
    }
}

/// A lower and an upper limit.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "[Positive; 2]")]
pub(crate) struct Interval(pub(crate) f64, pub(crate) f64);

impl TryFrom<[Positive; 2]> for Interval {
    type Error = &'static str;

    fn try_from([low, high]: [Positive; 2]) -> Result<Self, Self::Error> {
        (low.0 <= high.0).then_some(Self(low.0, high.0)).ok_or("the lower limit must come first")
    }
}
