//! `bondtape replay --jobs` and `--queue`

use std::num::NonZeroUsize;
use std::time::Duration;

use crate::cli::flags::{parse_jobs, parse_seconds};
use crate::cli::redacted::Redacted;
use crate::cli::signal::stop_signal;
use crate::cli::tls_flags::TlsFlags;
use crate::cluster::NatsUrl;
use crate::cluster::queue::{DEFAULT_LEASE, SHORTEST_LEASE, replay_on_workers};
use crate::control::Control;
use crate::error::{ErrorKind, Result};
use crate::replay::backfill::{Plan, Task, replay_on_threads};
use crate::run::Outcome;

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Days side by side")]
pub(super) struct BackfillFlags {
    /// Replay N days at a time, each on one core. It needs a history in --curve, or --no-curve
    #[arg(long, value_name = "N", value_parser = parse_jobs)]
    jobs: Option<NonZeroUsize>,
    /// Have `bondtape worker`s replay the days, through nats://HOST:PORT[/NAME]
    #[arg(long, value_name = "URL", conflicts_with = "jobs", value_parser = Redacted(str::parse::<NatsUrl>))]
    queue: Option<NatsUrl>,
    /// Give a day to another worker when its own has been silent for this many seconds [default: 30]
    #[arg(long, value_name = "SECONDS", requires = "queue", value_parser = parse_lease)]
    lease: Option<Duration>,
    #[command(flatten)]
    tls: TlsFlags,
}

fn parse_lease(text: &str) -> Result<Duration, String> {
    let lease = parse_seconds(text).ok().filter(|&lease| lease >= SHORTEST_LEASE);
    lease.ok_or_else(|| format!("expected seconds, from {}", SHORTEST_LEASE.as_secs()))
}

impl BackfillFlags {
    pub(super) fn is_on(&self) -> bool {
        self.jobs.is_some() || self.queue.is_some()
    }

    pub(super) fn run(&self, plan: Plan, on_closed: impl Fn(&Task)) -> Result<Outcome> {
        let Some(url) = &self.queue else {
            return replay_on_threads(
                plan,
                self.jobs.unwrap_or(NonZeroUsize::MIN),
                &Control::default(),
                on_closed,
            );
        };
        let url = &url.trusting(&self.tls.load()?);
        tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
            let stop = stop_signal()?;
            tokio::select! {
                outcome = replay_on_workers(plan, url, self.lease.unwrap_or(DEFAULT_LEASE), on_closed) => outcome,
                () = stop => Err(ErrorKind::Interrupted.because("stopped; the workers go on, and the same command takes up their days")),
            }
        })
    }
}
