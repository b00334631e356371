//! What a session needs in order to outlive its process, and to close a day without waiting.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::closer::Ended;
use super::driver::Position;
use super::recorder::Recorder;
use super::shard::{Exchange, Share, SharedDay};
use super::watch::WatchedDay;
use super::{Session, Topics, UpdateStream};
use crate::close::products::ProductReference;
use crate::close::{CloseFolder, History, Quality};
use crate::curve::Curve;
use crate::engine::{DayResult, Engine, Shard, Update};
use crate::error::Result;
use crate::event::Timestamp;
use crate::feed::Note;

/// A session between two batches, without its engine.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Saved {
    history: History,
    quality: Quality,
    early_faults: Quality,
    #[serde(rename = "place")]
    last_row: Option<(PathBuf, u64)>,
    origin: Option<(PathBuf, PathBuf)>,
    #[serde(default)]
    ended: Option<Ended>,
    #[serde(default)]
    share: Option<SharedDay>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    watched: Option<WatchedDay>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    in_force: Option<InForce>,
}

/// What the open day has of a journal's facts, besides what its engine has.
#[derive(Debug, Serialize, Deserialize)]
struct InForce {
    given_terms: BTreeSet<String>,
    published: BTreeMap<NaiveDate, Curve>,
    reference: ProductReference,
    topics: Topics,
    /// Whether the journal's latest facts wait for the next day.
    has_next: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    given: Option<(NaiveDate, Curve)>,
}

impl Session {
    /// Of the open day, or of the last if none is open.
    pub(crate) fn quality(&self) -> &Quality {
        &self.recorder.faults.quality
    }

    /// The last day, from its end until the next one opens.
    pub(crate) fn ended_day(&self) -> Option<&DayResult> {
        self.recorder.closer.ended.as_ref().map(|ended| &ended.day)
    }

    pub(crate) fn folder(&self) -> &CloseFolder {
        self.recorder.closer.ledger.folder.as_ref().expect("a service always has an output folder")
    }

    /// From now on a journal's facts win over those that it was given.
    pub(crate) fn follow_facts(&mut self) {
        self.driver.following.get_or_insert_default();
    }

    /// It must come before the first batch.
    pub(crate) fn become_shard(&mut self, shard: Shard, exchange: Exchange) {
        self.recorder.share = Some(Box::new(Share::new(shard, exchange, &self.driver.engine)));
    }

    /// Before the first batch, a checksum of the settings, terms, curves and shard that it was given.
    pub(crate) fn setup_checksum(&self) -> u32 {
        let shard = self.recorder.share.as_ref().map(|share| share.shard.to_string());
        let rest = rmp_serde::to_vec_named(&(&self.driver.start, shard)).expect("every length is known");
        crc32fast::hash(&[self.driver.engine.to_bytes(), rest].concat())
    }

    /// Starts the stream of updates in the middle of a run that has named `symbols`.
    pub(crate) fn stream_updates(&mut self, mut updates: Option<UpdateStream>, symbols: &[String]) {
        if self.recorder.updates.as_ref().is_some_and(|old| old.copies.is_some()) {
            updates.get_or_insert_with(UpdateStream::without_file).copies = Some(Vec::new());
        }
        if let Some(updates) = &mut updates {
            symbols.iter().for_each(|symbol| updates.name_next_instrument(symbol));
        }

        self.recorder.updates = updates;
    }

    /// The engine, and the updates that it has given since these were last emptied. They are kept
    /// from the first call on.
    pub(crate) fn update_copies(&mut self) -> (&Engine, &mut Vec<Update>) {
        let updates = self.recorder.updates.get_or_insert_with(UpdateStream::without_file);
        (&self.driver.engine, updates.copies.get_or_insert_default())
    }

    /// Writes the close of a day that has ended, unless it is written and nothing has come too
    /// late for it since. True if it wrote.
    pub(crate) fn write_close_now(&mut self) -> Result<bool> {
        self.recorder.merge_if_ended(&mut self.driver.engine)?;
        self.recorder.closer.write_early(&self.driver.engine, &self.recorder.faults.quality)
    }

    /// Its state and its engine's, once it has had an event, and while no row is held.
    pub(crate) fn save(&self) -> Option<(Saved, Vec<u8>)> {
        let (Recorder { faults, closer, share, .. }, position) = (&self.recorder, &self.driver.position);
        let as_text = |path: &Path| PathBuf::from(path.display().to_string());
        let saved = Saved {
            history: closer.ledger.history.clone(),
            quality: faults.quality.clone(),
            early_faults: faults.early.clone(),
            last_row: position.last_row.as_ref().map(|(file, line)| (as_text(file), *line)),
            origin: position.origin.as_ref().map(|(journal, file)| (as_text(journal), as_text(file))),
            ended: closer.ended.clone(),
            share: share.as_ref().map(|share| share.day.clone()),
            watched: self.recorder.watch.as_ref().map(|watch| watch.day.clone()),
            in_force: self.driver.following.as_ref().map(|following| InForce {
                given_terms: self.driver.given_terms.clone(),
                published: closer.ledger.published.clone(),
                reference: closer.ledger.reference.clone(),
                topics: self.recorder.topics,
                has_next: following.has_next(),
                given: closer.ledger.given,
            }),
        };
        (self.driver.start.is_none() && self.driver.jump().is_none())
            .then(|| (saved, self.driver.engine.to_bytes()))
    }

    /// `carried` is what the journal carries at the place where it was saved.
    pub(crate) fn restore(
        &mut self,
        saved: Saved,
        mut engine: Engine,
        carried: impl Iterator<Item = Note>,
    ) -> Result<()> {
        self.recorder.topics =
            saved.in_force.as_ref().map_or(self.recorder.topics, |in_force| in_force.topics);
        engine.stream_liquidity(self.recorder.streams_liquidity());
        let Recorder { watch, faults, closer, share, .. } = &mut self.recorder;
        if let Some((watch, day)) = watch.as_mut().zip(saved.watched) {
            watch.day = day;
        }
        if let Some((share, day)) = share.as_mut().zip(saved.share) {
            share.go_on_with(day, &engine);
        }
        (faults.quality, faults.early) = (saved.quality, saved.early_faults);
        (closer.ledger.history, closer.ended) = (saved.history, saved.ended);
        (self.driver.engine, self.driver.start) = (engine, None);
        self.driver.position = Position {
            last_row: saved.last_row.map(|(file, line)| (file.into(), line)),
            origin: saved.origin.map(|(journal, file)| (journal.into(), file.into())),
        };
        let Some(following) = &mut self.driver.following else { return Ok(()) };
        following.restore(carried, saved.in_force.as_ref().is_some_and(|in_force| in_force.has_next))?;
        if let Some(InForce { given_terms, published, reference, given, .. }) = saved.in_force {
            closer.ledger.given = given;
            self.driver.given_terms = given_terms;
            (closer.ledger.published, closer.ledger.reference) = (published, reference);
        }
        Ok(())
    }

    /// Makes a new session go on from the output folder's close of `date`, and from the time then `believed`.
    pub(crate) fn resume_after(&mut self, date: NaiveDate, believed: Option<Timestamp>) {
        self.driver.resumed_at = believed.unwrap_or(Timestamp::MIN);
        let folder = self.folder().clone();
        self.driver.engine.resume_after(date);
        self.driver.start.iter_mut().for_each(|start| start.resume_after(date, folder.clone()));
    }
}
