//! A NATS log of events as a source.

use std::time::{Duration, Instant};

use tokio::sync::watch;

use super::log::{Delivery, Log};
use super::url::NatsUrl;
use crate::engine::Shard;
use crate::error::{Error, ErrorKind, Result};
use crate::feed::wire::{LogPlace, LogReader};
use crate::live::Unprompted;
use crate::source::{Health, Intake, Source, State};

/// Starts the name under which a journal keeps its place in a log.
pub(super) const KEY_PREFIX: &str = "nats:";

/// What `live` is told about its part in a cluster.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Role {
    pub(crate) shard: Shard,
    /// No earlier message is read.
    pub(crate) start_at: Option<u64>,
    /// How long the log must have been seen to be quiet before a day may close on schedule.
    pub(crate) quiet_for: Duration,
}

/// A step that is due, if nothing follows this place in the log.
pub(super) type DueStep = Option<(LogPlace, Unprompted)>;

pub(super) struct LogSource {
    pub(super) url: NatsUrl,
    pub(super) log: Log,
    pub(super) role: Role,
    pub(super) due_step: watch::Receiver<DueStep>,
}

impl Source for LogSource {
    fn name(&self) -> String {
        self.url.to_string()
    }

    async fn run(mut self, intake: Intake, health: Health) -> Result<()> {
        let (link, saved) = intake.open(Some(self.key())).await?;
        let (after, mut sent) = (self.first_place(saved)?, LogPlace(saved));
        self.log.next = after.message();
        let (mut reader, mut quiet_since) =
            (LogReader::new(self.log.name().to_owned(), after), Instant::now());
        loop {
            match self.log.receive().await? {
                Delivery::Message(number, message) => {
                    for rows in reader.read(number, &message.payload)? {
                        health.count("events", rows.batch.events.len() as u64);
                        sent = LogPlace(rows.seq);
                        intake.send(&link, rows.batch, rows.seq).await;
                    }
                    health.count("messages", 1);
                    health.set(State::Up, format!("at message {number}"));
                    quiet_since = Instant::now();
                }
                Delivery::Nothing => {
                    health.set(State::Up, format!("read to its end, message {}", self.log.next - 1));
                    self.add_if_due(sent, quiet_since.elapsed()).await;
                }
                // The publisher is held up too, and gets time to come back.
                Delivery::Trouble(cause) => {
                    health.count("failures", 1);
                    health.set(State::Down, cause);
                    quiet_since = Instant::now();
                }
            }
            link.check()?;
        }
    }
}

impl LogSource {
    pub(super) fn key(&self) -> String {
        format!("{KEY_PREFIX}{}@{}", self.log.name(), self.log.id)
    }

    /// A start in the middle of a day would spoil that close, every later one, and those in a shared `--out`.
    fn first_place(&self, saved: u64) -> Result<LogPlace> {
        let (name, first, last) = (self.log.name(), self.log.next, self.log.last_when_opened());
        match (saved, self.role.start_at) {
            (_, Some(message)) if LogPlace::start_of(message) <= LogPlace(saved) => Ok(LogPlace(saved)),
            (_, Some(message)) if message > last + 1 => {
                Err(Error::new(format!("--start-at {message} is past the end of {name}, message {last}")))
            }
            (_, Some(message)) => Ok(LogPlace::start_of(message)),
            (0, None) if (2..=last).contains(&first) => Err(ErrorKind::Stored.because(format!(
                "{name} starts at message {first}, which may be in the middle of a day; give --start-at the first message of a day"
            ))),
            (0, None) => {
                if first > 1 {
                    tracing::warn!(
                        "{name} has been emptied: unless a day starts at message {first}, its close will be wrong"
                    );
                }
                Ok(LogPlace::start_of(first))
            }
            (_, None) => Ok(LogPlace(saved)),
        }
    }

    /// The step goes through the log, so that every process on it takes it at the same place. It counts
    /// only if the engine has had all that was `sent` to it.
    async fn add_if_due(&self, sent: LogPlace, quiet: Duration) {
        let due = *self.due_step.borrow();
        if let Some((_, step)) = due.filter(|&(place, _)| place == sent)
            && (quiet >= self.role.quiet_for || matches!(step, Unprompted::Decide(_)))
            && self.log.add_unprompted(&step.batch()).await
        {
            step.announce();
        }
    }
}
