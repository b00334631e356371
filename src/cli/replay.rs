//! `bondtape replay`

mod backfill;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::run_flags::RunFlags;
use super::summary;
use crate::close::CloseFolder;
use crate::error::Result;
use crate::replay::{Replay, check_side_by_side};

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Type A logs, ISS responses, QSH, Databento files, Refinitiv depth or bondtape events: files, folders, or -
    #[arg(required = true, value_name = "INPUT")]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    flags: RunFlags,
    /// Books and liquidity alone, which need no earlier day
    #[arg(long, conflicts_with_all = ["curve", "anchor", "base"])]
    no_curve: bool,
    #[command(flatten)]
    backfill: backfill::BackfillFlags,
}

pub(super) fn run(Args { inputs, flags, no_curve, backfill }: Args) -> Result<()> {
    let started = Instant::now();
    if backfill.is_on() {
        check_side_by_side(&inputs, flags.updates.is_some(), flags.speed.is_some())?;
    }
    let mut options = flags.options()?;
    if no_curve {
        options.settings = options.settings.without_curve();
    }
    let mut ready = Replay { inputs, options, speed: flags.speed, jobs: None }.open(Vec::new())?;
    let progress = progress_bar(ready.inputs.total_bytes());
    ready.session.on_close(Box::new({
        let progress = progress.clone();
        move |close, _| progress.suspend(|| tracing::info!("{}", summary::one_line(close)))
    }));
    let outcome = if backfill.is_on() {
        backfill.run(ready.plan()?, |task| progress.inc(task.size_bytes))
    } else {
        ready.play(|bytes| progress.set_position(bytes))
    };
    progress.finish_and_clear();

    let text = summary::of_run(&outcome?, &CloseFolder::new(&flags.out), started.elapsed());
    let is_stdout_taken = flags.updates.as_deref() == Some(Path::new("-"));
    Ok(if is_stdout_taken {
        writeln!(std::io::stderr(), "{text}")
    } else {
        writeln!(std::io::stdout(), "{text}")
    }?)
}

/// It shows on a terminal only.
fn progress_bar(total_bytes: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("replaying {wide_bar} {bytes}/{total_bytes}, {eta} left");
    ProgressBar::new(total_bytes)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}
