//! How many rows the service has refused, and why.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(crate) rows: u64,
    /// By the fault's name in `quality.json`.
    pub(crate) refused: BTreeMap<String, u64>,
    /// Those of the rows that an order log has for symbols without terms. A log of a whole market is mostly these.
    pub(crate) passed_over: u64,
}

impl Tally {
    pub(crate) fn add(&mut self, more: &Self) {
        self.rows += more.rows;
        self.passed_over += more.passed_over;
        for (fault, count) in &more.refused {
            *self.refused.entry(fault.clone()).or_default() += count;
        }
    }

    /// Rows that were passed over count only if there is nothing else.
    pub(crate) fn is_mostly_refused(&self) -> bool {
        2 * self.refused.values().sum::<u64>() > self.wanted() || self.wanted() == 0 && self.passed_over > 0
    }

    /// Whether the verdict on so many `held` rows could make it [`Self::is_mostly_refused`].
    pub(crate) fn hangs_on(&self, held: u64) -> bool {
        held > 0 && 2 * (self.refused.values().sum::<u64>() + held) > self.wanted()
    }

    pub(crate) fn wanted(&self) -> u64 {
        self.rows.saturating_sub(self.passed_over)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.refused.is_empty() {
            return write!(f, "all {} rows (unknown_bond)", self.passed_over);
        }
        let mut causes = Vec::from_iter(&self.refused);
        causes.sort_by_key(|&(_, count)| Reverse(count));
        let causes = Vec::from_iter(causes.iter().map(|(fault, count)| format!("{fault} {count}")));
        let refused: u64 = self.refused.values().sum();
        // A row that was held is refused after it was counted.
        write!(f, "{refused} of {} rows ({})", self.wanted().max(refused), causes.join(", "))
    }
}
