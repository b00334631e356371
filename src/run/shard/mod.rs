//! A session as one of several shards. Each reads every event, and so keeps the same calendar and
//! counts the same rows, but has only its own books. At a day's end each gets the others' parts.

#[cfg(test)]
mod tests;
#[cfg(test)]
mod troubled_days;

use std::collections::BTreeSet;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::close::{BookFaults, Quality};
use crate::curve::TradeLog;
use crate::engine::{DayPart, DayResult, Engine, Shard};
use crate::error::{ErrorKind, Result};
use crate::event::{Action, Event, Fault};

/// A change to any type in [`Part`] needs a new one, and a file of it in `tests/fixtures/cluster`.
/// Version 1 lacks only fields that have defaults.
const PART_VERSION: u8 = 2;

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
        let (mut bytes, plain) =
            (vec![PART_VERSION], rmp_serde::to_vec_named(self).expect("every length is known"));
        zstd::stream::copy_encode(plain.as_slice(), &mut bytes, 1)?;
        Ok(bytes)
    }

    fn decode(bytes: &[u8]) -> Result<Self> {
        let Some((1..=PART_VERSION, packed)) = bytes.split_first() else {
            return Err(ErrorKind::Stored
                .because("another shard's part is of another version; run one bondtape on all"));
        };
        let plain = zstd::decode_all(packed).map_err(|error| error.to_string());
        plain.and_then(|plain| rmp_serde::from_slice(&plain).map_err(|error| error.to_string())).map_err(
            |cause| ErrorKind::Stored.because(format!("another shard's part cannot be read: {cause}")),
        )
    }
}

impl Share {
    /// `engine` must not have had an event.
    pub(super) fn new(shard: Shard, exchange: Exchange, engine: &Engine) -> Self {
        let (setup_checksum, (day, earlier_trades, is_own)) =
            (crc32fast::hash(&engine.to_bytes()), Default::default());
        Self { shard, exchange, setup_checksum, day, earlier_trades, is_own }
    }

    /// For a fault that no other shard sees, the number of the day's events before it.
    pub(super) fn claim(&mut self, fault: Fault, refused: bool) -> Option<u64> {
        self.day.faults.claim(fault, refused).then_some(self.day.events)
    }

    pub(super) fn go_on_with(&mut self, day: SharedDay, engine: &Engine) {
        (self.day, self.earlier_trades, self.is_own) = (day, engine.openings().trades.clone(), Vec::new());
    }

    /// An event that touches no book is every shard's.
    #[inline]
    pub(super) fn takes(&mut self, event: &Event, engine: &Engine) -> bool {
        if matches!(event.action, Action::Close | Action::PublishedCurve)
            || !engine.keeps_book_of(event.instrument)
        {
            return true;
        }
        let at = event.instrument.index();
        if self.is_own.len() <= at {
            self.is_own.resize(at + 1, None);
        }
        *self.is_own[at]
            .get_or_insert_with(|| self.shard.takes(engine.symbol(event.instrument), &self.day.base))
    }

    pub(super) fn count_event(&mut self, engine: &Engine) {
        self.day.events += u64::from(engine.date().is_some());
    }

    /// Takes its share of the day that `engine` has just opened, if it has.
    pub(super) fn open_day(&mut self, engine: &mut Engine) {
        if engine.date().is_some() {
            let (base, opening_checksum) = engine.share_day(self.shard);
            self.go_on_with(
                SharedDay { base, opening_checksum, awaits_merge: true, ..SharedDay::default() },
                engine,
            );
        }
    }

    /// Makes an ended `day` and its `quality` whole, unless they are. It waits for the other shards.
    pub(super) fn merge(
        &mut self,
        engine: &mut Engine,
        day: &mut DayResult,
        quality: &mut Quality,
    ) -> Result<()> {
        if !self.day.awaits_merge || engine.date().is_some() {
            return Ok(());
        }
        let own =
            Part { day: engine.part_of(day, self.shard), faults: self.day.faults.with_examples(quality) };
        let common = [self.setup_checksum.into(), self.day.opening_checksum.into(), self.day.events];
        let checksum = crc32fast::hash(common.map(u64::to_le_bytes).as_flattened());
        let others = (self.exchange)(day.date, checksum, own.encode()?)?;
        let others = others.iter().map(|bytes| Part::decode(bytes).map(|part| (part.day, part.faults)));
        let (days, faults) = others.collect::<Result<(Vec<_>, Vec<_>)>>()?;
        engine.merge(day, days, std::mem::take(&mut self.earlier_trades));
        BookFaults::merge(faults, quality);
        self.day.awaits_merge = false;
        Ok(())
    }
}
