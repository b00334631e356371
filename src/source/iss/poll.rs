//! A route of ISS, the board's or the curve's, asked again and again.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveDate;
use tokio::sync::watch;
use ureq::http::Uri;

use super::client::Client;
use super::delay::Delay;
use super::handover::Handover;
use super::renewal::{FeedDate, Renewal};
use super::saved::Saved;
use super::times::ReplyTimes;
use super::url::IssUrl;
use crate::error::{ErrorKind, InFile, Result};
use crate::event::Zone;
use crate::feed::wire::{Polled, Snapshots};
use crate::source::adapter::{Source, SourceOptions};
use crate::source::health::{Health, State};
use crate::source::http::{Failure, Trouble, without_login};
use crate::source::intake::{Intake, Link};
use crate::source::retry::Backoff;
use crate::source::token::is_loopback;

/// Another machine is never asked more often than this.
const POLITE_INTERVAL: Duration = Duration::from_secs(5);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(300);

pub(crate) struct IssSource {
    /// The URL without its credentials and query.
    name: String,
    url: Uri,
    client: Client,
    interval: Duration,
    snapshots: Snapshots,
    saved: Saved,
    delay: Delay,
    handover: Handover,
    state: PathBuf,
    zone: Zone,
    /// If the service renews its own terms.
    date: Option<FeedDate>,
    pairing: Pairing,
}

/// Before a day's first session, and on days off, the curve route still has the last close. By itself
/// it would open that day again, so it is passed over while it is older than the board.
enum Pairing {
    Board(watch::Sender<Option<NaiveDate>>),
    Follower(watch::Receiver<Option<NaiveDate>>),
}

/// A running source's way to the engine.
struct Outlet {
    intake: Intake,
    link: Arc<Link>,
    /// The number of the last row sent.
    seq: u64,
    health: Health,
}

impl IssSource {
    fn open(url: &Uri, options: &SourceOptions, pairing: Pairing) -> Result<Self> {
        let name = without_login(url);
        let interval = polite(options.poll_every, url.host().unwrap_or_default());
        if interval > options.poll_every {
            tracing::warn!("{name} is another machine, so it is asked only every {interval:?}");
        }
        Ok(Self {
            client: Client::new(url, &options.tls, options.poll_timeout, interval)?,
            snapshots: Snapshots::new(&name, &options.read),
            saved: Saved::new(&options.state, url),
            delay: Delay::new(&name, options.read.zone),
            handover: Handover::default(),
            state: options.state.clone(),
            zone: options.read.zone,
            url: url.clone(),
            name,
            interval,
            date: None,
            pairing,
        })
    }

    /// A route that no poller of the board runs beside. `board_date` is the last that is known.
    pub(crate) fn open_since(
        url: &Uri,
        options: &SourceOptions,
        board_date: Option<NaiveDate>,
    ) -> Result<Self> {
        Self::open(url, options, Pairing::Follower(watch::channel(board_date).1))
    }

    /// The OFZ board and the curve route.
    pub(crate) fn open_both(
        url: &IssUrl,
        options: &SourceOptions,
        mut renewal: Option<&mut Renewal>,
    ) -> Result<[Self; 2]> {
        let (tells, follows) = watch::channel(None);
        let mut open = |url: Uri, pairing| {
            let date = renewal.as_deref_mut().map(Renewal::polled_date);
            Self::open(&url, options, pairing).map(|source| Self { date, ..source })
        };
        Ok([open(url.board(), Pairing::Board(tells))?, open(url.curve(), Pairing::Follower(follows))?])
    }

    /// Reads again the last reply that the journal has, so that a restart does not take the day's
    /// totals for new trades.
    async fn read_saved_reply(&mut self, out: &Outlet) -> Result<()> {
        let Some(last) = self.saved.last_within(out.seq)? else { return Ok(()) };
        let path = self.saved.reply_path(last);
        let reply = std::fs::read(&path).in_file(&path)?;
        let damaged =
            |cause| crate::error::ErrorKind::Stored.because(format!("{cause}; run `bondtape repair`"));
        // A repair leaves an empty file in place of a damaged one.
        if !reply.is_empty()
            && let Polled::News(mut batch) =
                self.snapshots.read_again(&reply).map_err(damaged).in_file(&path)?
        {
            batch.skip_rows(u64::MAX);
            self.handover.deduct(&mut batch, self.zone);
            out.intake.send(&out.link, batch, out.seq).await;
        }
        self.delay.set(ReplyTimes::of(&reply).delay_s, &out.health);
        // Earlier releases kept the reply alone.
        let path = self.saved.totals_path(last);
        if path.exists() {
            self.snapshots
                .restore_totals(&std::fs::read(&path).in_file(&path)?)
                .map_err(damaged)
                .in_file(&path)?;
        }
        self.saved.forget_all_but(last)
    }

    async fn poll(&mut self) -> Result<(Polled, ReplyTimes, Vec<u8>), Failure> {
        let reply = self.client.get(&self.url).await;
        let times = reply.as_deref().map(ReplyTimes::of).unwrap_or_default();
        let is_left_over = match &self.pairing {
            Pairing::Board(date) => {
                date.send_modify(|date| *date = times.date.or(*date));
                false
            }
            Pairing::Follower(board) => times.date.is_some() && times.date < *board.borrow(),
        };
        let reply = reply?;
        let polled = if is_left_over { Ok(Polled::Stale) } else { self.snapshots.read(&reply) };
        Ok((polled.map_err(|error| Failure::new(Trouble::Unreadable, error))?, times, reply))
    }

    async fn take(
        &mut self,
        polled: Polled,
        times: ReplyTimes,
        reply: &[u8],
        out: &mut Outlet,
    ) -> Result<()> {
        // A new day's terms and curve go before its first event.
        if let Some((feed, date)) = self.date.as_mut().zip(times.date) {
            feed.reach(date).await;
        }
        let outcome = match polled {
            Polled::News(mut batch) => {
                self.handover.deduct(&mut batch, self.zone);
                self.delay.set(times.delay_s, &out.health);
                self.delay.note_in(&mut batch);
                out.health.count("events", batch.events.len() as u64);
                out.seq += batch.rows();
                tokio::task::block_in_place(|| self.saved.save(out.seq, reply, &self.snapshots.totals()))?;
                out.intake.send(&out.link, batch, out.seq).await;
                out.link.safe_through(out.seq).await?;
                self.saved.forget_all_but(out.seq)?;
                "new"
            }
            Polled::Unchanged => "unchanged",
            Polled::Stale => "stale",
            Polled::Empty => "empty",
        };
        let delay = self.delay.words().map(|words| format!("; {words}")).unwrap_or_default();
        out.health.set(State::Up, format!("the last reply was {outcome}{delay}"));
        out.health.count(outcome, 1);
        Ok(())
    }
}

impl Source for IssSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    async fn run(mut self, intake: Intake, health: Health) -> Result<()> {
        let (link, seq) = intake.open(Some(self.saved.stream.clone())).await?;
        let mut out = Outlet { intake, link, seq, health };
        if matches!(self.pairing, Pairing::Board(_)) {
            self.handover =
                tokio::task::block_in_place(|| Handover::read(&self.state, &self.name, self.zone))?;
        }
        self.read_saved_reply(&out).await?;
        if let Pairing::Follower(board) = &mut self.pairing {
            _ = board.changed().await;
        }
        let (mut failures, mut has_worked) = (0, false);
        loop {
            out.health.count("polls", 1);
            let wait = match self.poll().await {
                Ok((polled, times, reply)) => {
                    self.take(polled, times, &reply, &mut out).await?;
                    (failures, has_worked) = (0, true);
                    self.interval
                }
                // A token that has worked may be refused only for a while.
                Err(failure) if !has_worked && self.client.is_refused_token(&failure) => {
                    return Err(ErrorKind::Connection.because(format!("{}: {failure}", self.name)));
                }
                Err(failure) => {
                    failures += 1;
                    let wait = backoff(self.interval).pause_or_asked(failures, failure.retry_after);
                    tracing::warn!("{}: {failure}; asking again in {wait:?}", self.name);
                    out.health.count("failures", 1);
                    out.health.set(State::Down, failure.to_string());
                    wait
                }
            };
            tokio::time::sleep(wait).await;
        }
    }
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
