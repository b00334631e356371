//! The present state and past closes, as JSON. `openapi.json` describes each route.

use axum::extract::{Path, Query, State};
use axum::http::StatusCode;
use axum::response::Response;
use chrono::NaiveDate;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::response::{HTML, JSON, Refusal, content, json_array};
use super::site::{Shared, Site};
use crate::error::{Error, ErrorKind, InFile};
use crate::live::{Hub, View};

pub(super) type Answer = Result<Response, Refusal>;

pub(super) const RECENT_TRADES: usize = 100;

pub(super) async fn ready(State(site): Shared) -> Answer {
    present(&site).map(|_| content("text/plain", "ready\n"))
}

pub(super) async fn status(State(site): Shared) -> Response {
    content(JSON, json!(site.hub.status()).to_string())
}

pub(super) async fn curve(State(site): Shared) -> Answer {
    let view = present(&site)?;
    Ok(stamped(&site.hub, &view, view.curve.as_ref().map_or("null", |curve| curve.json())))
}

pub(super) async fn scores(State(site): Shared) -> Answer {
    let view = present(&site)?;
    Ok(stamped(&site.hub, &view, view.scores.as_ref().map_or("{}", |scores| scores.json())))
}

pub(super) async fn liquidity(State(site): Shared) -> Answer {
    let view = present(&site)?;
    Ok(stamped(&site.hub, &view, &json_array(view.bonds.iter().flatten().map(|bond| bond.liquidity.json()))))
}

pub(super) async fn book(State(site): Shared, Path(symbol): Path<String>) -> Answer {
    let view = present(&site)?;
    let bond = view.bonds.iter().flatten().find(|bond| bond.symbol() == symbol);
    let bond = bond.ok_or_else(|| Refusal::not_found("this symbol has had no event today"))?;
    Ok(stamped(&site.hub, &view, bond.book.json()))
}

#[derive(Deserialize)]
pub(super) struct Filter {
    symbol: Option<String>,
}

pub(super) async fn trades(State(site): Shared, Query(filter): Query<Filter>) -> Answer {
    let view = present(&site)?;
    let mut trades = site.hub.trades_after(0);
    trades.retain(|trade| filter.symbol.as_ref().is_none_or(|symbol| *symbol == trade.value.symbol));
    let recent = &trades[trades.len().saturating_sub(RECENT_TRADES)..];
    Ok(stamped(&site.hub, &view, &json_array(recent.iter().map(|trade| trade.json()))))
}

pub(super) async fn closes(State(site): Shared) -> Answer {
    Ok(content(JSON, json!({"dates": closed_dates(&site)?}).to_string()))
}

pub(super) async fn close(State(site): Shared, Path(date): Path<String>) -> Answer {
    let date = parse_date(&date)?;
    let read =
        |name| read_close(&site, date, name)?.ok_or_else(|| Refusal::not_found("this day has no close"));
    let as_json = |name| Ok::<Value, Refusal>(serde_json::from_slice(&read(name)?).map_err(damaged)?);
    let liquidity = records(&read("liquidity.csv")?).map_err(damaged)?;
    let close = json!({"date": date, "zcyc": as_json("zcyc.json")?, "liquidity": liquidity, "quality": as_json("quality.json")?});
    Ok(content(JSON, close.to_string()))
}

pub(super) async fn close_file(State(site): Shared, Path((date, name)): Path<(String, String)>) -> Answer {
    let missing = || Refusal::not_found("this day's close has no such file");
    let is_plain = |stem: &str| stem.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    let media_type = match name.split_once('.').filter(|(stem, _)| is_plain(stem)) {
        Some((_, "json")) => JSON,
        Some((_, "csv")) => "text/csv; charset=utf-8",
        Some((_, "html")) => HTML,
        Some((_, "msgpack")) => "application/vnd.msgpack",
        _ => return Err(missing()),
    };
    Ok(content(media_type, read_close(&site, parse_date(&date)?, &name)?.ok_or_else(missing)?))
}

/// Until the journal has been read, the view would pass an empty market off as the present one.
pub(super) fn present(site: &Site) -> Result<std::sync::Arc<View>, Refusal> {
    let cause = || Refusal(StatusCode::SERVICE_UNAVAILABLE, "the service is starting or stopping".to_owned());
    site.hub.is_ready().then(|| site.hub.view()).ok_or_else(cause)
}

pub(super) fn stamped(hub: &Hub, view: &View, data: &str) -> Response {
    let (date, time) = (json!(view.date), json!(view.time.map(|time| hub.zone.format(time))));
    content(JSON, format!(r#"{{"date":{date},"time":{time},"stale":{},"data":{data}}}"#, hub.is_stale(view)))
}

pub(super) fn parse_date(text: &str) -> Result<NaiveDate, Refusal> {
    text.parse().map_err(|_| Refusal::bad_request("a date is written YYYY-MM-DD"))
}

pub(super) fn closed_dates(site: &Site) -> Result<Vec<NaiveDate>, Error> {
    let snapshots = tokio::task::block_in_place(|| site.closes.snapshots())?;
    Ok(snapshots.into_iter().map(|(date, _)| date).collect())
}

pub(super) fn read_close(site: &Site, date: NaiveDate, name: &str) -> Result<Option<Vec<u8>>, Error> {
    let path = site.closes.day(date).join(name);
    match tokio::task::block_in_place(|| std::fs::read(&path)) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        bytes => bytes.map(Some).in_file(&path),
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> Error {
    ErrorKind::Stored.because(cause)
}

/// A table's rows as objects, with numbers as numbers and empty cells as null.
fn records(table: &[u8]) -> Result<Vec<Map<String, Value>>, csv::Error> {
    let mut reader = csv::Reader::from_reader(table);
    let header = reader.headers()?.clone();
    let field = |(name, cell): (&str, &str)| {
        let value = match cell.parse::<serde_json::Number>() {
            _ if cell.is_empty() => Value::Null,
            Ok(number) if name != "symbol" => number.into(),
            _ => cell.into(),
        };
        (name.to_owned(), value)
    };
    reader.records().map(|row| Ok(header.iter().zip(&row?).map(field).collect())).collect()
}
