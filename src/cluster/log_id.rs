//! Tells a log from an earlier one of its name, in which the same places held other events.
//!
//! A log's id is the server's time of its first message, in nanoseconds. The stream's own time of
//! creation will not do: each replica has another, and shows it after a restart. As the first message
//! may expire, the bucket keeps a copy.

use std::time::SystemTime;

use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{LastRawMessageErrorKind, RawMessageError, Stream};

use super::tail::{Last, SubjectTail, Tail};
use super::{Broker, streams};
use crate::error::Result;
use crate::feed::wire::log_message;

/// `None` if the stream has no first message, not yet or no longer.
pub(super) async fn of_first_message(log: &Stream) -> Result<Option<u64>, RawMessageError> {
    match log.get_raw_message(1).await {
        Ok(message) => Ok(Some(message.time.unix_timestamp_nanos() as u64)),
        Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => Ok(None),
        Err(error) => Err(error),
    }
}

/// Every process gets the same. A log that has never had a message is given one with no rows.
pub(super) async fn find(broker: &Broker, log: &Stream) -> Result<u64> {
    let url = &broker.url;
    let (first, mut copy) = tokio::try_join!(
        begin(broker, log),
        SubjectTail::open(broker, streams::latest(url), streams::latest_key(url, "log"))
    )?;
    loop {
        let copied = match copy.read_last().await? {
            Last::At(id) => id.parse().ok(),
            Last::Nothing | Last::Lost => None,
        };
        let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        let id = first.or(copied).unwrap_or_else(now);
        let (from, to) = (copied.unwrap_or(0).to_string(), id.to_string());
        if from == to || copy.add(from, to.clone(), to.into_bytes()).await? {
            return Ok(id);
        }
    }
}

async fn begin(broker: &Broker, log: &Stream) -> Result<Option<u64>> {
    let mut retry = broker.retry(format!("begin the stream {}", log.cached_info().config.name));
    loop {
        let state = broker.stream(streams::events(&broker.url)).await?.cached_info().state.clone();
        if state.last_sequence == 0 {
            let empty = PublishMessage::build().payload(log_message([]).into());
            if let Err(error) = broker.store(broker.url.subject("events.start"), empty).await {
                retry.after(error.to_string()).await?;
            }
            continue;
        }
        match of_first_message(log).await {
            Ok(id) => return Ok(id),
            Err(error) => retry.after(error.to_string()).await?,
        }
    }
}
