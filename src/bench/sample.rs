//! Measured times, and the percentiles that they are enough for.

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

pub(super) const SIGNIFICANT_DIGITS: u8 = 3;
const LONGEST_NS: u64 = 3_600_000_000_000;
/// A percentile is shown only if this many times lie beyond it.
pub(super) const LEAST_BEYOND: u64 = 10;
/// The columns of a [`Row`] before its maximum, each with the `n` of "one in `n` is slower".
pub(super) const PERCENTILES: [(&str, u64); 5] =
    [("p50", 2), ("p90", 10), ("p99", 100), ("p99.9", 1000), ("p99.99", 10_000)];

/// Times in nanoseconds.
#[derive(Clone, Debug)]
pub(super) struct Sample(pub(super) Histogram<u64>);

impl Default for Sample {
    fn default() -> Self {
        Self(Histogram::new_with_max(LONGEST_NS, SIGNIFICANT_DIGITS).expect("the bounds are valid"))
    }
}

impl Sample {
    #[inline]
    pub(super) fn record(&mut self, ns: u64) {
        self.0.saturating_record(ns);
    }

    /// The time that at most one in `n` exceeds.
    pub(super) fn one_in(&self, n: u64) -> Option<u64> {
        let count = self.0.len();
        // Half a rank lower, so that rounding cannot reach the next time up.
        let quantile = ((count - count / n) as f64 - 0.5) / count as f64;
        (count >= n * LEAST_BEYOND).then(|| self.0.value_at_quantile(quantile))
    }
}

/// One line of a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Row {
    pub(super) name: String,
    /// What was timed each time: an event, a batch or a transaction.
    pub(super) per: String,
    pub(super) count: u64,
    pub(super) p50_ns: Option<u64>,
    pub(super) p90_ns: Option<u64>,
    pub(super) p99_ns: Option<u64>,
    pub(super) p99_9_ns: Option<u64>,
    pub(super) p99_99_ns: Option<u64>,
    pub(super) max_ns: Option<u64>,
    /// A row that was read from a file has none.
    #[serde(skip)]
    pub(super) sample: Option<Sample>,
}

impl Row {
    pub(super) fn new(name: &str, per: &str, sample: Sample) -> Self {
        let [p50_ns, p90_ns, p99_ns, p99_9_ns, p99_99_ns] = PERCENTILES.map(|(_, n)| sample.one_in(n));
        let (name, per, count) = (name.to_owned(), per.to_owned(), sample.0.len());
        let max_ns = (count > 0).then(|| sample.0.max());
        Self { name, per, count, p50_ns, p90_ns, p99_ns, p99_9_ns, p99_99_ns, max_ns, sample: Some(sample) }
    }

    /// The [`PERCENTILES`], then the maximum.
    pub(super) fn times_ns(&self) -> [Option<u64>; 6] {
        [self.p50_ns, self.p90_ns, self.p99_ns, self.p99_9_ns, self.p99_99_ns, self.max_ns]
    }
}
