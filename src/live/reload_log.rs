//! How the reloads have gone, for the log, the status and the metrics.

use std::sync::{Mutex, PoisonError};

use serde::Serialize;

use crate::error::Result;
use crate::source::Changes;

#[derive(Debug, Default)]
pub(crate) struct ReloadLog(Mutex<ReloadStatus>);

/// Since the process started.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct ReloadStatus {
    /// Those that found no change count too.
    pub(crate) succeeded: u64,
    pub(crate) failed: u64,
    /// By the last one that succeeded.
    changed: Changes,
    /// Of the last one, if it failed.
    pub(crate) error: Option<String>,
}

impl ReloadLog {
    pub(crate) fn status(&self) -> ReloadStatus {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    pub(crate) fn report(&self, outcome: &Result<Changes>) {
        let mut status = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match outcome {
            Ok(changes) => {
                tracing::info!("reloaded: {}", describe(changes));
                (status.succeeded, status.error) = (status.succeeded + 1, None);
                status.changed.clone_from(changes);
            }
            Err(error) => {
                tracing::error!("the reload failed, and all the old files stay in force: {error}");
                (status.failed, status.error) = (status.failed + 1, Some(error.to_string()));
            }
        }
    }
}

fn describe(changes: &Changes) -> String {
    let waits = |name: &&str| matches!(*name, "calendar" | "base" | "curve" | "settings" | "topics");
    let later = Vec::from_iter(changes.iter().copied().filter(waits)).join(", ");
    match changes.join(", ") {
        all if all.is_empty() => "nothing has changed".to_owned(),
        all if later.is_empty() => format!("new {all}"),
        all => format!("new {all}; an open day keeps its own {later} until it closes"),
    }
}
