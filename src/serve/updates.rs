//! The numbered updates over HTTP, and what the routes of the day log share.

use axum::body::Body;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use axum::http::{HeaderValue, header};
use axum::response::Response;
use futures_util::stream::try_unfold;
use serde::Deserialize;

use super::api::{Answer, parse_date, present};
use super::response::{Refusal, content};
use super::site::{Shared, Site};
use crate::error::{ErrorKind, Result};
use crate::live::LoggedDay;

const JSON_LINES: &str = "application/x-ndjson";
const MAX_LIMIT: u64 = 100_000;
pub(super) const NUMBERS_FROM_ONE: &str = "`from` counts from 1";
pub(super) const NOT_KEPT: &str = "this day is not kept; /api/history lists those that are";

pub(super) type Parameters<T> = Result<Query<T>, QueryRejection>;

#[derive(Deserialize)]
pub(super) struct Page {
    pub(super) date: Option<String>,
    from: Option<u64>,
    limit: Option<u64>,
}

impl Page {
    /// The first number, and how many at most.
    pub(super) fn numbers(&self) -> Result<(u64, u64), Refusal> {
        match (self.from.unwrap_or(1), self.limit.unwrap_or(MAX_LIMIT)) {
            (0, _) => Err(Refusal::bad_request(NUMBERS_FROM_ONE)),
            (from, limit @ 1..=MAX_LIMIT) => Ok((from, limit)),
            _ => Err(Refusal::bad_request(format!("`limit` is from 1 to {MAX_LIMIT}"))),
        }
    }
}

/// The body is read from disk as the client takes it.
pub(super) async fn page(State(site): Shared, page: Parameters<Page>) -> Answer {
    let Query(page) = page?;
    let (from, limit) = page.numbers()?;
    let Some(day) = logged_day(&site, page.date.as_deref())? else { return Ok(content(JSON_LINES, "")) };
    let own_day = day.clone();
    let lines = from_disk(move || own_day.updates(from, limit)).await?;
    let length = lines.bytes_left();
    let blocks = try_unfold(lines, |mut lines| {
        from_disk(move || {
            Ok(Some(lines.next_block()?).filter(|block| !block.is_empty()).map(|block| (block, lines)))
        })
    });
    let mut response = content(JSON_LINES, Body::from_stream(blocks));
    response.headers_mut().insert(header::CONTENT_LENGTH, length.into());
    Ok(with_day(response, &day))
}

fn with_day(mut response: Response, day: &LoggedDay) -> Response {
    let headers = response.headers_mut();
    headers.insert("bondtape-date", day.date.to_string().parse().expect("a date is plain text"));
    headers.insert("bondtape-last", day.updates.into());
    headers
        .insert("bondtape-closed", HeaderValue::from_static(if day.is_closed() { "true" } else { "false" }));
    response
}

/// The day of `date`, or else the latest, if there has been one.
pub(super) fn logged_day(site: &Site, date: Option<&str>) -> Result<Option<LoggedDay>, Refusal> {
    present(site)?;
    let (date, log) = (date.map(parse_date).transpose()?, site.hub.day_log.borrow());
    let Some(date) = date else { return Ok(log.latest().cloned()) };
    let day = log.on_or_after(date).filter(|day| day.date == date);
    day.cloned().map(Some).ok_or_else(|| Refusal::not_found(NOT_KEPT))
}

pub(super) async fn from_disk<T: Send + 'static>(
    read: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(read).await.map_err(|panic| ErrorKind::Internal.because(panic))?
}
