//! The latency benchmark. `docs/bench.md` gives the method.
//!
//! The input is decoded once, into a [`Tape`]. Every pass over it ends in a comparison with a plain
//! replay, so no figure comes from a run that gave other results.

mod check;
mod clock;
mod host;
mod live;
mod rate;
mod report;
mod rig;
mod sample;
mod stages;
mod sweep;
mod tape;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

pub(crate) use live::{Children, LiveOptions};
pub(crate) use report::Report;
pub(crate) use rig::Setup;

use crate::error::Result;
use crate::feed::Inputs;
use crate::run::Session;
use crate::text::grouped;
use check::Expected;
use clock::{Monotonic, Timer};
use host::Hardware;
use rate::Load;
use report::{Input, Section};
use tape::Tape;

/// What to measure.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Mode {
    Stages,
    Fixed { rate: u64, seconds: f64 },
    Sweep { first_rate: u64, seconds: f64 },
}

pub(crate) struct Job {
    pub(crate) mode: Mode,
    /// With these, the rates go through the live service.
    pub(crate) live: Option<LiveOptions>,
    /// What to call the input.
    pub(crate) name: String,
    pub(crate) setup: Setup,
    /// A folder for the run's own files.
    pub(crate) scratch: PathBuf,
}

/// What each pass plays, and what it must end with.
struct Bench {
    setup: Setup,
    tape: Tape,
    expected: Expected,
}

/// `open` gives the input from its start, and `session` is for the plain replay.
pub(crate) fn run(job: Job, open: impl Fn() -> Result<Inputs>, session: Session) -> Result<Report> {
    let Job { mode, live, name, setup, scratch } = job;
    let (hardware, clock) = (Hardware::of_this_machine(&scratch), Monotonic::start());
    tracing::info!("replaying the input, for the results that each pass must give");
    let expected = Expected::of_replay(open()?, session, &setup)?;
    let (tape, reading) = Tape::load(open()?, hardware.memory_bytes)?;
    let bench = Bench { setup, tape, expected };
    let mut report = Report::new(hardware, Timer::of(&clock), Input::new(name, &bench));
    let at_rate = |rate, seconds| {
        tracing::info!("{} events a second", grouped(rate as f64));
        match &live {
            Some(options) => live::at_rate(&bench, options, Load { rate, seconds }),
            None => rate::through_engine(&bench, &clock, Load { rate, seconds }),
        }
    };
    let path = if live.is_some() { "live" } else { "engine" };
    match mode {
        Mode::Stages => {
            tracing::info!("timing the engine");
            report.means = vec![stages::untimed(&bench)?, bench.expected.mean(&bench.tape)];
            report.sections =
                vec![stages::by_type(&bench, &clock)?, stages::by_stage(&bench, &clock, reading)?];
        }
        Mode::Fixed { rate, seconds } => {
            let step = at_rate(rate, seconds)?;
            report.warnings.extend(step.warnings(seconds));
            report.sections = vec![Section::of_step(path, step)];
        }
        Mode::Sweep { first_rate, seconds } => {
            let sweep = sweep::run(path, first_rate, |rate| at_rate(rate, seconds))?;
            report.warnings.extend(sweep.warning());
            report.sweep = Some(sweep);
        }
    }
    if let Some(options) = live {
        report.note_live(options.topics);
    }
    Ok(report)
}
