//! The OFZ terms, their schedules and the last close before a day, into a folder.

use std::path::Path;
use std::time::{Duration, SystemTime};

use chrono::{DateTime, Days, NaiveDate, NaiveTime, Utc};
use ureq::http::Uri;

use super::client::Client;
use super::schedules::{Page, join};
use super::times::{ReplyTimes, texts};
use super::url::IssUrl;
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::reference::Catalogue;
use crate::reference::curves::read_zcyc;
use crate::reference::fetched::{BOARD_FILE, CURVE_FILE, SCHEDULES_FILE};
use crate::reference::iss::Document;
use crate::source::http::{Failure, Trouble, without_login};
use crate::source::retry::Backoff;
use crate::store::Aside;
use crate::table::{self, Spelling};

const BACKOFF: Backoff = Backoff { first: Duration::from_secs(1), longest: Duration::from_secs(60) };
const TRIES: u32 = 4;
/// The exchange has been shut for three weeks at most.
const MAX_DAYS_BACK: u64 = 31;
/// Daily coupons for 30 years, at the default size of a page.
const MAX_PAGES: usize = 550;

/// How often a request is tried whose failure may pass.
#[derive(Clone, Copy)]
pub(crate) enum Patience {
    Once,
    Some,
    Endless,
}

#[derive(Clone)]
pub(crate) struct Download {
    pub(crate) url: IssUrl,
    pub(crate) client: Client,
    pub(crate) patience: Patience,
}

/// A reply of the board, whose terms can be read.
pub(crate) struct Board {
    text: String,
    symbols: Vec<String>,
    pub(crate) date: Option<NaiveDate>,
}

pub(crate) struct Close {
    text: String,
    base: Vec<String>,
    pub(crate) time: Option<NaiveTime>,
    pub(crate) date: NaiveDate,
}

impl Download {
    pub(crate) async fn board(&self) -> Result<Board> {
        let url = self.url.board();
        self.ask(&url, Board::parse).await.map_err(|failure| failed(&url, &failure))
    }

    pub(crate) async fn close_before(&self, day: NaiveDate) -> Result<Close> {
        let mut other_date = None;
        for date in (1..=MAX_DAYS_BACK).filter_map(|back| day.checked_sub_days(Days::new(back))) {
            let url = self.url.close(date);
            match self.ask(&url, Close::parse).await.map_err(|failure| failed(&url, &failure))? {
                Some(close) if close.date == date => return Ok(close),
                other => other_date = other.map(|close| close.date).or(other_date),
            }
        }
        let instead = other_date.map(|date| format!("; it answers with that of {date}")).unwrap_or_default();
        let cause = format!("{} has no curve in the {MAX_DAYS_BACK} days before {day}{instead}", self.url);
        Err(ErrorKind::Connection.because(cause))
    }

    /// Gets the schedules, and only then writes anything. `progress` is told the bonds done, and how
    /// many there are. Gives that number.
    pub(crate) async fn complete(
        &self,
        (board, close): (&Board, Option<&Close>),
        folder: &Path,
        mut progress: impl FnMut(usize, usize),
    ) -> Result<usize> {
        let mut symbols = board.symbols.clone();
        // An old curve's base has bonds that have left the board since.
        let old = close.filter(|close| board.date.is_some_and(|date| (date - close.date).num_days() > 7));
        symbols.extend(old.into_iter().flat_map(|close| close.base.clone()));
        symbols.sort();
        symbols.dedup();
        let mut pages = Vec::new();
        for (done, symbol) in symbols.iter().enumerate() {
            progress(done, symbols.len());
            pages.extend(self.schedule(symbol).await?);
        }
        progress(symbols.len(), symbols.len());
        let schedules = join(&pages);
        // The board comes last, as its date says which day a folder is of.
        let terms = [(SCHEDULES_FILE, &schedules), (BOARD_FILE, &board.text)];
        let files = Vec::from_iter(close.map(|close| (CURVE_FILE, &close.text)).into_iter().chain(terms));
        let aside = Aside::new(folder, ".fetch-").in_file(folder)?;
        files.iter().try_for_each(|(name, text)| aside.write(name, text))?;
        aside.publish(files.iter().map(|(name, _)| name))?;
        Ok(symbols.len())
    }

    /// Every page of a bond's schedule, or none if the server refuses the bond.
    async fn schedule(&self, symbol: &str) -> Result<Vec<Page>> {
        let refused = |cause: &str| {
            tracing::warn!("{symbol:?} has no schedule, so only the board's terms are known: {cause}");
            Ok(Vec::new())
        };
        let (mut pages, mut start) = (Vec::<Page>::new(), 0);
        loop {
            let Some(url) = self.url.schedule(symbol, start) else { return refused("it is no symbol") };
            let page = match self.ask(&url, Page::parse).await {
                Err(Failure { trouble: Trouble::Status(status @ (400 | 403 | 404 | 410)), .. })
                    if start == 0 =>
                {
                    return refused(&format!("the server answered {status}"));
                }
                page => page.map_err(|failure| failed(&url, &failure))?,
            };
            start += page.length();
            match (page.length(), page.total) {
                (0, Some(total)) if start < total => {
                    return Err(failed(&url, &format!("the pages end after {start} of {total} rows")));
                }
                (0, _) if start == 0 => return refused("the reply is empty"),
                (0, _) => return Ok(pages),
                _ if pages.contains(&page) => return Err(failed(&url, &"the server repeats a page")),
                _ if pages.len() == MAX_PAGES => return Err(failed(&url, &"the pages do not end")),
                (_, total) => {
                    pages.push(page);
                    if total.is_some_and(|total| start >= total) {
                        return Ok(pages);
                    }
                }
            }
        }
    }

    async fn ask<T>(&self, url: &Uri, parse: impl Fn(&str) -> Result<T>) -> Result<T, Failure> {
        let read = |reply: Vec<u8>| {
            parse(&table::decode(reply.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&reply)))
                .map_err(|error| Failure::new(Trouble::Unreadable, error))
        };
        let mut failures = 0;
        loop {
            let failure = match self.client.get(url).await.and_then(read) {
                Ok(value) => return Ok(value),
                Err(failure) => failure,
            };
            failures += 1;
            if failures >= self.patience.tries(failure.trouble) {
                return Err(failure);
            }
            let pause = BACKOFF.pause_or_asked(failures, failure.retry_after);
            tracing::warn!("{}: {failure}; asking again in {pause:?}", without_login(url));
            tokio::time::sleep(pause).await;
        }
    }
}

impl Patience {
    fn tries(self, trouble: Trouble) -> u32 {
        let may_pass =
            matches!(trouble, Trouble::Status(408 | 429 | 500..) | Trouble::Reset | Trouble::Other);
        match self {
            Self::Once => 1,
            Self::Endless if may_pass => u32::MAX,
            _ if may_pass => TRIES,
            _ if trouble == Trouble::Unreadable => 2,
            _ => 1,
        }
    }
}

/// The date in Moscow.
pub(crate) fn today() -> NaiveDate {
    DateTime::<Utc>::from(SystemTime::now()).with_timezone(&chrono_tz::Europe::Moscow).date_naive()
}

fn failed(url: &Uri, cause: &impl std::fmt::Display) -> Error {
    ErrorKind::Connection.because(format!("cannot fetch {}: {cause}", without_login(url)))
}

impl Board {
    fn parse(text: &str) -> Result<Self> {
        let securities = Document::parse(text, Spelling::default())?.table("securities")?;
        let securities = securities.ok_or_else(|| Error::new("the reply lists no bonds"))?;
        Catalogue::of_text(text, Spelling::default())?;
        let date = ReplyTimes::of(text.as_bytes()).date;
        Ok(Self { text: text.to_owned(), symbols: texts(&securities, "SECID"), date })
    }
}

impl Close {
    /// `None` for a day without a curve.
    fn parse(text: &str) -> Result<Option<Self>> {
        let document = Document::parse(text, Spelling::default())?;
        if document.has("params") && document.table("params")?.is_none() {
            return Ok(None);
        }
        let state = read_zcyc(text, Spelling::default())?;
        let date = state.date.ok_or_else(|| Error::new("the curve has no tradedate"))?;
        Ok(Some(Self {
            text: text.to_owned(),
            time: state.time,
            base: state.issues.into_keys().collect(),
            date,
        }))
    }
}
