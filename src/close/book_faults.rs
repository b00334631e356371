//! The faults that only a book's own shard can see, and their place in the merged `quality.json`.
//! Bad rows, late events and unknown bonds are seen by every shard alike, and need no merging.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::quality::MAX_EXAMPLES;
use super::{Example, Problem, Quality};
use crate::event::Fault;

/// One shard's, of one day.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct BookFaults(BTreeMap<Fault, Tally>);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Tally {
    count: u64,
    refused: u64,
    /// Each with the number of common examples that stand before it.
    examples: Vec<(usize, Example)>,
}

impl BookFaults {
    /// Counts the fault if it is one of a book. Its example must then have an [`Example::order`].
    pub(crate) fn claim(&mut self, fault: Fault, refused: bool) -> bool {
        if matches!(
            (fault, refused),
            (Fault::TimeWentBack | Fault::AfterClose, _) | (Fault::UnknownBond, true)
        ) {
            return false;
        }
        let tally = self.0.entry(fault).or_default();
        (tally.count, tally.refused) = (tally.count + 1, tally.refused + u64::from(refused));
        true
    }

    /// With the examples that the shard's `quality` has kept.
    pub(crate) fn with_examples(&self, quality: &Quality) -> Self {
        let mut faults = self.clone();
        for (fault, tally) in &mut faults.0 {
            let examples = quality.problems.get(fault).into_iter().flat_map(placed);
            tally.examples = examples.filter(|(_, example)| example.order.is_some()).collect();
        }
        faults
    }

    /// Adds the other shards' faults to `quality`, which has counted their events as applied.
    pub(crate) fn merge(others: Vec<Self>, quality: &mut Quality) {
        let mut examples: BTreeMap<Fault, Vec<_>> =
            quality.problems.iter().map(|(&fault, problem)| (fault, placed(problem).collect())).collect();
        for (fault, tally) in others.into_iter().flat_map(|faults| faults.0) {
            let problem = quality.problems.entry(fault).or_default();
            (problem.count, problem.refused) = (problem.count + tally.count, problem.refused + tally.refused);
            quality.events_applied = quality.events_applied.saturating_sub(tally.refused);
            quality.events_refused += tally.refused;
            examples.entry(fault).or_default().extend(tally.examples);
        }
        for (fault, mut examples) in examples {
            // A session's end finds the faults of several books at once, in order of symbol.
            examples.sort_by_cached_key(|(before, Example { order, symbol, .. })| {
                (*before, order.is_none(), *order, symbol.clone())
            });
            let first = examples.into_iter().take(MAX_EXAMPLES);
            quality.problems.entry(fault).or_default().examples =
                first.map(|(_, example)| Example { order: None, ..example }).collect();
        }
    }
}

fn placed(problem: &Problem) -> impl Iterator<Item = (usize, Example)> {
    problem.examples.iter().scan(0, |common, example| {
        let before = *common;
        *common += usize::from(example.order.is_none());
        Some((before, example.clone()))
    })
}
