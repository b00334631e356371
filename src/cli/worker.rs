//! `bondtape worker`

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use super::flags::{parse_jobs, parse_seconds};
use super::redacted::Redacted;
use super::signal::stop_signal;
use super::spelling::SpellingFlags;
use super::tls_flags::TlsFlags;
use crate::cluster::NatsUrl;
use crate::cluster::queue::Worker;
use crate::error::Result;
use crate::replay::backfill::Shelf;

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// The files of events that `replay --queue` was given, copies of them, or their folders
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    /// The queue: nats://HOST:PORT[/NAME]. Settings, terms and curves come from it
    #[arg(long, value_name = "URL", value_parser = Redacted(str::parse::<NatsUrl>))]
    queue: NatsUrl,
    /// Days at a time, each on one core
    #[arg(long, value_name = "N", default_value = "1", value_parser = parse_jobs)]
    jobs: NonZeroUsize,
    /// Leave after this many seconds without a day [default: stay]
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    idle_exit: Option<Duration>,
    /// The FAST templates of packet captures, if `replay` was given any
    #[arg(long, value_name = "FILE")]
    templates: Option<PathBuf>,
    #[command(flatten)]
    tls: TlsFlags,
    #[command(flatten)]
    spelling: SpellingFlags,
}

pub(super) fn run(Args { inputs, queue, jobs, idle_exit, templates, tls, spelling }: Args) -> Result<()> {
    let queue = queue.trusting(&tls.load()?);
    let worker = Worker {
        shelf: Shelf::new(inputs)?,
        templates,
        spelling: spelling.get(),
        jobs,
        idle_limit: idle_exit,
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async { worker.run(&queue, stop_signal()?).await })
}
