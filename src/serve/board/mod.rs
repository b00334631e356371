//! `/api/board`: each bond's price, change and spread, with the curve that the spreads are over. All of
//! it comes from one view, and is worked out on the reader's thread.

mod earlier;

use std::sync::Arc;

use axum::extract::State;
use axum::routing::{MethodRouter, get};
use chrono::NaiveDate;
use serde::Serialize;
use tokio::sync::Mutex;

use super::api::{Answer, present, stamped};
use super::site::{Shared, Site};
use super::updates::from_disk;
use crate::bond::CashFlows;
use crate::curve::{BP_PER_PCT, Curve};
use crate::event::Zone;
use crate::live::{BondView, View};
use earlier::Earlier;

#[derive(Serialize)]
struct Board<'a> {
    previous_close: Option<NaiveDate>,
    first_curve_time: Option<String>,
    curve_time: Option<String>,
    curve: Vec<Term>,
    bonds: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct Term {
    years: f64,
    yield_pct: f64,
    opening_pct: Option<f64>,
    published_pct: Option<f64>,
    change_bp: Option<f64>,
    over_published_bp: Option<f64>,
}

#[derive(Serialize)]
struct Row<'a> {
    symbol: &'a str,
    price: Option<f64>,
    price_source: Option<&'static str>,
    change: Option<f64>,
    change_bp: Option<f64>,
    yield_pct: Option<f64>,
    duration_years: Option<f64>,
    maturity_years: Option<f64>,
    g_spread_bp: Option<f64>,
    last_trade: Option<String>,
    last_event: Option<String>,
}

/// Requests take turns, so they share what has been read and leave the engine its core.
pub(super) fn route() -> MethodRouter<Arc<Site>> {
    let earlier = Arc::new(Mutex::new(Earlier::default()));
    get(move |State(site): Shared| answer(site, earlier))
}

async fn answer(site: Arc<Site>, earlier: Arc<Mutex<Earlier>>) -> Answer {
    let mut earlier = earlier.lock_owned().await;
    let view = present(&site)?;
    let reply = from_disk(move || {
        earlier.catch_up(&site, &view)?;
        let board = Board::new(&view, &earlier, site.hub.zone);
        Ok(stamped(&site.hub, &view, &serde_json::to_string(&board).expect("every key is text")))
    });
    Ok(reply.await?)
}

impl<'a> Board<'a> {
    fn new(view: &'a View, earlier: &Earlier, zone: Zone) -> Self {
        let (ours, curves) = (view.curve.as_ref().map(|curve| curve.value.0), &view.progress.curves);
        let first = earlier.first_curve.filter(|_| curves.opening_curve.is_none());
        let opening = curves.opening_curve.map(|opening| opening.0).or(first.map(|(_, curve)| curve));
        let published = curves.published.and_then(|published| published.heard.last).map(|last| last.curve);
        let term = |years| Some(Term::new(years, ours?, opening, published));
        Self {
            previous_close: earlier.previous_close(),
            first_curve_time: first.map(|(time, _)| zone.format(time)),
            curve_time: earlier.curve_time.map(|time| zone.format(time)),
            curve: terms_years().filter_map(term).collect(),
            bonds: view.bonds.iter().flatten().map(|bond| Row::new(bond, ours, earlier, zone)).collect(),
        }
    }
}

/// Enough to draw a smooth line, and closest where a curve bends most.
fn terms_years() -> impl Iterator<Item = f64> {
    let months =
        (1..12).chain((12..60).step_by(3)).chain((60..180).step_by(6)).chain((180..=360).step_by(12));
    months.map(|months: i32| f64::from(months) / 12.0)
}

impl Term {
    fn new(years: f64, ours: Curve, opening: Option<Curve>, published: Option<Curve>) -> Self {
        let yield_pct = ours.yield_pct(years);
        let others = [opening, published].map(|curve| curve.map(|curve| curve.yield_pct(years)));
        let [change_bp, over_published_bp] = others.map(|pct| pct.map(|pct| BP_PER_PCT * (yield_pct - pct)));
        let [opening_pct, published_pct] = others;
        Self { years, yield_pct, opening_pct, published_pct, change_bp, over_published_bp }
    }
}

impl<'a> Row<'a> {
    fn new(bond: &'a BondView, curve: Option<Curve>, earlier: &Earlier, zone: Zone) -> Self {
        let (symbol, mark) = (bond.symbol(), bond.mark.as_ref());
        let (quote, flows) =
            (mark.map(|mark| mark.quote), mark.and_then(|mark| mark.comparable_flows.as_ref()));
        let (yield_pct, duration_years) = quote.map(|quote| (quote.yield_pct, quote.duration_years)).unzip();
        let last_trade = earlier.last_trade(symbol);
        // A bond without a yield, such as a floater, has no mark, and trades all the same.
        let (price, is_trade) = (mark.map(|mark| (mark.quote.price.pct(), mark.is_trade)))
            .or(last_trade.map(|(_, price)| (price, true)))
            .unzip();
        let (from_price, from_pct) = earlier.start(symbol, flows);
        let spread_bp = || flows.and(Some(curve?.spread_at_duration_bp(yield_pct?, duration_years?)));
        Self {
            symbol,
            price,
            price_source: is_trade.map(|is_trade| if is_trade { "trade" } else { "mid" }),
            // Prices have nine decimals, so their difference has no more.
            change: price.zip(from_price).map(|(now, then)| ((now - then) * 1e9).round() / 1e9),
            change_bp: yield_pct.zip(from_pct).map(|(now, then)| BP_PER_PCT * (now - then)),
            yield_pct,
            duration_years,
            maturity_years: flows.map(CashFlows::years_to_redemption),
            g_spread_bp: spread_bp(),
            last_trade: last_trade.map(|(time, _)| zone.format(time)),
            last_event: bond.last_event.or_else(|| earlier.last_logged(symbol)).map(|time| zone.format(time)),
        }
    }
}
