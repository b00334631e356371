//! The work queue of days.
//!
//! ```text
//! replay --queue ──orders──▶ NAME-backfill ──▶ worker ──finished days──▶ NAME-backfill-store ──▶ final pass
//! ```
//!
//! A worker stores a day before it acknowledges the order, and both are named by the order's digest.
//! So a day is done at least once, and one that is done twice leaves the same bytes in the same place.

mod queuer;
mod store;
mod worker;

use std::collections::BTreeSet;
use std::fmt::Display;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, pull};
use async_nats::jetstream::stream::{
    Config, DiscardPolicy, LastRawMessageErrorKind, RetentionPolicy, Stream,
};
use tokio_stream::StreamExt;

pub(crate) use queuer::replay_on_workers;
pub(crate) use worker::Worker;

use super::Broker;
use crate::error::Result;

pub(crate) const DEFAULT_LEASE: Duration = Duration::from_secs(30);
/// A worker says this often that it is still at its day.
const HEARTBEAT: Duration = Duration::from_millis(500);
pub(crate) const SHORTEST_LEASE: Duration = HEARTBEAT.saturating_mul(4);
/// Orders and results that nobody has wanted for this long are dropped.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3600);
/// With the broker away for this long, a process that is meant to end gives up.
const PATIENCE: Duration = Duration::from_secs(60);
const CONSUMER: &str = "workers";

/// A stream whose messages are looked up by key. At the server's limit of storage, writes fail.
#[derive(Clone)]
struct Keyed {
    broker: Broker,
    stream: Stream,
    /// A key's subject is this, and then the key.
    prefix: String,
}

impl Keyed {
    async fn orders(broker: &Broker) -> Result<Self> {
        let config = Config { retention: RetentionPolicy::WorkQueue, ..Config::default() };
        Self::open(broker, "backfill", "backfill.days", config).await
    }

    async fn open(broker: &Broker, name: &str, subject: &str, config: Config) -> Result<Self> {
        let prefix = format!("{}.", broker.url.subject(subject));
        let config = Config {
            name: broker.url.stream_name(name),
            subjects: vec![format!("{prefix}>")],
            discard: DiscardPolicy::New,
            max_age: KEPT_FOR,
            ..config
        };
        Ok(Self { stream: broker.stream(config).await?, broker: broker.clone(), prefix })
    }

    fn subject(&self, key: &str) -> String {
        format!("{}{key}", self.prefix)
    }

    async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let subject = self.subject(key);
        retried(&self.broker, "read from the queue", || async {
            match self.stream.get_last_raw_message_by_subject(&subject).await {
                Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
                found => found.map(|message| Some(message.payload.into())),
            }
        })
        .await
    }

    async fn put(&self, key: &str, bytes: &[u8]) -> Result<()> {
        retried(&self.broker, "write to the queue", || async {
            let (subject, bytes) = (self.subject(key), bytes.to_vec().into());
            self.broker.jetstream.publish(subject, bytes).await?.await.map(drop)
        })
        .await
    }

    /// `pattern` may have wildcards, here and in [`Self::keys`].
    async fn remove(&self, pattern: &str) -> Result<()> {
        let purge = || async { self.stream.purge().filter(self.subject(pattern)).await.map(drop) };
        retried(&self.broker, "remove from the queue", purge).await
    }

    async fn keys(&self, pattern: &str) -> Result<BTreeSet<String>> {
        let subjects: Vec<_> = retried(&self.broker, "list the queue", || async {
            self.stream.info_with_subjects(self.subject(pattern)).await?.collect::<Result<_, _>>().await
        })
        .await?;
        Ok(subjects
            .iter()
            .filter_map(|(subject, _)| Some(subject.strip_prefix(&self.prefix)?.to_owned()))
            .collect())
    }
}

/// The one consumer that all workers share. An order goes out again after `lease` without a heartbeat.
fn consumer_config(lease: Duration) -> pull::Config {
    pull::Config {
        durable_name: Some(CONSUMER.to_owned()),
        ack_policy: AckPolicy::Explicit,
        ack_wait: lease,
        ..pull::Config::default()
    }
}

async fn retried<T, E: Display, Attempt: Future<Output = Result<T, E>>>(
    broker: &Broker,
    what: &str,
    attempt: impl Fn() -> Attempt,
) -> Result<T> {
    let mut retry = broker.retry(what);
    loop {
        match attempt().await.map_err(|error| error.to_string()) {
            Ok(value) => return Ok(value),
            Err(cause) => retry.after(cause).await?,
        }
    }
}
