//! One run of the benchmark: the plain replay, then the passes that the mode asks for.

use std::path::PathBuf;

use super::check::Expected;
use super::clock::{Monotonic, Timer};
use super::host::Hardware;
use super::live::{self, LiveOptions, Stream};
use super::preloaded::Preloaded;
use super::rate::{self, Load};
use super::report::{Input, Mean, Report, Section};
use super::setup::Setup;
use super::workload::Workload;
use super::{stages, sweep};
use crate::error::Result;
use crate::text::grouped;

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

pub(crate) fn run(job: Job) -> Result<Report> {
    let Job { mode, live, name, setup, scratch } = job;
    let (hardware, clock) = (Hardware::of_this_machine(&scratch), Monotonic::start());
    tracing::info!("replaying the input, for the results that each pass must give");
    let expected = Expected::of_replay(&setup)?;
    let (input, reading) = Preloaded::load(setup.open()?, hardware.memory_bytes)?;
    let workload = Workload { setup, input, expected };
    let mut report = Report::new(hardware, Timer::of(&clock), Input::new(name, &workload));
    let at_rate = |rate, seconds| {
        tracing::info!("{} events a second", grouped(rate as f64));
        match &live {
            Some(options) => live::alone(&workload, options, Load { rate, seconds }),
            None => rate::through_engine(&workload, &clock, Load { rate, seconds }),
        }
    };
    let path = if live.is_some() { "live" } else { "engine" };
    match mode {
        Mode::Stages => {
            tracing::info!("timing the engine");
            let (name, elapsed) = ("whole replay, from the file to the close", workload.expected.elapsed);
            report.means =
                vec![stages::untimed(&workload)?, Mean::new(name, vec![elapsed], workload.input.len())];
            report.sections =
                vec![stages::by_type(&workload, &clock)?, stages::by_stage(&workload, &clock, reading)?];
        }
        Mode::Fixed { rate, seconds } if let Some(options) = &live => {
            beside_relay(&workload, options, Load { rate, seconds }, &mut report)?;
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

fn beside_relay(workload: &Workload, options: &LiveOptions, load: Load, report: &mut Report) -> Result<()> {
    let rate = grouped(load.rate as f64);
    tracing::info!("{rate} events a second to the conflated topics, in turns with a bare relay");
    let (step, relay) = live::beside_relay(workload, options, load, Stream::Conflated)?;
    report.warnings.extend(step.warnings(load.seconds));
    report.sections.push(Section::of_step("live", step).beside(relay));
    tracing::info!("the same to the numbered stream, in turns with a relay that syncs");
    let (step, relay) = live::beside_relay(workload, options, load, Stream::Numbered)?;
    if step.rows[0].p99_ns.is_none() && !workload.setup.streams {
        report.warnings.push(format!(
            "only {} events caused a numbered update, too few for a p99: add --updates, or more --seconds",
            step.rows[0].count
        ));
    }
    report.sections.push(Section::of_step("numbered", step).beside(relay));
    Ok(())
}
