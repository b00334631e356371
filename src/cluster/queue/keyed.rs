//! The streams of the queue, and the consumer that the workers share.

use std::collections::BTreeSet;
use std::time::Duration;

use async_nats::jetstream::consumer::{AckPolicy, pull};
use async_nats::jetstream::stream::{
    Config, DiscardPolicy, LastRawMessageErrorKind, RetentionPolicy, Stream,
};
use tokio_stream::StreamExt;

use crate::cluster::Broker;
use crate::error::Result;

pub(crate) const DEFAULT_LEASE: Duration = Duration::from_secs(30);
/// A worker says this often that it is still at its day.
pub(super) const HEARTBEAT: Duration = Duration::from_millis(500);
pub(crate) const SHORTEST_LEASE: Duration = HEARTBEAT.saturating_mul(4);
/// Orders and results that nobody has wanted for this long are dropped.
const KEPT_FOR: Duration = Duration::from_secs(7 * 24 * 3600);
/// With the broker away for this long, a process that is meant to end gives up.
pub(super) const PATIENCE: Duration = Duration::from_secs(60);
pub(super) const CONSUMER: &str = "workers";

/// Where a process says that the broker has no room for its write. No stream keeps this subject.
pub(super) const FULL_SUBJECT: &str = "backfill.full";

/// A stream whose messages are looked up by key. At the server's limit of storage, writes fail.
#[derive(Clone)]
pub(super) struct KeyedStream {
    pub(super) broker: Broker,
    pub(super) stream: Stream,
    /// A key's subject is this, and then the key.
    prefix: String,
}

impl KeyedStream {
    pub(super) async fn orders(broker: &Broker) -> Result<Self> {
        let config = Config { retention: RetentionPolicy::WorkQueue, ..Config::default() };
        Self::open(broker, "backfill", "backfill.days", config).await
    }

    pub(super) async fn open(broker: &Broker, name: &str, subject: &str, config: Config) -> Result<Self> {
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

    pub(super) async fn get(&self, key: &str) -> Result<Option<Vec<u8>>> {
        let subject = self.subject(key);
        self.broker
            .retry("read from the queue")
            .until_ok(|| async {
                match self.stream.get_last_raw_message_by_subject(&subject).await {
                    Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
                    found => found.map(|message| Some(message.payload.into())),
                }
            })
            .await
    }

    pub(super) async fn put(&self, key: &str, bytes: &[u8]) -> Result<()> {
        self.broker
            .retry("write to the queue")
            .until_ok(|| async {
                let (subject, bytes) = (self.subject(key), bytes.to_vec().into());
                let write = async { self.broker.jetstream.publish(subject, bytes).await?.await };
                let Err(cause) = write.await.map_err(|error| error.to_string()) else { return Ok(()) };
                if !is_lack_of_room(&cause) {
                    return Err(cause);
                }
                drop(
                    self.broker
                        .client
                        .publish(self.broker.url.subject(FULL_SUBJECT), cause.clone().into())
                        .await,
                );
                Err(format!("the broker is full: {cause}"))
            })
            .await
    }

    /// `pattern` may have wildcards, here and in [`Self::keys`].
    pub(super) async fn remove(&self, pattern: &str) -> Result<()> {
        let purge = || async { self.stream.purge().filter(self.subject(pattern)).await.map(drop) };
        self.broker.retry("remove from the queue").until_ok(purge).await
    }

    pub(super) async fn keys(&self, pattern: &str) -> Result<BTreeSet<String>> {
        let subjects: Vec<_> = self
            .broker
            .retry("list the queue")
            .until_ok(|| async {
                self.stream.info_with_subjects(self.subject(pattern)).await?.collect::<Result<_, _>>().await
            })
            .await?;
        Ok(subjects
            .iter()
            .filter_map(|(subject, _)| Some(subject.strip_prefix(&self.prefix)?.to_owned()))
            .collect())
    }
}

/// The server has several codes for its own limits and an account's, and only words for a stream's.
fn is_lack_of_room(cause: &str) -> bool {
    let signs =
        ["insufficient", "resource limits exceeded", "maximum bytes", "maximum messages", "no space left"];
    signs.iter().any(|sign| cause.contains(sign))
}

/// The one consumer that all workers share. An order goes out again after `lease` without a heartbeat.
pub(super) fn consumer_config(lease: Duration) -> pull::Config {
    pull::Config {
        durable_name: Some(CONSUMER.to_owned()),
        ack_policy: AckPolicy::Explicit,
        ack_wait: lease,
        ..pull::Config::default()
    }
}
