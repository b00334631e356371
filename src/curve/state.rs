//! The curve's state between days: parameters, and a correction for each issue of the base.

use std::collections::BTreeMap;

use chrono::{NaiveDate, NaiveTime};
use serde::{Deserialize, Serialize};

use super::Curve;

/// A curve to start a day from, with its calculation base.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CurveState {
    pub(crate) date: Option<NaiveDate>,
    pub(crate) time: Option<NaiveTime>,
    pub(crate) curve: Curve,
    /// The calculation base, by symbol. Empty if the source gives none.
    pub(crate) issues: BTreeMap<String, IssueState>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct IssueState {
    pub(crate) correction_pct: Option<f64>,
    /// A base issue in the sense of clause 3.4.
    pub(crate) benchmark: bool,
}

impl CurveState {
    /// A curve alone. Every eligible bond then belongs to the calculation base.
    pub fn new(curve: Curve) -> Self {
        Self { date: None, time: None, curve, issues: BTreeMap::new() }
    }

    /// Puts a bond in the calculation base, with its correction in percentage points.
    #[must_use]
    pub fn with_issue(mut self, symbol: &str, correction_pct: f64) -> Self {
        let issue = IssueState { correction_pct: Some(correction_pct), benchmark: false };
        self.issues.insert(symbol.to_owned(), issue);
        self
    }

    pub(crate) fn has_corrections(&self) -> bool {
        self.issues.values().any(|issue| issue.correction_pct.is_some())
    }
}
