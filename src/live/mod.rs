//! The live service behind its HTTP side: sources in one order, journaled, through the engine.
//!
//! ```text
//! sources (tokio) ──intake──▶ engine thread ──commits──▶ disk thread ──acknowledgements──▶ sources
//!                                   └──────── latest view ───────▶ hub ──▶ readers
//! ```

mod checkpoint;
mod disk;
mod hub;
mod journal;
mod recovery;
mod schedule;
mod sequencer;
mod state;
mod view;
mod watcher;

use std::sync::Arc;
use std::time::Duration;

use tokio::task::JoinSet;

pub(crate) use hub::{Hub, Status};
pub(crate) use schedule::Schedule;
pub(crate) use state::{StateFolder, numbered_files, replace_file};
pub(crate) use view::{BondView, Shown, View};

use crate::cluster::Member;
use crate::error::{Error, Result};
use crate::run::{Session, UpdateStream};
use crate::source::{Intake, Source};
use sequencer::Sequencer;

/// How long connections get to send their last acknowledgements.
const FAREWELL: Duration = Duration::from_millis(100);

/// All that the engine's thread is given.
pub(crate) struct Service {
    pub(crate) session: Session,
    pub(crate) updates: Option<UpdateStream>,
    pub(crate) state: StateFolder,
    pub(crate) schedule: Schedule,
    pub(crate) checkpoint_events: u64,
    /// How many closed days keep their journals.
    pub(crate) keep_journals: u64,
}

/// Recovers, then runs until `stop` or a failure. Either way, what is queued is applied first.
pub(crate) async fn run(
    mut service: Service,
    sources: Vec<Source>,
    hub: Arc<Hub>,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    let (intake, commands) = Intake::new(service.session.given_symbols());
    let (mut running, mut member) = (JoinSet::new(), None);
    for mut source in sources {
        let health = hub.add_source(source.name());
        if let Source::Nats(log) = &mut source {
            member = Member::join(log, &mut service.session, &hub, &health, &mut running);
        }
        running.spawn(source.run(intake.clone(), health));
    }
    let (engine_hub, waiter) = (Arc::clone(&hub), member.as_ref().map(|member| member.waiter.clone()));
    let mut engine =
        tokio::task::spawn_blocking(move || Sequencer::recover(service, member, engine_hub)?.run(&commands));
    let (ended, sources) = tokio::select! {
        ended = &mut engine => (Some(ended), Ok(())),
        failure = first_failure(&mut running) => (None, Err(failure)),
        () = stop => (None, Ok(())),
    };
    hub.set_stopping();
    let ended = match ended {
        Some(ended) => ended,
        None => tokio::select! {
            ended = &mut engine => ended,
            () = intake.stop() => engine.await,
        },
    };
    tokio::time::sleep(FAREWELL).await;
    match ended.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic())) {
        Err(cause) if waiter.is_some_and(|waiter| waiter.has_given_up()) => {
            sources.map(|()| tracing::warn!("{cause}"))
        }
        ended => ended.and(sources),
    }
}

async fn first_failure(sources: &mut JoinSet<Result<()>>) -> Error {
    while let Some(ended) = sources.join_next().await {
        if let Err(error) = ended.map_err(Error::new).flatten() {
            return error;
        }
    }
    std::future::pending().await
}
