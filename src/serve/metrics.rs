//! `/metrics`, for Prometheus.

use std::sync::atomic::AtomicU64;

use axum::extract::State;
use axum::response::Response;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::response::content;
use super::site::Shared;
use crate::live::{Hub, Status};

const OPEN_METRICS: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labelled<Metric> = Family<Vec<(&'static str, String)>, Metric>;

pub(super) async fn scrape(State(site): Shared) -> Response {
    let (mut registry, status) = (Registry::with_prefix("bondtape"), site.hub.status());
    add_totals(&mut registry, &site.hub);
    add_day(&mut registry, &site.hub, &status);
    super::published_metrics::add_published(&mut registry, &status);
    add_sources(&mut registry, &status);
    super::reload_metrics::add_reloads(&mut registry, &status);
    let mut text = String::new();
    encode(&mut text, &registry).expect("writing to a string cannot fail");
    content(OPEN_METRICS, text)
}

fn add_totals(registry: &mut Registry, hub: &Hub) {
    let metrics = &hub.metrics;
    registry.register("events", "Events journaled", metrics.events.clone());
    registry.register("checkpoints", "Checkpoints written", metrics.checkpoints.clone());
    registry.register("subscribers", "Open WebSockets", metrics.subscribers.clone());
    registry.register(
        "subscribers_dropped",
        "WebSockets closed for not reading",
        metrics.subscribers_dropped.clone(),
    );
    registry.register(
        "http_refusals",
        "Requests refused for a token, an origin or a limit",
        metrics.refusals.clone(),
    );
    registry.register(
        "latency_seconds",
        "From a batch's arrival to the view that shows it",
        metrics.latency_seconds.clone(),
    );
    registry.register("journal_sync_seconds", "One sync of the journal", metrics.sync_seconds.clone());
    let (total, refused) = (hub.refusals.total(), Labelled::<Counter>::default());
    for (fault, count) in total.refused.into_iter().chain([("unknown_bond".to_owned(), total.passed_over)]) {
        refused.get_or_create(&vec![("fault", fault)]).inc_by(count);
    }
    registry.register("events_refused", "Rows refused", refused);
}

fn add_day(registry: &mut Registry, hub: &Hub, status: &Status) {
    let progress = &status.progress;
    for (name, help, value) in [
        ("ready", "1 once the journal has been read", Some(f64::from(hub.is_ready()))),
        ("stale", "1 while an open day's feed has been silent too long", Some(f64::from(status.stale))),
        ("refusing", "1 while most rows are being refused", Some(f64::from(status.refusing.is_some()))),
        ("silence_seconds", "Since the last event arrived", status.silence_s),
        ("day_open", "1 while a trading day is open", Some(f64::from(progress.open_day.is_some()))),
        ("day_events", "Rows read in the trading day", Some(progress.events_read as f64)),
        ("day_events_refused", "Those of them that were refused", Some(progress.events_refused as f64)),
        ("journal_bytes", "The size of the day's journal", Some(progress.journal_bytes as f64)),
    ] {
        if let Some(value) = value {
            let gauge = Gauge::<f64, AtomicU64>::default();
            gauge.set(value);
            registry.register(name, help, gauge);
        }
    }
    let problems = Labelled::<Gauge>::default();
    for (fault, &count) in &progress.problems {
        let name = serde_json::json!(fault).as_str().unwrap_or_default().to_owned();
        problems.get_or_create(&vec![("fault", name)]).set(count.cast_signed());
    }
    registry.register("day_problems", "Faults in the trading day's data", problems);
}

fn add_sources(registry: &mut Registry, status: &Status) {
    let (up, counts) = (Labelled::<Gauge>::default(), Labelled::<Counter>::default());
    let delays = Labelled::<Gauge>::default();
    for source in &status.sources {
        // The encoder writes a label's value as it is.
        let name = ("source", source.name.replace(['"', '\\', '\n'], "_"));
        up.get_or_create(&vec![name.clone()]).set(source.is_up().into());
        if let Some(seconds) = source.delayed_s {
            delays.get_or_create(&vec![name.clone()]).set(seconds.cast_signed());
        }
        for (&what, &count) in &source.counts {
            counts.get_or_create(&vec![name.clone(), ("what", what.to_owned())]).inc_by(count);
        }
    }
    registry.register("source_up", "1 while a source delivers", up);
    registry.register("source", "What each source has counted", counts);
    if status.sources.iter().any(|source| source.delayed_s.is_some()) {
        registry.register("source_delayed_seconds", "How long a provider holds its data back", delays);
    }
}
