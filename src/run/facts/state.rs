//! What a driver remembers in order to take new facts.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::value::Facts;
use crate::feed::Note;
use crate::feed::journal::StoredFacts;

/// Only a driver that follows a journal's facts has one.
#[derive(Default)]
pub(in crate::run) struct Following {
    pub(super) latest: Option<StoredFacts>,
    /// They hold whole from the next day that opens.
    pub(super) next: Option<Box<Facts>>,
    /// What the feed has said of bonds and of sessions, which is said again to new facts.
    terms: BTreeMap<String, Note>,
    sessions: BTreeMap<NaiveDate, Note>,
}

impl Following {
    pub(in crate::run) fn hear(&mut self, note: &Note) {
        match note {
            Note::Terms(_, bond) => drop(self.terms.insert(bond.symbol.clone(), note.clone())),
            Note::Session { date, .. } => drop(self.sessions.insert(*date, note.clone())),
            _ => {}
        }
    }

    pub(super) fn heard(&self) -> Vec<Note> {
        self.terms.values().chain(self.sessions.values()).cloned().collect()
    }

    pub(in crate::run) fn has_next(&self) -> bool {
        self.next.is_some()
    }

    /// Goes on after a checkpoint, at a place in the journal that carries `notes`.
    pub(in crate::run) fn restore(
        &mut self,
        notes: impl Iterator<Item = Note>,
        has_next: bool,
    ) -> crate::error::Result<()> {
        for note in notes {
            self.hear(&note);
            if let Note::Facts(stored) = note {
                self.next = has_next.then(|| Facts::open(&stored).map(Box::new)).transpose()?;
                self.latest = Some(*stored);
            }
        }
        Ok(())
    }
}
