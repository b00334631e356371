//! Sorts one process's updates into their subjects.

use chrono::{Datelike, NaiveDate};

use super::outbox::{Item, Outbox, QUEUE};
use super::tail::SubjectTail;
use super::{Broker, streams};
use crate::engine::{Shard, Update};
use crate::error::Result;
use crate::feed::wire::LogPlace;

pub(super) struct Sink {
    log: u64,
    liquidity: Outbox,
    curve: Outbox,
    latest_curve: Outbox,
    closes: Outbox,
    symbols_named: usize,
}

impl Sink {
    /// `log` is the id of the log of events. Each outbox must be run with its subject.
    pub(super) async fn open(
        broker: &Broker,
        shard: Shard,
        log: u64,
    ) -> Result<(Self, Vec<(Outbox, SubjectTail)>)> {
        let [liquidity, curve, latest_curve, closes] = [false, false, true, false].map(Outbox::new);
        let url = &broker.url;
        let updates = |rest: &str| (streams::updates(url), url.subject(format_args!("updates.{rest}")));
        let mut outboxes =
            vec![(&liquidity, updates(&format!("liquidity.{}", shard.token()))), (&closes, updates("close"))];
        if shard.has_curve() {
            let key = streams::latest_key(url, "curve");
            outboxes.extend([(&curve, updates("curve")), (&latest_curve, (streams::latest(url), key))]);
        }
        let mut senders = Vec::new();
        for (outbox, (config, subject)) in outboxes {
            senders.push((outbox.clone(), SubjectTail::open(broker, config, subject).await?));
        }
        Ok((Self { log, liquidity, curve, latest_curve, closes, symbols_named: 0 }, senders))
    }

    /// Queues the updates of the batch that ends at `place`. `symbols` are all so far, by number.
    pub(super) fn add(&mut self, place: LogPlace, updates: &[Update], symbols: &[String]) {
        if self.symbols_named < symbols.len() {
            self.liquidity.name_next_instruments(&symbols[self.symbols_named..]);
            self.symbols_named = symbols.len();
        }
        for (outbox, of_curve) in [(&self.liquidity, false), (&self.curve, true), (&self.latest_curve, true)]
        {
            let own = updates.iter().filter(|update| matches!(update, Update::Curve { .. }) == of_curve);
            outbox.add(self.log, place.0, own.cloned().map(Item::Update));
        }
    }

    pub(super) fn add_close(&self, date: NaiveDate) {
        let day = date.num_days_from_ce().unsigned_abs();
        self.closes.add(self.log, day.into(), std::iter::once(Item::Closed(date)));
    }

    pub(super) fn is_full(&self) -> bool {
        self.outboxes().iter().any(|outbox| outbox.waiting() >= QUEUE)
    }

    pub(super) async fn has_room(&self) {
        self.until_fewer_than(QUEUE).await;
    }

    /// Waits until every update so far is in its stream, whoever has put it there.
    pub(super) async fn is_published(&self) {
        self.until_fewer_than(1).await;
    }

    async fn until_fewer_than(&self, count: usize) {
        for outbox in self.outboxes() {
            outbox.until_fewer_than(count).await;
        }
    }

    fn outboxes(&self) -> [&Outbox; 4] {
        [&self.liquidity, &self.curve, &self.latest_curve, &self.closes]
    }
}
