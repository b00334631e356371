//! The day so far, and the past days that are kept: the curve, a term's yield, a bond, and the trades.

use axum::extract::{Path, Query, State};
use chrono::{NaiveDate, NaiveDateTime, NaiveTime};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tokio::sync::Semaphore;

use super::api::{Answer, present};
use super::response::{JSON, Refusal, content};
use super::site::{Shared, Site};
use super::updates::{NOT_KEPT, Page, Parameters, from_disk, logged_day};
use crate::curve::Curve;
use crate::error::{ErrorKind, Result};
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};
use crate::live::{CurveView, LoggedDay, Trade};
use crate::run::{SAMPLE_EVERY_S, Sample};

const MAX_POINTS: usize = 100_000;
const MAX_STEP_S: u32 = 86_400;
const MAX_YEARS: f64 = 100.0;

/// A request may go through a whole file, so others wait their turn and leave the engine its core.
static READERS: Semaphore = Semaphore::const_new(2);

#[derive(Deserialize)]
pub(super) struct Question {
    date: Option<String>,
    time: Option<String>,
    years: Option<f64>,
    step: Option<u32>,
    symbol: Option<String>,
}

#[derive(Serialize)]
struct Reply<T> {
    date: Option<NaiveDate>,
    closed: bool,
    data: T,
}

#[derive(Serialize)]
struct PastCurve {
    /// Of the change that made it so.
    time: String,
    #[serde(flatten)]
    curve: CurveView,
}

#[derive(Serialize)]
struct YieldPoint {
    time: String,
    yield_pct: f64,
}

#[derive(Serialize)]
struct BondPoint {
    time: String,
    price: Option<f64>,
    yield_pct: Option<f64>,
    spread_bp: Option<f64>,
    l: Option<f64>,
}

#[derive(Serialize)]
struct NumberedTrade {
    n: u64,
    #[serde(flatten)]
    trade: Trade,
}

pub(super) async fn days(State(site): Shared) -> Answer {
    present(&site)?;
    let describe =
        |day: &LoggedDay| json!({"date": day.date, "closed": day.is_closed(), "updates": day.updates});
    let days = Vec::from_iter(site.hub.day_log.borrow().days().map(describe));
    Ok(content(JSON, json!({"days": days}).to_string()))
}

pub(super) async fn curve(State(site): Shared, question: Parameters<Question>) -> Answer {
    let (Query(Question { date, time, .. }), zone) = (question?, site.hub.zone);
    let mut day = logged_day(&site, date.as_deref())?;
    let time = match time.as_deref().map(|text| read_time(text, zone)).transpose()? {
        None => Timestamp::MAX,
        Some(Time::OfDay(clock)) => day.as_ref().map_or(Timestamp::MAX, |day| zone.at(day.date, clock)),
        Some(Time::Whole(time)) if date.is_some() => time,
        Some(Time::Whole(time)) => {
            day = Some(day_of(&site, time).await?);
            time
        }
    };
    let past = move |(time, curve)| PastCurve { time: zone.format(time), curve: CurveView(curve) };
    answer(day, move |day| Ok(day.curve_at(time)?.map(past))).await
}

pub(super) async fn term(State(site): Shared, question: Parameters<Question>) -> Answer {
    let (Query(question), zone) = (question?, site.hub.zone);
    let years = question.years.filter(|years| (0.0..=MAX_YEARS).contains(years));
    let years = years.ok_or_else(|| Refusal::bad_request(format!("give `years`, from 0 to {MAX_YEARS}")))?;
    let step_s = question.step_s(1)?;
    answer(logged_day(&site, question.date.as_deref())?, move |day| {
        let times = steps(day, zone, step_s)?;
        let point = |(curve, time): (Option<(_, Curve)>, _)| {
            Some(YieldPoint { time: zone.format(time), yield_pct: curve?.1.yield_pct(years) })
        };
        Ok(Vec::from_iter(day.curves_at(&times)?.into_iter().zip(times).filter_map(point)))
    })
    .await
}

pub(super) async fn bond(
    State(site): Shared,
    Path(symbol): Path<String>,
    question: Parameters<Question>,
) -> Answer {
    let (Query(question), zone, view) = (question?, site.hub.zone, present(&site)?);
    let step_s = question.step_s(SAMPLE_EVERY_S)?;
    let no_events = || Refusal::not_found("this symbol has had no event on this day");
    let day = logged_day(&site, question.date.as_deref())?.ok_or_else(no_events)?;
    let is_in_view =
        view.date == Some(day.date) && view.bonds.iter().flatten().any(|bond| bond.symbol() == symbol);
    let points = read(day.clone(), move |day| {
        let times = steps(day, zone, step_s)?;
        let both = day.samples_at(&symbol, &times)?.into_iter().zip(day.curves_at(&times)?);
        let point = |((sample, curve), time): ((Option<Sample>, Option<(_, Curve)>), _)| {
            Some(BondPoint::new(zone.format(time), &sample?, curve.map(|(_, curve)| curve)))
        };
        Ok(Vec::from_iter(both.zip(times).filter_map(point)))
    })
    .await?;
    if points.is_empty() && !is_in_view { Err(no_events()) } else { reply(Some(&day), points) }
}

pub(super) async fn trades(
    State(site): Shared,
    page: Parameters<Page>,
    question: Parameters<Question>,
) -> Answer {
    let (Query(page), Query(question), zone) = (page?, question?, site.hub.zone);
    let (from, limit) = page.numbers()?;
    answer(logged_day(&site, page.date.as_deref())?, move |day| {
        let rows = day.trades(question.symbol.as_deref(), from, limit as usize)?.into_iter();
        Ok(Vec::from_iter(rows.map(|row| NumberedTrade { n: row.number, trade: Trade::logged(row, zone) })))
    })
    .await
}

impl Question {
    fn step_s(&self, unit_s: u32) -> Result<u32, Refusal> {
        let step_s = self.step.unwrap_or(SAMPLE_EVERY_S);
        let is_valid = (1..=MAX_STEP_S).contains(&step_s) && step_s.is_multiple_of(unit_s);
        let cause = || format!("`step` is in seconds: a multiple of {unit_s}, up to {MAX_STEP_S}");
        is_valid.then_some(step_s).ok_or_else(|| Refusal::bad_request(cause()))
    }
}

impl BondPoint {
    fn new(time: String, sample: &Sample, curve: Option<Curve>) -> Self {
        let &Sample { price, yield_pct, duration_years, l, .. } = sample;
        let spread_bp = curve.zip(yield_pct.zip(duration_years));
        let spread_bp =
            spread_bp.map(|(curve, (yield_pct, years))| curve.spread_at_duration_bp(yield_pct, years));
        Self { time, price, yield_pct, spread_bp, l }
    }
}

enum Time {
    OfDay(NaiveTime),
    Whole(Timestamp),
}

fn read_time(text: &str, zone: Zone) -> Result<Time, Refusal> {
    // An offset's plus becomes a space, unless the client escapes it.
    let with_offset = text.parse().or_else(|_| text.replace(' ', "+").parse()).ok();
    let local = || {
        let read = |format| NaiveDateTime::parse_from_str(&text.replace(' ', "T"), format).ok();
        zone.instant(read("%FT%T%.f").or_else(|| read("%FT%R"))?)
    };
    let time = with_offset.or_else(local).map(Time::Whole).or_else(|| text.parse().ok().map(Time::OfDay));
    time.ok_or_else(|| Refusal::bad_request("a time is written 12:30:00 or 2026-06-25T12:30:00+03:00"))
}

/// A weekend's session belongs to a later trading day.
async fn day_of(site: &Site, time: Timestamp) -> Result<LoggedDay, Refusal> {
    let date = site.hub.zone.date(time);
    let day =
        site.hub.day_log.borrow().on_or_after(date).cloned().ok_or_else(|| Refusal::not_found(NOT_KEPT))?;
    let has_begun =
        day.date == date || read(day.clone(), LoggedDay::span).await?.is_some_and(|(first, _)| first <= time);
    has_begun.then_some(day).ok_or_else(|| Refusal::not_found(NOT_KEPT))
}

/// Whole steps from the trading day's midnight. A closed day's last one is at or after its last event. An
/// open day has only those that the feed's clock has passed, so that no point changes later.
fn steps(day: &LoggedDay, zone: Zone, step_s: u32) -> Result<Vec<Timestamp>> {
    let Some((first, last)) = day.span()? else { return Ok(Vec::new()) };
    let (midnight, step_ns) = (zone.at(day.date, NaiveTime::MIN), i64::from(step_s) * NANOS_PER_SECOND);
    let start = first.plus_ns(midnight.ns_since(first).rem_euclid(step_ns));
    let end = day.now.unwrap_or(last.plus_ns(step_ns));
    let times = std::iter::successors(Some(start), |time| Some(time.plus_ns(step_ns)));
    let times = Vec::from_iter(times.take_while(|&time| time < end).take(MAX_POINTS + 1));
    if times.len() > MAX_POINTS {
        return Err(ErrorKind::Usage
            .because(format!("this day has over {MAX_POINTS} such steps; give a longer `step`")));
    }
    Ok(times)
}

/// Before the service's first day, the answer is empty.
async fn answer<T: Serialize + Default + Send + 'static>(
    day: Option<LoggedDay>,
    work: impl FnOnce(&LoggedDay) -> Result<T> + Send + 'static,
) -> Answer {
    let Some(day) = day else { return reply(None, T::default()) };
    reply(Some(&day), read(day.clone(), work).await?)
}

async fn read<T: Send + 'static>(
    day: LoggedDay,
    work: impl FnOnce(&LoggedDay) -> Result<T> + Send + 'static,
) -> Result<T, Refusal> {
    let turn = READERS.acquire().await;
    let done = from_disk(move || {
        let _turn = turn;
        work(&day)
    });
    done.await.map_err(|error| {
        if error.kind() == ErrorKind::Usage { Refusal::bad_request(error) } else { error.into() }
    })
}

fn reply(day: Option<&LoggedDay>, data: impl Serialize) -> Answer {
    let reply = Reply { date: day.map(|day| day.date), closed: day.is_some_and(LoggedDay::is_closed), data };
    Ok(content(
        JSON,
        tokio::task::block_in_place(|| serde_json::to_string(&reply)).expect("every key is text"),
    ))
}
