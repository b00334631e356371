//! The metrics of reloads.

use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use crate::live::Status;

pub(super) fn add_reloads(registry: &mut Registry, Status { reloads, .. }: &Status) {
    registry.register("reloads", "Reloads that succeeded", ConstCounter::new(reloads.succeeded));
    registry.register("reload_failures", "Reloads that failed", ConstCounter::new(reloads.failed));
    let is_failing = ConstGauge::new(i64::from(reloads.error.is_some()));
    registry.register("reload_failing", "1 while the last reload has failed", is_failing);
}
