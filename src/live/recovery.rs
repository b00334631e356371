//! Brings a new session to where the journal ends.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Instant;

use super::checkpoint::Checkpoint;
use super::day_log::Writer;
use super::journal::{Place, create_file};
use super::unsettled::Unsettled;
use super::{Cluster, StateFolder};
use crate::error::{ErrorKind, InFile, Result};
use crate::feed::Batch;
use crate::feed::journal::{Carried, PREAMBLE_BYTES, check_preamble};
use crate::run::Session;
use crate::store::{Record, read_value};

const CHUNK_BYTES: u64 = 1 << 20;

/// Gives the journal's end, without any torn record. A `cluster` gets the updates again, in case some
/// were not published.
pub(super) fn recover(
    session: &mut Session,
    mut cluster: Option<&mut Box<dyn Cluster>>,
    state: &StateFolder,
    log: &mut Writer,
    setup_checksum: u32,
) -> Result<(Place, Unsettled)> {
    let started = Instant::now();
    session.folder().remove_unfinished()?;
    let pass_over = |cause: &dyn Display| {
        tracing::warn!("the checkpoint is not used, as {cause}; rebuilding the day from its journal");
    };
    let checkpoint = Checkpoint::read(&state.checkpoint(), setup_checksum)
        .inspect_err(|cause| pass_over(cause))
        .unwrap_or_default();
    if checkpoint.as_ref().is_some_and(|checkpoint| checkpoint.state.is_none()) {
        pass_over(&"it is of version 1");
    }
    let last = state.journal_numbers()?.into_iter().max();
    if let Some(checkpoint) = checkpoint.as_ref().filter(|checkpoint| Some(checkpoint.place.number) > last) {
        let cause = "this journal is missing; restore it, or remove the checkpoint to go on without it";
        return Err(ErrorKind::Stored.because(cause).in_file(state.journal(checkpoint.place.number)));
    }
    let Some(number) = last else {
        log.restart_after(None)?;
        return Ok((create_file(state, 1, Carried::default())?, Unsettled::new(Carried::default())));
    };
    let path = state.journal(number);
    let mut records = Records::open(&path).in_file(&path)?;
    let mut checkpoint = checkpoint.filter(|checkpoint| checkpoint.place.number == number);
    if let Some(Checkpoint { place, state: saved @ Some(_), mark }) = &mut checkpoint
        && let Err(cause) = log.resume(mark.take(), place.carried.last_closed)
    {
        pass_over(&cause);
        *saved = None;
    }
    let mut carried = match checkpoint {
        Some(Checkpoint { place, state: Some((saved, engine)), .. }) => {
            records.check_up_to(place.offset).in_file(&path)?;
            session.restore(saved, engine);
            place.carried
        }
        Some(Checkpoint { place, state: None, .. }) => {
            // An end that was acknowledged must not be cut off as a torn one.
            Records::open(&path).and_then(|mut records| records.check_up_to(place.offset)).in_file(&path)?;
            start_day(session, log, &mut records, &path)?
        }
        None => start_day(session, log, &mut records, &path)?,
    };
    let (mut events, mut offset, mut unsettled) = (0, records.offset, Unsettled::new(carried.clone()));
    while let Some(content) = records.next().in_file(&path)? {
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
    tracing::info!("recovered in {:.2?}, with {events} events from the journal", started.elapsed());
    Ok((Place { number, offset: records.offset, carried }, unsettled))
}

/// Sets the session up as it was when this file was begun.
fn start_day(session: &mut Session, log: &mut Writer, records: &mut Records, path: &Path) -> Result<Carried> {
    let head = records.next().and_then(|head| {
        head.ok_or_else(|| ErrorKind::Stored.because("the journal is corrupt at its start"))
    });
    let carried: Carried = head.and_then(read_value).in_file(path)?;
    if let Some(date) = carried.last_closed {
        if !session.folder().snapshots()?.iter().any(|&(closed, _)| closed == date) {
            let cause =
                "the state folder goes on from this close, which is missing; restore it, or check --out";
            return Err(ErrorKind::Stored.because(cause).in_file(session.folder().day(date)));
        }
        session.resume_after(date, carried.believed);
    }
    log.restart_after(carried.last_closed)?;
    session.feed(&Batch::of_notes(path.into(), carried.notes()))?;
    Ok(carried)
}

struct Records {
    file: File,
    buffer: Vec<u8>,
    used: usize,
    /// Of the next record in the file.
    offset: u64,
}

impl Records {
    fn open(path: &Path) -> Result<Self> {
        let (file, offset) = (File::open(path)?, PREAMBLE_BYTES as u64);
        let mut buffer = Vec::new();
        (&file).take(offset).read_to_end(&mut buffer)?;
        check_preamble(&buffer)?;
        Ok(Self { file, buffer, used: PREAMBLE_BYTES, offset })
    }

    fn next(&mut self) -> Result<Option<&[u8]>> {
        loop {
            if let Some((content, length)) = Record::next(&self.buffer[self.used..], self.offset)? {
                let content_bytes = content.len();
                (self.used, self.offset) = (self.used + length, self.offset + length as u64);
                return Ok(Some(&self.buffer[self.used - content_bytes..self.used]));
            }
            self.buffer.drain(..std::mem::take(&mut self.used));
            if (&self.file).take(CHUNK_BYTES).read_to_end(&mut self.buffer)? == 0 {
                return Ok(None);
            }
        }
    }

    /// The part that a checkpoint covers is not replayed, but a rebuild may need it one day.
    fn check_up_to(&mut self, offset: u64) -> Result<()> {
        while self.offset < offset && self.next()?.is_some() {}
        if self.offset != offset {
            let cause =
                format!("the journal is corrupt at byte {}: it was whole up to byte {offset}", self.offset);
            return Err(ErrorKind::Stored.because(cause));
        }
        Ok(())
    }
}
