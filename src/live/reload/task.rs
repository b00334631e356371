//! Reads the files when a signal or a source asks, away from the engine's thread.

use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::live::Hub;
use crate::run::Facts;
use crate::source::{Changes, Intake, Listed, ReloadRequests};

/// Reads all of a service's files, and may block.
#[derive(Clone)]
pub(crate) struct Files(Arc<dyn Fn() -> Result<Facts> + Send + Sync>);

impl Files {
    pub(crate) fn new(read: impl Fn() -> Result<Facts> + Send + Sync + 'static) -> Self {
        Self(Arc::new(read))
    }

    pub(crate) fn refusing(cause: &'static str) -> Self {
        Self::new(move || Err(Error::new(cause)))
    }
}

pub(in crate::live) fn listed(facts: &Facts) -> Listed {
    Listed { bonds: facts.bonds.clone(), boards: facts.boards.clone() }
}

/// One reload follows another, so the last to be journalled is the last to have been read.
pub(in crate::live) async fn answer_reloads(
    ReloadRequests { mut requests, listed: in_force }: ReloadRequests,
    files: Files,
    intake: Intake,
    hub: Arc<Hub>,
) -> Result<()> {
    while let Some(reply) = requests.recv().await {
        let outcome = reload(files.clone(), &intake, &hub).await.map(|(changes, listed)| {
            if changes.contains(&"terms") {
                in_force.send_replace(Arc::new(listed));
            }
            changes
        });
        hub.metrics.reloads.report(&outcome);
        drop(reply.send(outcome));
    }
    Ok(())
}

async fn reload(Files(read): Files, intake: &Intake, hub: &Hub) -> Result<(Changes, Listed)> {
    let reading = tokio::task::spawn_blocking(move || read()).await;
    let facts = reading.map_err(|panic| ErrorKind::Internal.because(panic))??;
    if facts.settings.market.time_zone != hub.zone {
        return Err(Error::new("market.time_zone cannot change without a restart"));
    }
    let listed = listed(&facts);
    Ok((intake.reload(facts).await?, listed))
}
