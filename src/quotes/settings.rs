//! The static parameters of composite quotes. `config/quotes.toml` explains each key.

use std::num::NonZeroU8;

use serde::{Deserialize, Serialize};

use crate::bond::Calendar;
use crate::number::NonNegative;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct QuoteSettings {
    pub(crate) enabled: bool,
    pub(super) admission_days: u8,
    pub(super) admission_window_days: WindowDays,
    pub(super) new_issue_one_day_in: NonZeroU8,
    pub(super) alert_pct: NonNegative,
    pub(super) alert_window_days: NonZeroU8,
    pub(super) drop_alerted_without_exchange: bool,
    pub(super) stop_list_days: u8,
    pub(super) exclude_russian_domestic: bool,
    pub(crate) calendar: Calendar,
}

/// Few enough days to keep as the bits of one word.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32")]
pub(super) struct WindowDays(pub(super) u32);

impl TryFrom<u32> for WindowDays {
    type Error = String;

    fn try_from(days: u32) -> Result<Self, String> {
        (1..u64::BITS).contains(&days).then_some(Self(days)).ok_or(format!("{days} is not from 1 to 63"))
    }
}
