//! The metrics of the exchange's live curve. They are absent until the day has had one.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use crate::event::Timestamp;
use crate::live::Status;

pub(super) fn add_published(registry: &mut Registry, status: &Status) {
    let Some(heard) = status.progress.curves.published.map(|published| published.heard) else { return };
    let time_s = heard.last.map(|last| last.time.seconds_since(Timestamp(0)));
    let has_stopped = f64::from(heard.alone_since.is_some());
    for (name, help, value) in [
        ("published_distance_bp", "From our curve to the last published one", heard.distance_bp),
        ("published_mean_distance_bp", "Its mean over the trading day", heard.mean_distance_bp()),
        ("published_timestamp_seconds", "The time of the last published curve", time_s),
        ("published_stopped", "1 while the published curves have stopped", Some(has_stopped)),
    ] {
        if let Some(value) = value {
            let gauge = Gauge::<f64, AtomicU64>::default();
            gauge.set(value);
            registry.register(name, help, gauge);
        }
    }
    let counts = Family::<[(&str, &str); 1], Gauge>::default();
    for (what, count) in heard.counts() {
        counts.get_or_create(&[("what", what)]).set(count.cast_signed());
    }
    registry.register("day_published", "Published curves in the trading day", counts);
}
