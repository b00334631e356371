//! Brings a new session to where the journal ends.

use std::fmt::Display;
use std::fs::File;
use std::path::Path;
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::day_log::Writer;
use super::journal::{Place, create_file};
use super::reload::{first_head, is_unused};
use super::synced::Synced;
use super::unsettled::Unsettled;
use super::{Cluster, StateFolder};
use crate::error::{ErrorKind, InFile, Result};
use crate::feed::journal::{Carried, Records, facts_in};
use crate::feed::{Batch, Note};
use crate::run::{Facts, Session};
use crate::source::state_files::cannot_write;
use crate::store::{seam, sync_again};

/// Gives the journal's end, without any torn record. A `cluster` gets the updates again, in case some
/// were not published. With the `facts` that its files now hold, the session follows the journal's own.
pub(super) fn recover(
    session: &mut Session,
    mut cluster: Option<&mut Box<dyn Cluster>>,
    state: &StateFolder,
    log: &mut Writer,
    setup_checksum: u32,
    facts: Option<&Facts>,
) -> Result<(Place, Unsettled)> {
    let started = Instant::now();
    session.folder().remove_unfinished()?;
    facts.into_iter().for_each(|_| session.follow_facts());
    let pass_over = |cause: &dyn Display| {
        tracing::warn!("the checkpoint is not used, as {cause}; rebuilding the day from its journal");
    };
    let checkpoint = Checkpoint::read(&state.checkpoint(), setup_checksum, facts.is_some())
        .inspect_err(|cause| pass_over(cause))
        .unwrap_or_default();
    if checkpoint.as_ref().is_some_and(|checkpoint| checkpoint.state.is_none()) {
        pass_over(&"it is of version 1");
    }
    let last = state.journal_numbers()?.into_iter().max();
    if let Some(checkpoint) = checkpoint.as_ref().filter(|checkpoint| Some(checkpoint.place.number) > last) {
        let cause = "this journal is missing; restore it, or run `bondtape repair` to go on without it";
        return Err(ErrorKind::Stored.because(cause).in_file(state.journal(checkpoint.place.number)));
    }
    let number = last.unwrap_or(1);
    let path = state.journal(number);
    if last.is_none() || checkpoint.is_none() && is_unused(&path) {
        log.restart_after(None)?;
        return begin(session, state, number, facts);
    }
    // What is read here will be shown and acknowledged, though its writer may have died before the sync.
    let synced = Synced::read(&state.synced(), number);
    sync_again(&path, synced.unwrap_or(0)).map_err(|error| cannot_write(&path, &error))?;
    let mut records = open(&path).in_file(&path)?;
    let mut checkpoint = checkpoint.and_then(|checkpoint| placed_in(checkpoint, number, &path));
    let mut has_lost_log = false;
    if let Some(Checkpoint { state: saved, mark, .. }) = &mut checkpoint
        && let Some((_, engine)) = saved
        && let Err(cause) = log.resume(mark.take(), engine.last_closed())
    {
        pass_over(&cause);
        (*saved, has_lost_log) = (None, true);
    }
    let mut carried = match checkpoint {
        Some(Checkpoint { place, state: Some((saved, engine)), .. }) => {
            records.check_up_to(place.offset).in_file(&path)?;
            session.restore(saved, engine, place.carried.notes()).in_file(&path)?;
            place.carried
        }
        Some(Checkpoint { place, state: None, .. }) => {
            // An end that was acknowledged must not be cut off as a torn one.
            open(&path).and_then(|mut records| records.check_up_to(place.offset)).in_file(&path)?;
            // Or it would vouch for the log that is now written anew, whose sync may yet fail.
            if has_lost_log {
                seam::remove_file(&state.checkpoint()).in_file(state.checkpoint())?;
            }
            start_day(session, log, &mut records, &path)?
        }
        None => start_day(session, log, &mut records, &path)?,
    };
    let (mut events, mut offset, mut unsettled) = (0, records.offset, Unsettled::new(carried.clone()));
    while let Some(content) = next_record(&mut records, synced).in_file(&path)? {
        let before = cluster.as_ref().map(|cluster| cluster.place(&carried));
        let batch = carried.read_entry(content).in_file(&path)?;
        events += batch.events.len();
        session.feed(&batch)?;
        log.add(session.take_observed())?;
        if let Some(cluster) = &mut cluster {
            cluster.take_updates(
                session,
                Some(cluster.place(&carried)).filter(|&place| Some(place) != before),
            )?;
        }
        unsettled.push(std::mem::replace(&mut offset, records.offset), session.driver().fed, batch, &carried);
        // After a close, the sequencer must first begin the next file.
        let is_closed = session.engine().last_closed() > carried.last_closed;
        let driver = session.driver();
        while unsettled.pop(if is_closed { driver.day_end().events } else { driver.settled() }).is_some() {}
    }
    if let Some(synced) = synced.filter(|&synced| records.offset < synced) {
        tracing::error!(
            "{}: it ends at byte {}, and was acknowledged up to byte {synced}; the rest is lost unless its \
             source sends it again",
            path.display(),
            records.offset
        );
    }
    if facts.is_none() {
        (carried.facts, unsettled.carried.facts) = (None, None);
    }
    tracing::info!("recovered in {:.2?}, with {events} events from the journal", started.elapsed());
    Ok((Place { number, offset: records.offset, carried }, unsettled))
}

/// `checkpoint`, if it stands in the journal of this `number`. One of a close, at the end of the journal
/// before, stands at this one's head as well.
fn placed_in(checkpoint: Checkpoint, number: u64, path: &Path) -> Option<Checkpoint> {
    if checkpoint.place.number == number {
        return Some(checkpoint);
    }
    let (mut records, (_, engine)) = (open(path).ok()?, checkpoint.state.as_ref()?);
    let carried = records.head().ok()?;
    let is_of_close = engine.date().is_none() && engine.last_closed() == carried.last_closed;
    (is_of_close && checkpoint.place.number + 1 == number && carried.previous_bytes.is_none())
        .then_some(Checkpoint { place: Place { number, offset: records.offset, carried }, ..checkpoint })
}

/// Beyond what was `synced`, a power cut may have kept a later write and lost an earlier one. Nothing
/// after such a hole was acknowledged, so it is a torn end.
fn next_record(records: &mut Records<File>, synced: Option<u64>) -> Result<Option<&[u8]>> {
    let may_have_holes = synced.is_some_and(|synced| records.offset >= synced);
    match records.next() {
        Err(damage) if may_have_holes && damage.kind() == ErrorKind::Stored => Ok(None),
        next => next,
    }
}

/// A first journal, which starts from `facts`.
fn begin(
    session: &mut Session,
    state: &StateFolder,
    number: u64,
    facts: Option<&Facts>,
) -> Result<(Place, Unsettled)> {
    let mut carried = Carried::default();
    carried.facts = facts.map(|facts| first_head(facts, session.folder()));
    session.feed(&Batch::of_notes(state.journal(number).into(), carried.notes()))?;
    Ok((create_file(state, number, carried.clone())?, Unsettled::new(carried)))
}

/// Sets the session up as it was when this file was begun.
pub(super) fn start_day(
    session: &mut Session,
    log: &mut Writer,
    records: &mut Records<File>,
    path: &Path,
) -> Result<Carried> {
    let carried = records.head().in_file(path)?;
    if let Some(date) = carried.last_closed {
        if !session.folder().snapshots()?.iter().any(|&(closed, _)| closed == date) {
            let cause = "the state folder goes on from this close, which is missing; check --out, or run `bondtape repair` with it";
            return Err(ErrorKind::Stored.because(cause).in_file(session.folder().day(date)));
        }
        session.resume_after(date, carried.believed);
    }
    log.restart_after(carried.last_closed)?;
    // A journal that an earlier release began was rebuilt with the first facts that it has.
    let first = match carried.facts {
        None => facts_in(File::open(path).in_file(path)?).into_iter().next(),
        Some(_) => None,
    };
    let notes = first.map(|facts| Note::Facts(Box::new(facts))).into_iter().chain(carried.notes());
    session.feed(&Batch::of_notes(path.into(), notes)).in_file(path)?;
    Ok(carried)
}

pub(super) fn open(path: &Path) -> Result<Records<File>> {
    Records::new(File::open(path)?)
}
