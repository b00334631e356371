//! Puts the service together, starts its tasks and its engine's thread, and stops them.

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;
use tokio::task::JoinSet;

use super::reload::{Files, answer_reloads, listed};
use super::sequencer::{Sequencer, Setup, SharedSequencer};
use super::{Cluster, Hub};
use crate::error::{Error, ErrorKind, Result};
use crate::source::{Health, Intake, Queued, ReloadRequests, Reloads, Source};

/// How long connections get to send their last acknowledgements.
const FAREWELL: Duration = Duration::from_millis(100);

/// A service that has not started. Nothing that is added to it runs before [`Self::run`].
pub(crate) struct Service {
    pub(crate) setup: Setup,
    pub(crate) hub: Arc<Hub>,
    pub(crate) cluster: Option<Box<dyn Cluster>>,
    pub(crate) source_names: Vec<String>,
    intake: Intake,
    reloads: ReloadRequests,
    /// Until it is set, every reload is refused.
    pub(crate) files: Files,
    commands: Receiver<Queued>,
    sequencer: Arc<SharedSequencer>,
    tasks: Vec<Pin<Box<dyn Future<Output = Result<()>> + Send>>>,
}

impl Service {
    pub(crate) fn new(setup: Setup, hub: Hub) -> Self {
        let (asking, reloads) = Reloads::new(setup.facts.as_ref().map(listed).unwrap_or_default());
        let files = Files::refusing("this service has no files to read again");
        let (hub, sequencer) = (Arc::new(hub), Arc::<SharedSequencer>::default());
        let (intake, commands) = Intake::new(asking, Arc::clone(&sequencer) as _);
        let (cluster, source_names, tasks) = Default::default();
        Self { setup, hub, cluster, source_names, intake, reloads, files, commands, sequencer, tasks }
    }

    /// Gives the place where it will report.
    pub(crate) fn add_source(&mut self, source: impl Source) -> Health {
        let health = self.hub.add_source(source.name());
        self.source_names.push(source.name());
        self.add_task(source.run(self.intake.clone(), health.clone()));
        health
    }

    pub(crate) fn reloads(&self) -> Reloads {
        self.intake.reloads.clone()
    }

    /// If it fails, the service stops.
    pub(crate) fn add_task(&mut self, task: impl Future<Output = Result<()>> + Send + 'static) {
        self.tasks.push(Box::pin(task));
    }

    /// Recovers, then runs until `stop` or a failure. Either way, what is queued is applied first.
    pub(crate) async fn run(self, stop: impl Future<Output = ()>) -> Result<()> {
        let Self { setup, hub, cluster, intake, reloads, files, commands, sequencer, tasks, .. } = self;
        let (mut running, engine_hub) = (JoinSet::from_iter(tasks), Arc::clone(&hub));
        running.spawn(answer_reloads(reloads, files, intake.clone(), Arc::clone(&hub)));
        let mut engine = tokio::task::spawn_blocking(move || {
            sequencer.run(Sequencer::recover(setup, cluster, engine_hub)?, &commands)
        });
        let (ended, tasks) = tokio::select! {
            ended = &mut engine => (Some(ended), Ok(())),
            failure = first_failure(&mut running) => (None, Err(failure)),
            () = stop => (None, Ok(())),
        };
        hub.set_stopping();
        let was_told_to_stop = ended.is_none();
        let ended = match ended {
            Some(ended) => ended,
            None => tokio::select! {
                ended = &mut engine => ended,
                () = intake.stop() => engine.await,
            },
        };
        tokio::time::sleep(FAREWELL).await;
        match ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic())) {
            Err(cause) if was_told_to_stop && cause.kind() == ErrorKind::Interrupted => {
                tasks.map(|()| tracing::warn!("{cause}"))
            }
            ended => ended.and(tasks),
        }
    }
}

async fn first_failure(tasks: &mut JoinSet<Result<()>>) -> Error {
    while let Some(ended) = tasks.join_next().await {
        if let Err(error) = ended.map_err(|panic| ErrorKind::Internal.because(panic)).flatten() {
            return error;
        }
    }
    std::future::pending().await
}
