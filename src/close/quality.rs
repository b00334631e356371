//! `quality.json`: what was read, and what was wrong with it.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::curve::Method;
use crate::error::{ErrorKind, Result};
use crate::event::Fault;

const VERSION: u32 = 1;
pub(super) const MAX_EXAMPLES: usize = 10;
const MAX_FEED_WARNINGS: usize = 100;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Quality {
    pub(crate) events_read: u64,
    pub(crate) events_applied: u64,
    pub(crate) events_refused: u64,
    /// Only the faults that occurred.
    pub(crate) problems: BTreeMap<Fault, Problem>,
    /// What the user should know that is no one event's fault.
    pub(crate) warnings: Vec<String>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Problem {
    pub(crate) count: u64,
    pub(crate) refused: u64,
    pub(crate) examples: Vec<Example>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Example {
    pub(crate) file: String,
    pub(crate) line: u64,
    pub(crate) symbol: Option<String>,
    pub(crate) detail: String,
    /// For a fault that only this shard sees, until the close is merged: the day's events before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) order: Option<u64>,
}

impl Example {
    pub(crate) fn new(file: &Path, line: u64, symbol: Option<&str>, detail: String) -> Self {
        Self {
            file: file.display().to_string(),
            line,
            symbol: symbol.map(str::to_owned),
            detail,
            order: None,
        }
    }
}

impl Quality {
    #[inline]
    pub(crate) fn count_applied(&mut self, events: u64) {
        self.events_read += events;
        self.events_applied += events;
    }

    pub(crate) fn count_refused(&mut self) {
        self.events_read += 1;
        self.events_refused += 1;
    }

    pub(crate) fn record(
        &mut self,
        fault: Fault,
        refused: bool,
        symbol: Option<&str>,
        example: impl FnOnce() -> Example,
    ) {
        let problem = self.problems.entry(fault).or_default();
        problem.count += 1;
        problem.refused += u64::from(refused);
        // Ten rows of one unknown bond say less than a row of each of ten.
        let is_repeat = |shown: &Example| fault == Fault::UnknownBond && shown.symbol.as_deref() == symbol;
        if problem.examples.len() < MAX_EXAMPLES && !problem.examples.iter().any(is_repeat) {
            problem.examples.push(example());
        }
    }

    /// Keeps a feed's warning once, and only so many of them.
    pub(crate) fn warn(&mut self, text: String) {
        match self.warnings.len() {
            _ if self.warnings.contains(&text) => {}
            ..MAX_FEED_WARNINGS => self.warnings.push(text),
            MAX_FEED_WARNINGS => self.warnings.push("the input gave more warnings than these".to_owned()),
            _ => {}
        }
    }

    /// Adds what came after this.
    pub(crate) fn absorb(&mut self, later: Self) {
        self.events_read += later.events_read;
        self.events_applied += later.events_applied;
        self.events_refused += later.events_refused;
        for (fault, more) in later.problems {
            let problem = self.problems.entry(fault).or_default();
            problem.count += more.count;
            problem.refused += more.refused;
            problem.examples.extend(more.examples);
            problem.examples.truncate(MAX_EXAMPLES);
        }
        self.warnings.extend(later.warnings);
    }

    /// `None` if there is no such file to read.
    pub(super) fn events_read_in(path: &Path) -> Option<u64> {
        serde_json::from_slice::<serde_json::Value>(&std::fs::read(path).ok()?).ok()?["events_read"].as_u64()
    }

    /// Reads what [`Self::to_json`] wrote for `date`.
    pub(super) fn from_json(bytes: &[u8], date: NaiveDate) -> Result<Self> {
        let damaged = |error| ErrorKind::Stored.because(format!("the file is damaged: {error}"));
        let file: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
        match u32::deserialize(&file["version"]).map_err(damaged)? {
            VERSION if file["date"] == date.to_string() => Self::deserialize(file).map_err(damaged),
            VERSION => Err(ErrorKind::Stored.because("the file is of another day than the snapshot")),
            other => Err(ErrorKind::Stored.because(format!(
                "the file has version {other}, and this bondtape reads up to {VERSION}; use a newer one"
            ))),
        }
    }

    pub(super) fn to_json(&self, date: NaiveDate, method: Option<Method>) -> String {
        #[derive(Serialize)]
        struct File<'a> {
            version: u32,
            date: NaiveDate,
            #[serde(skip_serializing_if = "Option::is_none")]
            curve_method: Option<Method>,
            #[serde(flatten)]
            quality: &'a Quality,
        }
        let curve_method = method.filter(|&method| method != Method::Tuned);
        let file = File { version: VERSION, date, curve_method, quality: self };
        serde_json::to_string_pretty(&file).expect("every key is text") + "\n"
    }
}
