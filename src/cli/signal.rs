//! The requests to stop a command that runs until it is told, and to read its files again.

use crate::error::Result;
use crate::source::Reloads;

/// Ends at SIGTERM or Ctrl-C. The handlers are in place once this returns.
#[cfg(unix)]
pub(super) fn stop_signal() -> Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    Ok(async move {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
    })
}

#[cfg(not(unix))]
pub(super) fn stop_signal() -> Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// SIGHUP, which no longer ends the process once this exists. One that comes early is kept.
pub(super) struct Hangups(#[cfg(unix)] tokio::signal::unix::Signal);

#[cfg(unix)]
impl Hangups {
    pub(super) fn catch() -> Result<Self> {
        Ok(Self(tokio::signal::unix::signal(tokio::signal::unix::SignalKind::hangup())?))
    }

    /// The service reports each outcome itself.
    pub(super) async fn reload_at_each(mut self, reloads: Reloads) {
        while self.0.recv().await.is_some() {
            drop(reloads.reload().await);
        }
    }
}

#[cfg(not(unix))]
impl Hangups {
    pub(super) fn catch() -> Result<Self> {
        Ok(Self())
    }

    pub(super) async fn reload_at_each(self, _reloads: Reloads) {}
}
