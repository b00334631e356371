//! The end of one subject, where each thing is added once and in order.
//!
//! A message says in a header how far the subject has come with it, and the server stores it only if
//! the subject still ends as its writer last saw it. One message is in flight at a time. So a writer
//! that is in any doubt looks at the last message, and goes on from there.

use std::time::{Duration, Instant};

use async_nats::jetstream::ErrorCode;
use async_nats::jetstream::context::PublishErrorKind;
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{Config, LastRawMessageErrorKind, Stream};

use super::Broker;
use crate::error::Result;
use crate::source::Retry;

const POSITION: &str = "Bondtape-Position";
/// A new leader may answer before it has applied all that the last one acknowledged.
pub(super) const LEADER_LAG: Duration = Duration::from_secs(10);

#[derive(Debug)]
pub(super) enum Last {
    At(String),
    /// No message of ours, or none that the stream still keeps.
    Nothing,
    /// The stream no longer has what it acknowledged.
    Lost,
}

pub(super) trait Tail {
    /// How long a writer leaves the subject to another that is adding to it.
    const YIELD: Duration;

    fn max_bytes(&self) -> usize;

    fn read_last(&mut self) -> impl Future<Output = Result<Last>> + Send;

    /// Of the message that [`Self::read_last`] last found.
    fn body(&self) -> &[u8];

    /// Adds what takes the subject from the position `from` to `to`. False if it may not have, and
    /// then [`Self::read_last`] must come next.
    fn add(&mut self, from: String, to: String, body: Vec<u8>) -> impl Future<Output = Result<bool>> + Send;
}

pub(super) struct SubjectTail {
    broker: Broker,
    config: Config,
    stream: Stream,
    subject: String,
    /// The stream's number of the subject's last message, or 0.
    sequence: u64,
    body: Vec<u8>,
    /// It starts afresh whenever the subject moves, whoever has moved it.
    retry: Retry,
}

impl SubjectTail {
    pub(super) async fn open(broker: &Broker, config: Config, subject: String) -> Result<Self> {
        let (stream, retry) =
            (broker.stream(config.clone()).await?, broker.retry(format!("publish to {subject}")));
        Ok(Self { broker: broker.clone(), config, stream, subject, sequence: 0, body: Vec::new(), retry })
    }

    /// The last message's number and position.
    async fn last(&mut self) -> Result<(u64, Last)> {
        let mut retry = self.broker.retry(format!("publish to {}", self.subject));
        loop {
            let error = match self.stream.get_last_raw_message_by_subject(&self.subject).await {
                Ok(message) => {
                    let position = message.headers.get(POSITION).map(ToString::to_string);
                    self.body = message.payload.into();
                    return Ok((message.sequence, position.map_or(Last::Nothing, Last::At)));
                }
                Err(error) => error,
            };
            match error.kind() {
                LastRawMessageErrorKind::NoMessageFound => return Ok((0, Last::Nothing)),
                LastRawMessageErrorKind::JetStream(cause)
                    if cause.error_code() == ErrorCode::STREAM_NOT_FOUND =>
                {
                    self.broker.stream(self.config.clone()).await?;
                }
                _ => {}
            }
            retry.after(error.to_string()).await?;
        }
    }
}

impl Tail for SubjectTail {
    const YIELD: Duration = Duration::from_millis(100);

    fn max_bytes(&self) -> usize {
        self.broker.max_body_bytes(&self.stream, &self.subject)
    }

    async fn read_last(&mut self) -> Result<Last> {
        let started = Instant::now();
        loop {
            let (sequence, mut last) = self.last().await?;
            if sequence > self.sequence {
                self.retry.succeeded();
            } else if sequence < self.sequence {
                let stream = self.broker.stream(self.config.clone()).await?;
                if stream.cached_info().state.first_sequence > self.sequence {
                    // It has only grown too old to be kept.
                } else if started.elapsed() < LEADER_LAG {
                    self.retry.after("the stream lacks what it acknowledged".to_owned()).await?;
                    continue;
                } else {
                    last = Last::Lost;
                }
            }
            self.sequence = sequence;
            return Ok(last);
        }
    }

    fn body(&self) -> &[u8] {
        &self.body
    }

    async fn add(&mut self, from: String, to: String, body: Vec<u8>) -> Result<bool> {
        let message = PublishMessage::build()
            .payload(body.into())
            .header(POSITION, to)
            // Two writers that go on from one position give one id, however they cut what follows.
            .message_id(format!("{} {from}", self.subject))
            .expected_last_subject_sequence(self.sequence);
        let cause = match self.broker.store(self.subject.clone(), message).await {
            Ok(ack) if ack.duplicate => "the server takes the message for a repeat".to_owned(),
            Ok(ack) => {
                self.sequence = ack.sequence;
                self.retry.succeeded();
                return Ok(true);
            }
            Err(error) if error.kind() == PublishErrorKind::MaxPayloadExceeded => {
                return Err(self.retry.give_up(error));
            }
            Err(error) => error.to_string(),
        };
        self.retry.after(cause).await.map(|()| false)
    }
}
