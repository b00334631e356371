//! How a source is doing, as the status and the metrics show it.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use tokio::sync::watch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum State {
    /// It works, and has nobody or nothing to read.
    Waiting,
    Up,
    /// It fails, and keeps trying.
    Down,
    Ended,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct SourceStatus {
    pub(crate) name: String,
    state: State,
    detail: String,
    /// How late the provider gives its data, if it holds it back.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) delayed_s: Option<u64>,
    /// Running totals, under names of the source's choosing.
    pub(crate) counts: BTreeMap<&'static str, u64>,
}

impl SourceStatus {
    pub(crate) fn is_up(&self) -> bool {
        self.state == State::Up
    }
}

/// Where a source reports.
#[derive(Clone, Debug)]
pub(crate) struct Health(Arc<watch::Sender<SourceStatus>>);

impl Health {
    pub(crate) fn new(name: String) -> Self {
        let (detail, delayed_s, counts) = Default::default();
        let status = SourceStatus { name, state: State::Waiting, detail, delayed_s, counts };
        Self(Arc::new(watch::Sender::new(status)))
    }

    pub(crate) fn set(&self, state: State, detail: impl Into<String>) {
        self.0.send_modify(|status| (status.state, status.detail) = (state, detail.into()));
    }

    pub(crate) fn set_delay(&self, delayed_s: Option<u64>) {
        self.0.send_modify(|status| status.delayed_s = delayed_s);
    }

    pub(crate) fn count(&self, what: &'static str, more: u64) {
        self.0.send_modify(|status| *status.counts.entry(what).or_default() += more);
    }

    /// For a source that keeps its own running total.
    pub(crate) fn set_count(&self, what: &'static str, total: u64) {
        self.0.send_modify(|status| *status.counts.entry(what).or_default() = total);
    }

    pub(crate) fn status(&self) -> SourceStatus {
        self.0.borrow().clone()
    }
}
