//! What the journals among a run's inputs say of the service's files.

use super::Inputs;
use super::input::Input;
use crate::feed::format::Format;
use crate::feed::journal::{StoredFacts, facts_in};
use crate::table;

pub(crate) struct Journalled {
    pub(crate) first: StoredFacts,
    /// False if a journal of an earlier release, which has no facts, comes before them.
    pub(crate) is_from_start: bool,
    /// Of a pipe, only the start is known.
    pub(crate) has_change: bool,
}

impl Inputs {
    /// Looks through the journals for their facts. It must come before the first batch.
    pub(crate) fn journalled(&self) -> Option<Journalled> {
        let journals = self.merge.waiting.iter().filter(|input| matches!(input.format, Format::Journal));
        let by_journal = Vec::from_iter(journals.map(facts_of));
        let is_from_start = !by_journal.first()?.is_empty();
        let mut all = by_journal.into_iter().flatten();
        let first = all.next()?;
        Some(Journalled { has_change: all.any(|later| !later.is_same(&first)), first, is_from_start })
    }

    /// Leaves the journals' facts in the batches. They are otherwise dropped, since they are no other
    /// service's to take.
    pub(crate) fn keep_facts(&mut self) {
        self.keeps_facts = true;
    }
}

fn facts_of(input: &Input) -> Vec<StoredFacts> {
    match &input.pipe {
        Some(start) => facts_in(start.bytes()),
        None => table::open(&input.path).map(facts_in).unwrap_or_default(),
    }
}
