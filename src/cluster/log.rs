//! Reads the log of events in order, from a place that the reader itself remembers. The server's
//! consumer only carries messages: at any doubt it is dropped, and another starts at that place.

use std::time::{Duration, Instant};

use async_nats::jetstream::consumer::pull::{self, BatchConfig};
use async_nats::jetstream::consumer::{AckPolicy, DeliverPolicy, PullConsumer};
use async_nats::jetstream::message::PublishMessage;
use async_nats::jetstream::stream::{LastRawMessageErrorKind, Stream};
use async_nats::{StatusCode, Subscriber, jetstream};
use tokio_stream::StreamExt;

use super::connect::ANSWER_TIMEOUT;
use super::tail::LEADER_LAG;
use super::{Broker, log_id, streams};
use crate::error::{Error, ErrorKind, Result};
use crate::feed::Batch;
use crate::feed::wire::{Section, log_message};
use crate::source::Retry;

/// Messages asked for at a time, and so the most that wait in memory.
const PULL: usize = 32;
const PULL_EXPIRES: Duration = Duration::from_millis(500);
/// After so many empty pulls, we check that the consumer is not stuck on a replica that lags.
const IDLE_PULLS: u32 = 6;
/// The server removes a consumer that has not been asked for this long.
const CONSUMER_LIFE: Duration = Duration::from_secs(30);
pub(super) const HOW_TO_GO_ON: &str =
    "restore the stream, or go on without what is missing: give --start-at the next message to read";

pub(super) enum Delivery {
    Message(u64, async_nats::Message),
    /// Every message has been read.
    Nothing,
    /// It will be tried again.
    Trouble(String),
}

pub(super) struct Log {
    broker: Broker,
    stream: Stream,
    /// See [`log_id`].
    pub(super) id: u64,
    /// The message to give next.
    pub(super) next: u64,
    pulling: Option<Pulling>,
    short_since: Option<Instant>,
    retry: Retry,
}

struct Pulling {
    consumer: PullConsumer,
    inbox: String,
    messages: Subscriber,
    delivered: u64,
    /// Of the pull that is under way.
    awaited: usize,
    idle_pulls: u32,
}

enum Failure {
    Passing(String),
    Lasting(Error),
}

fn passing(cause: impl ToString) -> Failure {
    Failure::Passing(cause.to_string())
}

impl Log {
    /// It stands at the oldest message that the stream has.
    pub(super) async fn open(broker: &Broker) -> Result<Self> {
        // In a cluster each new stream must elect a leader, so the sink's are begun at the same time.
        let [events, updates, latest] =
            [streams::events, streams::updates, streams::latest].map(|of| broker.stream(of(&broker.url)));
        let (stream, ..) = tokio::try_join!(events, updates, latest)?;
        let id = log_id::find(broker, &stream).await?;
        let info = stream.cached_info();
        let (next, retry) =
            (info.state.first_sequence.max(1), broker.retry(format!("read {}", info.config.name)));
        Ok(Self { broker: broker.clone(), stream, id, next, pulling: None, short_since: None, retry })
    }

    pub(super) fn name(&self) -> &str {
        &self.stream.cached_info().config.name
    }

    /// A log that had no message has since been given its first.
    pub(super) fn last_when_opened(&self) -> u64 {
        self.stream.cached_info().state.last_sequence.max(1)
    }

    pub(super) async fn receive(&mut self) -> Result<Delivery> {
        match self.pull().await {
            Ok(delivery) => {
                self.retry.succeeded();
                Ok(delivery)
            }
            Err(Failure::Lasting(error)) => Err(error),
            Err(Failure::Passing(cause)) => {
                self.pulling = None;
                self.retry.after(cause.clone()).await.map(|()| Delivery::Trouble(cause))
            }
        }
    }

    /// Adds a step of our own, unless the log has a message that we have not read. That may be
    /// another process's, so nothing is made of a failure: while it is due, it is tried again.
    pub(super) async fn add_unprompted(&self, step: &Batch) -> bool {
        let (subject, last) = (self.broker.url.subject("events.schedule"), self.next - 1);
        let message = PublishMessage::build()
            .payload(log_message([&Section::of(step)]).into())
            .message_id(format!("{subject} {last}"))
            .expected_last_sequence(last);
        self.broker.store(subject, message).await.is_ok_and(|ack| !ack.duplicate)
    }

    async fn pull(&mut self) -> Result<Delivery, Failure> {
        let mut pulling = match self.pulling.take() {
            Some(pulling) => pulling,
            None => self.start().await?,
        };
        let delivery = loop {
            let Some((sequence, message)) = pulling.next(&self.broker).await? else {
                if pulling.idle_pulls % IDLE_PULLS == 0 && self.last_message().await? >= self.next {
                    pulling.idle_pulls += 1;
                    // It may only have come since the pull ended.
                    match pulling.next(&self.broker).await? {
                        Some((sequence, message)) if sequence == self.next => {
                            break Delivery::Message(sequence, message);
                        }
                        _ => return Err(self.missed().await),
                    }
                }
                break Delivery::Nothing;
            };
            // A replica that lags starts at its own end, which is before ours.
            match sequence.cmp(&self.next) {
                std::cmp::Ordering::Less => {}
                std::cmp::Ordering::Equal => break Delivery::Message(sequence, message),
                std::cmp::Ordering::Greater => return Err(self.missed().await),
            }
        };
        self.next += u64::from(matches!(delivery, Delivery::Message(..)));
        self.pulling = Some(pulling);
        Ok(delivery)
    }

    async fn start(&mut self) -> Result<Pulling, Failure> {
        self.check().await?;
        let config = pull::Config {
            deliver_policy: DeliverPolicy::ByStartSequence { start_sequence: self.next },
            ack_policy: AckPolicy::None,
            inactive_threshold: CONSUMER_LIFE,
            num_replicas: 1,
            memory_storage: true,
            ..pull::Config::default()
        };
        let consumer = self.stream.create_consumer(config).await.map_err(passing)?;
        let inbox = self.broker.client.new_inbox();
        let messages = self.broker.client.subscribe(inbox.clone()).await.map_err(passing)?;
        Ok(Pulling { consumer, inbox, messages, delivered: 0, awaited: 0, idle_pulls: 0 })
    }

    async fn last_message(&self) -> Result<u64, Failure> {
        Ok(self.stream.get_info().await.map_err(passing)?.state.last_sequence)
    }

    /// Checks that the stream is still the one that we read, and still has our place. Gives its last message.
    async fn check(&mut self) -> Result<u64, Failure> {
        let stream = self.broker.jetstream.get_stream(self.name()).await.map_err(passing)?;
        let (name, state) = (self.name(), &stream.cached_info().state);
        let (first, last, next) = (state.first_sequence, state.last_sequence, self.next);
        let id = log_id::of_first_message(&stream).await.map_err(passing)?;
        let cause = if id.is_some_and(|id| id != self.id) {
            format!("the stream {name} has been made anew")
        } else if first > next {
            format!("the stream {name} no longer has message {next}: it starts at {first}")
        } else if last + 1 < next {
            let cause = format!("the stream {name} ends at message {last}, and the next to read is {next}");
            if self.short_since.get_or_insert_with(Instant::now).elapsed() < LEADER_LAG {
                return Err(Failure::Passing(cause));
            }
            return Err(Failure::Lasting(
                ErrorKind::Stored.because(format!("{cause}: it has been made anew, or has lost its end")),
            ));
        } else {
            self.short_since = None;
            return Ok(last);
        };
        Err(Failure::Lasting(ErrorKind::Stored.because(format!("{cause}; {HOW_TO_GO_ON}"))))
    }

    /// The next message did not come, though the stream has got that far.
    async fn missed(&mut self) -> Failure {
        let (name, next) = (self.name().to_owned(), self.next);
        match self.check().await {
            Ok(last) if last >= next => {}
            Ok(_) => return passing("the stream's leader lags"),
            Err(failure) => return failure,
        }
        match self.stream.get_raw_message(next).await {
            Err(error) if error.kind() == LastRawMessageErrorKind::NoMessageFound => {
                Failure::Lasting(ErrorKind::Stored.because(format!(
                    "message {next} has been deleted from the stream {name}; {HOW_TO_GO_ON}"
                )))
            }
            _ => passing(format!("message {next} did not come")),
        }
    }
}

impl Pulling {
    /// `None` when a pull has run out.
    async fn next(&mut self, broker: &Broker) -> Result<Option<(u64, async_nats::Message)>, Failure> {
        let answer = async {
            if self.awaited == 0 {
                let pull = BatchConfig { batch: PULL, expires: Some(PULL_EXPIRES), ..BatchConfig::default() };
                self.consumer.request_batch(pull, self.inbox.clone().into()).await.map_err(passing)?;
                self.awaited = PULL;
            }
            self.messages.next().await.ok_or_else(|| passing("the connection is closed"))
        };
        let answer = tokio::time::timeout(PULL_EXPIRES + ANSWER_TIMEOUT, answer).await;
        let message = answer.map_err(|_| passing("the server does not answer"))??;
        match message.status {
            None => {}
            Some(StatusCode::TIMEOUT) => {
                (self.awaited, self.idle_pulls) = (0, self.idle_pulls.wrapping_add(1));
                return Ok(None);
            }
            Some(status) => return Err(passing(message.description.unwrap_or(format!("status {status}")))),
        }
        let message = jetstream::Message { message, context: broker.jetstream.clone() };
        let info = message.info().map_err(passing)?;
        (self.awaited, self.delivered, self.idle_pulls) = (self.awaited - 1, self.delivered + 1, 0);
        if info.consumer_sequence != self.delivered {
            return Err(passing("a message was lost on its way"));
        }
        Ok(Some((info.stream_sequence, message.message)))
    }
}
