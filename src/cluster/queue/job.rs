//! A program's replay on the workers of a queue.

use std::path::PathBuf;
use std::time::Duration;

use super::keyed::{DEFAULT_LEASE, SHORTEST_LEASE};
use super::queuer::replay_on_workers;
use crate::cluster::NatsUrl;
use crate::control::Control;
use crate::error::{Error, ErrorKind, Result};
use crate::replay::{Hooks, Replay};
use crate::source::Tls;

impl Replay {
    /// Has `bondtape worker`s replay the days, through `nats://HOST:PORT[/NAME]`. A day goes to another
    /// worker when its own has been silent for `lease`. `ca_files` hold further root certificates.
    ///
    /// It starts a tokio runtime, and so must not be called from within one.
    pub fn run_on_workers(
        self,
        url: &str,
        lease: Option<Duration>,
        ca_files: &[PathBuf],
        hooks: Hooks,
    ) -> Result<()> {
        let url: NatsUrl = url.parse().map_err(|cause| ErrorKind::Usage.because(cause))?;
        let (url, lease) = (url.trusting(&Tls::load(ca_files)?), lease.unwrap_or(DEFAULT_LEASE));
        if lease < SHORTEST_LEASE {
            return Err(ErrorKind::Usage.because(format!("a lease is at least {SHORTEST_LEASE:?}")));
        }
        let (plan, control) = self.plan_with(hooks)?;
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            tokio::select! {
                outcome = replay_on_workers(plan, &url, lease, |task| control.add_done(task.size_bytes)) => outcome.map(drop),
                stopped = until_stopped(&control) => Err(stopped),
            }
        })
    }
}

async fn until_stopped(control: &Control) -> Error {
    loop {
        match control.check() {
            Ok(()) => tokio::time::sleep(Duration::from_millis(50)).await,
            Err(stopped) => return stopped,
        }
    }
}
