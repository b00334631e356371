//! A finished day, as the files of the close and the summary show it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::engine::DayResult;
use crate::event::{Fault, Zone};

#[derive(Clone, Debug)]
pub(crate) struct Close {
    pub(crate) zone: Zone,
    pub(crate) day: DayResult,
    pub(crate) quality: Quality,
    /// Whether the bonds' names or terms mark the day as the simulator's.
    pub(crate) simulated: bool,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Quality {
    pub(crate) events_read: u64,
    pub(crate) events_applied: u64,
    pub(crate) events_refused: u64,
    /// Only the faults that occurred.
    pub(crate) problems: BTreeMap<Fault, Problem>,
    /// What the user should know that is no one event's fault.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Problem {
    pub(crate) count: u64,
    pub(crate) refused: u64,
    pub(crate) examples: Vec<Example>,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Example {
    pub(crate) file: String,
    pub(crate) line: u64,
    pub(crate) symbol: Option<String>,
    pub(crate) detail: String,
}
