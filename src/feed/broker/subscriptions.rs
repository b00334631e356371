//! What one connection has asked for, and what has come of it.

use std::time::Duration;

use super::market::{Market, Topic};
use crate::error::Result;
use crate::event::Instrument;

const LONGEST_PAUSE_S: u64 = 60;

/// A bond as a provider knows it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticker {
    pub(crate) symbol: String,
    pub(crate) board: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// It is to be asked for from this time on, unless it has been refused today.
    Due(Duration),
    Asked,
    Active,
    /// Its bond is no longer wanted, so its messages are passed over.
    Dropped,
}

pub(super) struct Subscription {
    pub(super) ticker: Ticker,
    pub(super) bond: Instrument,
    pub(super) topic: Topic,
    pub(super) stage: Stage,
    /// In a row.
    pub(super) failures: u32,
    /// It began later than the connection's others.
    pub(super) is_late: bool,
}

/// Each keeps its index for as long as the connection lasts.
#[derive(Default)]
pub(crate) struct Subscriptions {
    pub(super) all: Vec<Subscription>,
}

impl Subscriptions {
    /// From now on the connection is for these bonds. Those that it has already are not disturbed.
    pub(crate) fn follow(&mut self, wanted: &[Ticker], market: &mut Market) -> Result<()> {
        let is_late = !self.all.is_empty();
        for old in self.all.iter_mut().filter(|old| old.stage != Stage::Dropped) {
            if !wanted.contains(&old.ticker) {
                old.stage = Stage::Dropped;
                market.interrupt(old.bond);
            }
        }
        for ticker in wanted {
            if !self.kept().any(|old| old.ticker == *ticker) {
                let bond = market.list(&ticker.symbol, &ticker.board)?;
                self.all.extend(Topic::ALL.map(|topic| {
                    let (ticker, stage) = (ticker.clone(), Stage::Due(Duration::ZERO));
                    Subscription { ticker, bond, topic, stage, failures: 0, is_late }
                }));
            }
        }
        Ok(())
    }

    /// How many bonds send books or trades, and how many are wanted.
    pub(crate) fn bonds(&self) -> (usize, usize) {
        let sends = |it: &Subscription| it.stage == Stage::Active && it.topic != Topic::Status;
        let sending = self.all.chunks(Topic::ALL.len()).filter(|of_bond| of_bond.iter().any(sends));
        (sending.count(), self.kept().count() / Topic::ALL.len())
    }

    pub(super) fn kept(&self) -> impl Iterator<Item = &Subscription> {
        self.all.iter().filter(|it| it.stage != Stage::Dropped)
    }

    pub(super) fn due(&self, now: Duration, market: &Market) -> impl Iterator<Item = usize> {
        let is_due = move |it: &Subscription| {
            matches!(it.stage, Stage::Due(at) if at <= now) && !market.has_refused(it.bond, it.topic)
        };
        self.all.iter().enumerate().filter(move |(_, it)| is_due(it)).map(|(index, _)| index)
    }

    pub(super) fn interrupt(&self, market: &mut Market) {
        self.kept().for_each(|it| market.interrupt(it.bond));
    }
}

impl Subscription {
    pub(super) fn accept(&mut self) {
        (self.stage, self.failures) = (Stage::Active, 0);
    }

    /// Asks again after a pause that doubles.
    pub(super) fn retry(&mut self, cause: &str, now: Duration, market: &mut Market) {
        let pause = Duration::from_secs(2_u64.saturating_pow(self.failures).min(LONGEST_PAUSE_S));
        (self.stage, self.failures, self.is_late) = (Stage::Due(now + pause), self.failures + 1, true);
        market.count("retries");
        market.log(format!("a subscription failed with {cause}; asking again in {pause:?}"));
        self.stop(market);
    }

    pub(super) fn refuse(&mut self, cause: &str, market: &mut Market) {
        self.stage = Stage::Due(Duration::ZERO);
        market.refuse(self.bond, self.topic, cause);
        self.stop(market);
    }

    fn stop(&self, market: &mut Market) {
        if self.topic == Topic::Book {
            market.interrupt(self.bond);
        }
    }
}
