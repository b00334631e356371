//! An ISS board, asked again and again.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ureq::Agent;
use ureq::http::Uri;

use super::state_files::{numbered_files, replace};
use super::{Backoff, Health, Intake, Link, Source, SourceOptions, State, is_loopback};
use crate::error::{ErrorKind, InFile, Result};
use crate::feed::wire::{Polled, Snapshots};
use crate::text::printable;

/// Another machine is never asked more often than this.
const POLITE_INTERVAL: Duration = Duration::from_secs(5);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);
const MAX_REPLY_BYTES: u64 = 64 << 20;

pub(crate) struct IssSource {
    /// The URL without its credentials and query.
    name: String,
    url: Uri,
    agent: Agent,
    interval: Duration,
    snapshots: Snapshots,
    stream: String,
    state: PathBuf,
}

struct Failure {
    cause: String,
    retry_after: Option<Duration>,
}

impl<E: std::error::Error> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { cause: printable(&error.to_string()), retry_after: None }
    }
}

impl IssSource {
    pub(crate) fn open(url: &Uri, options: &SourceOptions) -> Self {
        let host = url.host().unwrap_or_default();
        let port = url.port().map(|port| format!(":{port}")).unwrap_or_default();
        let name = format!("{}://{host}{port}{}", url.scheme_str().unwrap_or("http"), url.path());
        let interval = polite(options.poll_every, host);
        if interval > options.poll_every {
            tracing::warn!("{name} is another machine, so it is asked only every {interval:?}");
        }
        // This fails only if a provider is in place already.
        #[allow(
            deprecated,
            reason = "ring lacks post-quantum key exchange, but builds minutes faster, and the board is public"
        )]
        drop(rustls::crypto::ring::default_provider().install_default());
        let config = Agent::config_builder()
            .timeout_global(Some(options.poll_timeout))
            .http_status_as_error(false)
            .user_agent(concat!("bondtape/", env!("CARGO_PKG_VERSION")));
        let config = if is_loopback(host) { config.proxy(None) } else { config };
        Self {
            snapshots: Snapshots::new(&name, &options.read),
            // The same board on another host has the same totals.
            stream: format!("poll-{:08x}", crc32fast::hash(url.path().as_bytes())),
            name,
            url: url.clone(),
            agent: config.build().into(),
            interval,
            state: options.state.clone(),
        }
    }

    /// Reads again the last reply that the journal has, so that a restart does not take the day's
    /// totals for new trades.
    async fn read_saved_reply(&mut self, intake: &Intake, link: &Arc<Link>, seq: u64) -> Result<()> {
        let Some(last) = self.saved_replies()?.into_iter().filter(|&saved| saved <= seq).max() else {
            return Ok(());
        };
        let path = self.reply_path(last);
        if let Polled::News(mut batch) =
            self.snapshots.read_again(&std::fs::read(&path).in_file(&path)?).in_file(&path)?
        {
            batch.skip_rows(u64::MAX);
            intake.send(link, batch, seq).await;
        }
        // Earlier releases kept the reply alone.
        let path = self.totals_path(last);
        if path.exists() {
            self.snapshots.restore_totals(&std::fs::read(&path).in_file(&path)?).in_file(&path)?;
        }
        self.forget_all_but(last)
    }

    /// The file of the reply whose last row has the number `seq`.
    fn reply_path(&self, seq: u64) -> PathBuf {
        self.state.join(format!("{}-{seq}.json", self.stream))
    }

    /// The file of the totals as that reply left them.
    fn totals_path(&self, seq: u64) -> PathBuf {
        self.reply_path(seq).with_extension("totals")
    }

    fn save(&self, seq: u64, reply: &[u8]) -> Result<()> {
        replace(&self.totals_path(seq), &self.snapshots.totals())?;
        replace(&self.reply_path(seq), reply)
    }

    fn saved_replies(&self) -> Result<Vec<u64>> {
        numbered_files(&self.state, &format!("{}-", self.stream), ".json")
    }

    fn forget_all_but(&self, seq: u64) -> Result<()> {
        let totals = numbered_files(&self.state, &format!("{}-", self.stream), ".totals")?;
        let replies = self.saved_replies()?.into_iter().map(|saved| (saved, self.reply_path(saved)));
        let saved = replies.chain(totals.into_iter().map(|saved| (saved, self.totals_path(saved))));
        saved
            .filter(|&(saved, _)| saved != seq)
            .try_for_each(|(_, path)| std::fs::remove_file(&path).in_file(&path))
    }
}

impl Source for IssSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    async fn run(mut self, intake: Intake, health: Health) -> Result<()> {
        let (link, mut seq) = intake.open(Some(self.stream.clone())).await?;
        self.read_saved_reply(&intake, &link, seq).await?;
        let mut failures = 0;
        loop {
            health.count("polls", 1);
            let (agent, url) = (self.agent.clone(), self.url.clone());
            let reply = tokio::task::spawn_blocking(move || fetch(&agent, url))
                .await
                .map_err(|bug| ErrorKind::Internal.because(bug))?;
            let wait = match reply.and_then(|reply| Ok((self.snapshots.read(&reply)?, reply))) {
                Ok((polled, reply)) => {
                    let outcome = match polled {
                        Polled::News(batch) => {
                            health.count("events", batch.events.len() as u64);
                            seq += batch.rows();
                            tokio::task::block_in_place(|| self.save(seq, &reply))?;
                            intake.send(&link, batch, seq).await;
                            link.safe_through(seq).await?;
                            self.forget_all_but(seq)?;
                            "new"
                        }
                        Polled::Unchanged => "unchanged",
                        Polled::Stale => "stale",
                        Polled::Empty => "empty",
                    };
                    health.count(outcome, 1);
                    health.set(State::Up, format!("the last reply was {outcome}"));
                    failures = 0;
                    self.interval
                }
                Err(Failure { cause, retry_after }) => {
                    failures += 1;
                    let wait = backoff(self.interval).pause_or_asked(failures, retry_after);
                    tracing::warn!("{}: {cause}; asking again in {wait:?}", self.name);
                    health.count("failures", 1);
                    health.set(State::Down, cause);
                    wait
                }
            };
            tokio::time::sleep(wait).await;
        }
    }
}

fn fetch(agent: &Agent, url: Uri) -> Result<Vec<u8>, Failure> {
    let mut response = agent.get(url).call()?;
    if !response.status().is_success() {
        let seconds =
            response.headers().get("retry-after").and_then(|value| value.to_str().ok()?.parse().ok());
        let cause = format!("the server answered {}", response.status());
        return Err(Failure { cause, retry_after: seconds.map(Duration::from_secs) });
    }
    Ok(response.body_mut().with_config().limit(MAX_REPLY_BYTES).read_to_vec()?)
}

fn polite(interval: Duration, host: &str) -> Duration {
    if is_loopback(host) { interval } else { interval.max(POLITE_INTERVAL) }
}

/// The interval doubles with each failure in a row.
fn backoff(interval: Duration) -> Backoff {
    Backoff { first: interval.saturating_mul(2), longest: LONGEST_BACK_OFF.max(interval) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_this_machine_may_be_asked_often() {
        let intervals = ["127.0.0.1", "[::1]", "localhost", "iss.example"];
        assert_eq!(intervals.map(|host| polite(Duration::from_secs(1), host).as_secs()), [1, 1, 1, 5]);
    }

    #[test]
    fn failures_double_the_wait_up_to_five_minutes() {
        let wait_s = |failures, asked_s: Option<u64>| {
            backoff(Duration::from_secs(10))
                .pause_or_asked(failures, asked_s.map(Duration::from_secs))
                .as_secs()
        };
        assert_eq!([1, 2, 3, 5, 1000].map(|failures| wait_s(failures, None)), [20, 40, 80, 300, 300]);
        assert_eq!([1, 120, 9999].map(|asked_s| wait_s(1, Some(asked_s))), [20, 120, 300]);
        assert_eq!(
            backoff(Duration::from_secs(600)).pause(3).as_secs(),
            600,
            "never sooner than the interval"
        );
    }
}
