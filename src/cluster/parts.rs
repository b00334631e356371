//! Where shards leave their parts of a day's close for each other.

use std::collections::BTreeMap;
use std::time::Duration;

use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{LastRawMessageErrorKind, Stream};
use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Broker, streams};
use crate::engine::Shard;
use crate::error::Result;
use crate::source::Backoff;

const BACKOFF: Backoff = Backoff { first: Duration::from_millis(10), longest: Duration::from_millis(250) };

/// The message on `NAME.parts.DATE.SHARD`, as JSON. It is written after the pieces that it counts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Label {
    /// The id of the log of events.
    log: u64,
    /// The same for all parts that belong together.
    day_checksum: u32,
    checksum: u32,
    pieces: usize,
}

pub(super) struct Parts {
    broker: Broker,
    stream: Stream,
    shard: Shard,
    log: u64,
}

impl Parts {
    pub(super) async fn open(broker: &Broker, shard: Shard, log: u64) -> Result<Self> {
        let stream = broker.stream(streams::parts(&broker.url)).await?;
        Ok(Self { broker: broker.clone(), stream, shard, log })
    }

    /// Leaves `own`, and waits for the parts of all other shards. Meanwhile `on_wait` is told again
    /// and again what is missing.
    pub(super) async fn exchange(
        &self,
        date: NaiveDate,
        day_checksum: u32,
        own: &[u8],
        mut on_wait: impl FnMut(String),
    ) -> Result<Vec<Vec<u8>>> {
        let subject = |shard: Shard| self.broker.url.subject(format_args!("parts.{date}.{}", shard.token()));
        let (mut parts, mut rounds) = (BTreeMap::new(), 0_u32);
        loop {
            // Ours may have been purged while we wait.
            if rounds == 0 || self.get(&subject(self.shard)).await?.is_none() {
                self.leave(&subject(self.shard), day_checksum, own).await?;
            }
            let mut missing = Vec::new();
            for shard in Vec::from_iter(self.shard.others().filter(|shard| !parts.contains_key(shard))) {
                match self.fetch(&subject(shard), day_checksum).await? {
                    Ok(part) => drop(parts.insert(shard, part)),
                    Err(why) => missing.push(format!("shard {shard}{why}")),
                }
            }
            if missing.is_empty() {
                return Ok(parts.into_values().collect());
            }
            on_wait(format!("the close of {date} waits for {}", missing.join(", ")));
            rounds = rounds.saturating_add(1);
            tokio::time::sleep(BACKOFF.pause(rounds)).await;
        }
    }

    /// A standby leaves the same messages again, each in place of its like.
    async fn leave(&self, subject: &str, day_checksum: u32, part: &[u8]) -> Result<()> {
        let pieces = part.chunks(self.broker.max_body_bytes(&self.stream, subject).max(1));
        let label =
            Label { log: self.log, day_checksum, checksum: crc32fast::hash(part), pieces: pieces.len() };
        for (at, piece) in pieces.enumerate() {
            self.put(&label.piece(subject, at), piece).await?;
        }
        self.put(subject, &serde_json::to_vec(&label).expect("every key is text")).await
    }

    /// The part, or what to say after the name of its shard.
    async fn fetch(&self, subject: &str, day_checksum: u32) -> Result<Result<Vec<u8>, &'static str>> {
        let label = self.get(subject).await?.and_then(|bytes| serde_json::from_slice::<Label>(&bytes).ok());
        let Some(label) = label.filter(|label| label.log == self.log) else { return Ok(Err("")) };
        if label.day_checksum != day_checksum {
            return Ok(Err(" (its part is from other settings, bonds, opening curve or events than ours)"));
        }
        let mut part = Vec::new();
        for at in 0..label.pieces {
            let Some(piece) = self.get(&label.piece(subject, at)).await? else { break };
            part.extend(piece);
        }
        Ok(if crc32fast::hash(&part) == label.checksum { Ok(part) } else { Err(" (its part is not whole)") })
    }

    async fn put(&self, subject: &str, body: &[u8]) -> Result<()> {
        let mut retry = self.broker.retry(format!("publish to {subject}"));
        let message = PublishMessage::build().payload(body.to_vec().into());
        while let Err(error) = self.broker.store(subject.to_owned(), message.clone()).await {
            retry.after(error.to_string()).await?;
            self.broker.stream(streams::parts(&self.broker.url)).await?;
        }
        Ok(())
    }

    async fn get(&self, subject: &str) -> Result<Option<Vec<u8>>> {
        let mut retry = self.broker.retry(format!("read {subject}"));
        loop {
            match self.stream.get_last_raw_message_by_subject(subject).await {
                Ok(message) => return Ok(Some(message.payload.into())),
                Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => return Ok(None),
                Err(error) => retry.after(error.to_string()).await?,
            }
            self.broker.stream(streams::parts(&self.broker.url)).await?;
        }
    }
}

impl Label {
    /// Pieces of another part of the same shard and day, or of another cut, never mix with these.
    fn piece(self, subject: &str, at: usize) -> String {
        format!("{subject}.{:08x}.{}of{}", self.checksum, at + 1, self.pieces)
    }
}
