//! A session as one of several shards. Each reads every event, and so keeps the same calendar and
//! counts the same rows, but has only its own books. At a day's end each gets the others' parts.

#[cfg(test)]
mod market;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Session, sort_into};
use crate::close::BookFaults;
use crate::curve::TradeLog;
use crate::engine::{DayPart, Engine, Shard};
use crate::error::{Error, Result};
use crate::event::{Action, Event, Fault};

/// A change to any type in [`Part`] needs a new one, and a file of it in `tests/fixtures/cluster`.
const PART_VERSION: u8 = 1;

/// Hands in this shard's part of a day, and waits for those of the others. Parts belong together
/// only if they have the same checksum, which is of the settings, the opening and the events.
pub(crate) type Exchange = Box<dyn FnMut(NaiveDate, u32, Vec<u8>) -> Result<Vec<Vec<u8>>> + Send>;

pub(super) struct Share {
    pub(super) shard: Shard,
    exchange: Exchange,
    /// Of the settings and the bonds that were given.
    setup_checksum: u32,
    pub(super) day: SharedDay,
    /// The log of trades as the day found it.
    earlier_trades: TradeLog,
    /// By instrument, so that an event costs no search.
    is_own: Vec<Option<bool>>,
}

/// What a checkpoint keeps of a share.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct SharedDay {
    base: BTreeSet<String>,
    opening_checksum: u32,
    /// Of all shards, since the day opened.
    events: u64,
    faults: BookFaults,
    awaits_merge: bool,
}

/// On the wire it is its version, then this as MessagePack in zstd.
#[derive(Debug, Serialize, Deserialize)]
struct Part {
    day: DayPart,
    faults: BookFaults,
}

impl Part {
    fn encode(&self) -> Result<Vec<u8>> {
        let (mut bytes, plain) = (vec![PART_VERSION], rmp_serde::to_vec_named(self).map_err(Error::new)?);
        zstd::stream::copy_encode(plain.as_slice(), &mut bytes, 1)?;
        Ok(bytes)
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let Some((&PART_VERSION, packed)) = bytes.split_first() else {
            return Err(Error::new("another shard's part is of another version; run one bondtape on all"));
        };
        let plain = zstd::decode_all(packed).map_err(Error::new);
        plain
            .and_then(|plain| rmp_serde::from_slice(&plain).map_err(Error::new))
            .map_err(|cause| Error::new(format!("another shard's part cannot be read: {cause}")))
    }
}

impl Share {
    /// For a fault that no other shard sees, the number of the day's events before it.
    pub(super) fn claim(&mut self, fault: Fault, refused: bool) -> Option<u64> {
        self.day.faults.claim(fault, refused).then_some(self.day.events)
    }

    pub(super) fn go_on_with(&mut self, day: SharedDay, engine: &Engine) {
        (self.day, self.earlier_trades, self.is_own) = (day, engine.openings().trades.clone(), Vec::new());
    }

    /// An event that touches no book is every shard's.
    #[inline]
    fn takes(&mut self, event: &Event, engine: &Engine) -> bool {
        if matches!(event.action, Action::Close) || !engine.keeps_book_of(event.instrument) {
            return true;
        }
        let at = event.instrument.index();
        if self.is_own.len() <= at {
            self.is_own.resize(at + 1, None);
        }
        *self.is_own[at]
            .get_or_insert_with(|| self.shard.takes(engine.symbol(event.instrument), &self.day.base))
    }
}

impl Session {
    /// It must come before the first batch.
    pub(crate) fn become_shard(&mut self, shard: Shard, exchange: Exchange) {
        self.share = Some(Box::new(Share {
            shard,
            exchange,
            setup_checksum: crc32fast::hash(&self.engine.to_bytes()),
            day: SharedDay::default(),
            earlier_trades: TradeLog::default(),
            is_own: Vec::new(),
        }));
    }

    pub(super) fn process_share(&mut self, events: &[Event], lines: &[u64], file: Arc<Path>) -> Result<()> {
        self.merge_if_ended()?;
        for (at, (event, &line)) in events.iter().zip(lines).enumerate() {
            if self.engine.is_of_next_day(event) {
                if let Some(&line_before) = lines[..at].last() {
                    self.place = Some((Arc::clone(&file), line_before));
                }
                self.turn_day(event)?;
            }
            let on_update = sort_into(&mut self.notices, &mut self.updates);
            if self.share.as_mut().is_none_or(|share| share.takes(event, &self.engine)) {
                self.engine.process(event, on_update);
            } else {
                self.engine.pass_time_of(event, on_update);
            }
            if self.notices.is_empty() && self.ended.is_none() && self.early_faults.events_read == 0 {
                self.quality.count_applied(1);
            } else {
                self.account_for(event, &file, line)?;
                self.merge_if_ended()?;
            }
            if let Some(share) = &mut self.share {
                share.day.events += u64::from(self.engine.date().is_some());
            }
        }
        self.place = lines.last().map(|&line| (file, line));
        Ok(())
    }

    /// One process closes a day and opens the next in one step. A shard must merge in between, as
    /// the next base may depend on every shard's trades, and whose `event` is depends on that base.
    #[cold]
    fn turn_day(&mut self, event: &Event) -> Result<()> {
        if let Some(day) = self.engine.close_day(sort_into(&mut self.notices, &mut self.updates)) {
            if let Some((file, line)) = self.place.clone() {
                self.take_notices(&file, line, None)?;
            }
            self.ended = Some(day);
            self.merge_if_ended()?;
        }
        self.engine.pass_time_of(event, drop);
        if let Some(share) = self.share.as_mut().filter(|_| self.engine.date().is_some()) {
            let (base, opening_checksum) = self.engine.share_day(share.shard);
            let day = SharedDay { base, opening_checksum, awaits_merge: true, ..SharedDay::default() };
            share.go_on_with(day, &self.engine);
        }
        Ok(())
    }

    /// It waits for the other shards.
    pub(super) fn merge_if_ended(&mut self) -> Result<()> {
        let (Some(share), Some(day)) = (&mut self.share, &mut self.ended) else { return Ok(()) };
        if !share.day.awaits_merge || self.engine.date().is_some() {
            return Ok(());
        }
        let faults = share.day.faults.with_examples(&self.quality);
        let own = Part { day: self.engine.part_of(day, share.shard), faults };
        let common = [share.setup_checksum.into(), share.day.opening_checksum.into(), share.day.events];
        let checksum = crc32fast::hash(common.map(u64::to_le_bytes).as_flattened());
        let others = (share.exchange)(day.date, checksum, own.encode()?)?;
        let others = others.iter().map(|bytes| Part::decode(bytes).map(|part| (part.day, part.faults)));
        let (days, faults) = others.collect::<Result<(Vec<_>, Vec<_>)>>()?;
        self.engine.merge(day, days, std::mem::take(&mut share.earlier_trades));
        BookFaults::merge(faults, &mut self.quality);
        share.day.awaits_merge = false;
        Ok(())
    }
}
