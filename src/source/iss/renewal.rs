//! The terms and the starting curve of a service that was given none, fetched anew each day.
//!
//! The day is the feed's or the exchange's, and never that of this machine's clock.

use std::path::{Path, PathBuf};
use std::time::Duration;

use chrono::NaiveDate;
use tokio::sync::{mpsc, oneshot};

use super::download::{Board, Download, Patience, today};
use super::times::ReplyTimes;
use crate::error::{ErrorKind, InFile, Result};
use crate::reference::fetched::BOARD_FILE;
use crate::reference::{Catalogue, read_curves};
use crate::source::adapter::Source;
use crate::source::health::{Health, State};
use crate::source::intake::Intake;
use crate::source::retry::Backoff;
use crate::table::Spelling;

const LONGEST_BACK_OFF: Duration = Duration::from_secs(900);
/// A feed that is further ahead of the board has a wrong date.
const MAX_DAYS_AHEAD: i64 = 14;

struct Request {
    date: NaiveDate,
    /// Whether ISS itself gave the date, and so is in reach.
    is_polled: bool,
    /// The feed goes on when this is dropped.
    _waiting: oneshot::Sender<()>,
}

pub(crate) struct Renewal {
    download: Download,
    folder: PathBuf,
    /// False if the user gave a curve.
    with_curve: bool,
    /// The day that the files in force are for.
    date: NaiveDate,
    /// The board's own date at the start, if ISS gave one.
    pub(crate) board_date: Option<NaiveDate>,
    /// Why the start had to do with the files that were kept.
    failure: Option<String>,
    /// The pause between two looks at the board's date, and after a first failure.
    interval: Duration,
    /// False if a poller tells the board's date.
    looks_at_board: bool,
    /// It holds one. When it is full, a feed waits.
    requests: (mpsc::Sender<Request>, mpsc::Receiver<Request>),
}

/// Where a feed says which date it has reached.
pub(crate) struct FeedDate {
    requests: mpsc::Sender<Request>,
    is_polled: bool,
    last: Option<NaiveDate>,
}

impl FeedDate {
    /// If the files are of an earlier day, waits for one try at renewing them.
    pub(crate) async fn reach(&mut self, date: NaiveDate) {
        if self.last.replace(date) != Some(date) {
            let (_waiting, tried) = oneshot::channel();
            drop(self.requests.send(Request { date, is_polled: self.is_polled, _waiting }).await);
            _ = tried.await;
        }
    }
}

impl Renewal {
    /// Returns once `folder` has files to start from: the day's, or those that were kept if ISS fails.
    pub(crate) async fn start(
        download: Download,
        folder: PathBuf,
        with_curve: bool,
        interval: Duration,
    ) -> Result<Self> {
        let kept = kept_date(&folder, with_curve)
            .inspect_err(|error| {
                if folder.exists() {
                    tracing::warn!("the terms that were kept are not used: {error}");
                }
            })
            .ok();
        let mut renewal = Self {
            download,
            folder,
            with_curve,
            date: kept.unwrap_or(NaiveDate::MIN),
            board_date: None,
            failure: None,
            interval,
            looks_at_board: true,
            requests: mpsc::channel(1),
        };
        match renewal.catch_up(kept.is_some()).await {
            Err(error) if kept.is_some() => renewal.failure = Some(renewal.warn(&error)),
            outcome => outcome?,
        }
        Ok(renewal)
    }

    pub(crate) fn feed_date(&self) -> FeedDate {
        FeedDate { requests: self.requests.0.clone(), is_polled: false, last: None }
    }

    /// The same for a poller of ISS, which spares us looking at the board.
    pub(super) fn polled_date(&mut self) -> FeedDate {
        self.looks_at_board = false;
        FeedDate { is_polled: true, ..self.feed_date() }
    }

    async fn catch_up(&mut self, has_files: bool) -> Result<()> {
        let [of_board, of_rest] =
            if has_files { [Patience::Once, Patience::Some] } else { [Patience::Endless; 2] };
        let board = Download { patience: of_board, ..self.download.clone() }.board().await?;
        self.board_date = board.date;
        let date = board.date.unwrap_or_else(today);
        if date > self.date {
            self.fetch(&Download { patience: of_rest, ..self.download.clone() }, &board, date).await?;
            self.date = date;
        }
        Ok(())
    }

    async fn renew(&mut self, date: NaiveDate, intake: &Intake) -> Result<()> {
        let board = self.download.board().await?;
        if let Some(own) = board.date.filter(|&own| (date - own).num_days() > MAX_DAYS_AHEAD) {
            return Err(
                ErrorKind::Connection.because(format!("the feed is at {date}, and ISS only at {own}"))
            );
        }
        self.fetch(&self.download, &board, date).await?;
        intake.reloads.reload().await?;
        self.date = date;
        Ok(())
    }

    async fn fetch(&self, download: &Download, board: &Board, date: NaiveDate) -> Result<()> {
        tracing::info!("fetching the terms of {date} from {}", download.url);
        let close = if self.with_curve { Some(download.close_before(date).await?) } else { None };
        let show = |done: usize, bonds| {
            if done > 0 && (done.is_multiple_of(20) || done == bonds) {
                tracing::info!("schedules: {done} of {bonds}");
            }
        };
        download.complete((board, close.as_ref()), &self.folder, show).await.map(drop)
    }

    async fn date_of_board(&self) -> Result<Option<NaiveDate>> {
        let reply = self.download.client.get(&self.download.url.board_version()).await;
        Ok(ReplyTimes::of(&reply.map_err(|failure| ErrorKind::Connection.because(failure))?).date)
    }

    /// Logs a failure, and gives the same words for the status.
    fn warn(&self, cause: &impl std::fmt::Display) -> String {
        let text = format!("the terms are not renewed, so those of {} stay in force: {cause}", self.date);
        tracing::warn!("{text}");
        text
    }

    fn report(&self, health: &Health) {
        match &self.failure {
            Some(failure) => health.set(State::Down, failure),
            None => health.set(State::Up, format!("they are those of {}", self.date)),
        }
    }
}

impl Source for Renewal {
    fn name(&self) -> String {
        format!("terms from {}", self.download.url)
    }

    async fn run(mut self, intake: Intake, health: Health) -> Result<()> {
        let backoff = Backoff { first: self.interval, longest: LONGEST_BACK_OFF.max(self.interval) };
        let (mut due, mut failures) = (None, 0);
        loop {
            self.report(&health);
            let is_timed = due.is_some() || self.looks_at_board;
            let request = tokio::select! {
                request = self.requests.1.recv() => request,
                () = tokio::time::sleep(backoff.pause(failures.max(1))), if is_timed => None,
            };
            if request.as_ref().is_some_and(|request| !request.is_polled && request.date <= self.date) {
                continue;
            }
            let date = match request.as_ref().map(|request| request.date).or(due) {
                Some(date) => Ok(Some(date)),
                None => self.date_of_board().await,
            };
            due = date.as_ref().ok().copied().flatten().filter(|&date| date > self.date);
            let outcome = match due {
                Some(date) => self.renew(date, &intake).await.inspect(|()| health.count("renewals", 1)),
                None => date.map(drop),
            };
            self.failure = outcome.err().map(|error| self.warn(&error));
            if self.failure.is_some() {
                failures += 1;
                health.count("failures", 1);
            } else {
                (due, failures) = (None, 0);
            }
        }
    }
}

/// The day of the files in `folder`, if all can be read.
fn kept_date(folder: &Path, with_curve: bool) -> Result<NaiveDate> {
    Catalogue::read(&[folder], Spelling::default())?;
    if with_curve {
        read_curves(&[folder.to_owned()], Spelling::default())?;
    }
    let path = folder.join(BOARD_FILE);
    Ok(ReplyTimes::of(&std::fs::read(&path).in_file(&path)?).date.unwrap_or_default())
}
