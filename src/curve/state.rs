//! The curve's state between days: parameters, and a correction for each issue of the base.

use std::collections::BTreeMap;

use chrono::{NaiveDate, NaiveTime};
use serde::{Deserialize, Serialize};

use super::Curve;
use crate::event::Price;

/// A calculation base, by symbol.
pub(crate) type Issues = BTreeMap<String, IssueState>;

/// A curve to start a day from, with its calculation base.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct CurveState {
    pub(crate) date: Option<NaiveDate>,
    pub(crate) time: Option<NaiveTime>,
    pub(crate) curve: Curve,
    /// Empty if the source gives none.
    pub(crate) issues: Issues,
    /// Nobody chose those issues: they were the eligible ones, and each day takes its own.
    pub(crate) takes_all_eligible: bool,
    /// The bid, ask and last trade that a `zcyc.json` shows for an issue. No day starts from them.
    #[serde(skip)]
    pub(crate) prices: BTreeMap<String, [Option<Price>; 3]>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct IssueState {
    pub(crate) correction_pct: Option<f64>,
    /// A base issue in the sense of clause 3.4.
    pub(crate) benchmark: bool,
    /// From a review of the base (3.4, 3.6). Without one, every issue has the same.
    pub(crate) weight: Option<f64>,
    pub(crate) sigma_bp: Option<f64>,
}

impl CurveState {
    /// A curve alone. Every eligible bond then belongs to the calculation base.
    pub fn new(curve: Curve) -> Self {
        Self {
            date: None,
            time: None,
            curve,
            issues: BTreeMap::new(),
            takes_all_eligible: false,
            prices: BTreeMap::new(),
        }
    }

    /// Puts a bond in the calculation base, with its correction in percentage points.
    #[must_use]
    pub fn with_issue(mut self, symbol: &str, correction_pct: f64) -> Self {
        let issue = IssueState { correction_pct: Some(correction_pct), ..IssueState::default() };
        self.issues.insert(symbol.to_owned(), issue);
        self
    }

    pub(crate) fn has_corrections(&self) -> bool {
        self.issues.values().any(|issue| issue.correction_pct.is_some())
    }
}
