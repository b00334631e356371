//! The facts that the service writes into its journal.

use std::fs::File;
use std::path::Path;

use chrono::NaiveDate;

use crate::close::{CloseFolder, Snapshot};
use crate::engine::Engine;
use crate::error::Result;
use crate::event::Timestamp;
use crate::feed::journal::{Carried, FACTS_FILE, Records, Squeezed, StoredFacts, facts_in};
use crate::feed::{Batch, Note};
use crate::live::StateFolder;
use crate::run::Facts;
use crate::source::Changes;

/// For the head of a state folder's first journal.
pub(in crate::live) fn first_head(facts: &Facts, folder: &CloseFolder) -> StoredFacts {
    let stored = facts.store(None);
    StoredFacts { close: (!stored.is_fresh).then(|| last_close(folder, NaiveDate::MAX)).flatten(), ..stored }
}

/// Puts the close of `date` into the `head` of the next journal, so that it replays on its own.
pub(in crate::live) fn carry_close(
    head: &mut Carried,
    folder: &CloseFolder,
    date: NaiveDate,
    believed: Timestamp,
) {
    if let Some(facts) = &mut head.facts {
        (facts.close, facts.believed) = (last_close(folder, date), Some(believed));
    }
}

/// The service itself can do without it, so a failure here is not one of the service's.
fn last_close(folder: &CloseFolder, until: NaiveDate) -> Option<Squeezed> {
    let (_, path) = folder.snapshots().ok()?.into_iter().rfind(|&(date, _)| date <= until)?;
    Some(Squeezed::new(&Snapshot::read(&path).ok()?))
}

/// The record that takes a journal from what it has `carried` to `facts`, if it needs one.
pub(in crate::live) fn change(
    facts: Facts,
    carried: &Carried,
    engine: &Engine,
    waits: bool,
) -> Result<(Option<Batch>, Changes)> {
    let (stored, changes) = match &carried.facts {
        Some(before) => facts.store_after(before, engine.date().or(engine.last_closed()))?,
        None => (facts.store(carried.last_closed), Changes::new()),
    };
    let note = Note::Facts(Box::new(StoredFacts { waits, ..stored }));
    let is_needed = carried.facts.is_none() || !changes.is_empty();
    Ok((is_needed.then(|| Batch::of_notes(Path::new(FACTS_FILE).into(), [note])), changes))
}

/// The latest facts of the journal, if it has any.
pub(crate) fn facts_in_force(state: &StateFolder) -> Option<Facts> {
    let journal = state.journal(state.journal_numbers().ok()?.into_iter().max()?);
    Facts::open(&facts_in(File::open(&journal).ok()?).pop().filter(|_| !is_unused(&journal))?).ok()
}

/// Whether a journal has nothing to go on from, so that its facts have never been in force.
pub(in crate::live) fn is_unused(path: &Path) -> bool {
    let read = || -> Result<bool> {
        let mut records = Records::new(File::open(path)?)?;
        Ok(records.head()?.last_closed.is_none() && records.next()?.is_none())
    };
    read().unwrap_or(false)
}
