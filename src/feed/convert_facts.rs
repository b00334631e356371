//! What a file of events can keep of a journal's facts: the terms.

use std::collections::BTreeMap;

use super::journal::StoredFacts;
use super::{Inputs, Note};
use crate::bond::Bond;
use crate::error::Result;
use crate::event::Instrument;

/// The terms that have been written.
#[derive(Default)]
pub(super) struct WrittenTerms(BTreeMap<String, Bond>);

impl WrittenTerms {
    /// Without a change, the service's own files say all that its journal does.
    pub(super) fn of(inputs: &mut Inputs, events_only: bool) -> Self {
        match inputs.journalled().map(|journalled| journalled.has_change) {
            None => {}
            Some(false) => tracing::info!(
                "the journal's terms, rates, calendar, base, curve and settings are left out: \
                 replay the events with the service's files"
            ),
            Some(true) => {
                inputs.keep_facts();
                let terms = if events_only { "terms" } else { "corrections to a bond within its day" };
                tracing::warn!(
                    "the journal holds a reload, and events cannot carry its {terms}, rates, calendar, base, \
                     curve or settings: only the journal itself replays to the service's results"
                );
            }
        }
        Self::default()
    }

    /// A note for each bond that is new or other in `facts`. It names the bond by its symbol alone.
    pub(super) fn news(&mut self, facts: &StoredFacts, wanted: &[String]) -> Result<Vec<Note>> {
        let mut bonds = facts.bonds()?;
        bonds.retain(|bond| wanted.is_empty() || wanted.contains(&bond.symbol));
        bonds.retain(|bond| self.0.insert(bond.symbol.clone(), bond.clone()).as_ref() != Some(bond));
        Ok(bonds.into_iter().map(|bond| Note::Terms(Instrument::default(), Box::new(bond))).collect())
    }
}
