//! A long job as another thread sees it: how far it is, and a way to stop it.
//!
//! It uses only `error`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::error::{ErrorKind, Result};

/// Follows and stops one long job from another thread. Its clones are handles on the same job.
#[derive(Clone, Debug, Default)]
pub struct Control(Arc<State>);

#[derive(Debug, Default)]
struct State {
    done: AtomicU64,
    total: AtomicU64,
    is_stopped: AtomicBool,
}

impl Control {
    /// Makes the job fail soon with [`ErrorKind::Interrupted`]. A day that is open gets no close.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Relaxed);
    }

    /// The work so far, in the job's own unit: bytes of input, simulated rows, or days.
    pub fn done(&self) -> u64 {
        self.0.done.load(Relaxed)
    }

    /// All of the work, in the same unit, once that is known.
    pub fn total(&self) -> Option<u64> {
        Some(self.0.total.load(Relaxed)).filter(|&total| total > 0)
    }

    pub(crate) fn set_total(&self, total: u64) {
        self.0.total.store(total, Relaxed);
    }

    pub(crate) fn set_done(&self, done: u64) {
        self.0.done.store(done, Relaxed);
    }

    pub(crate) fn add_done(&self, more: u64) {
        self.0.done.fetch_add(more, Relaxed);
    }

    /// Counts a step, and fails if the job is to stop.
    pub(crate) fn advance(&self, more: u64) -> Result<()> {
        self.add_done(more);
        self.check()
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.is_stopped.load(Relaxed) { Err(ErrorKind::Interrupted.because("stopped")) } else { Ok(()) }
    }
}
