//! The calls that run a whole job.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bondtape::cli::Host;
use bondtape::{Calculation, Close, Frames, Hooks, Price, Simulation};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::close::NativeClose;
use crate::error::{Failure, Result, guarded};
use crate::frame;
use crate::job::{self, Progress};
use crate::options::Options;
use crate::table::{Columns, NativeTable};
use crate::updates::Recorder;

/// The exit status of a Rust program that panics.
const PANICKED: u8 = 101;

/// What a replay has given so far.
#[derive(Clone, Default)]
pub struct Results(Arc<Mutex<(Vec<Close>, Recorder)>>);

impl Results {
    pub fn lock(&self) -> MutexGuard<'_, (Vec<Close>, Recorder)> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn hooks(&self, keeps_updates: bool) -> Hooks {
        let (of_closes, of_updates) = (self.clone(), self.clone());
        let hooks = Hooks::default().on_close(move |close| {
            let closes = &mut of_closes.lock().0;
            closes.pop_if(|last| last.date == close.date);
            closes.push(close);
        });
        if keeps_updates { hooks.on_update(move |update| of_updates.lock().1.push(update)) } else { hooks }
    }
}

#[pyfunction]
pub fn replay(
    options: Options<'_>,
    frames: Vec<(String, Bound<'_, PyCapsule>, u64)>,
    progress: Progress<'_>,
) -> Result<Vec<NativeClose>> {
    let (replay, keeps_updates) = (options.replay()?, options.is_on("keeps_updates")?);
    let (queue, ca_files) = (options.get::<String>("queue")?, options.all::<PathBuf>("ca_file")?);
    let lease = options.get("lease")?.map(Duration::try_from_secs_f64).transpose().map_err(Failure::usage)?;
    let open = |(name, stream, rows): &(String, _, u64)| {
        Ok(Frames::new(name, frame::parts(frame::open(stream)?)).with_rows(*rows))
    };
    let frames = frames.iter().map(open).collect::<Result<Vec<_>>>()?;
    job::run(options.py(), progress, move |control| {
        let results = Results::default();
        let hooks = results.hooks(keeps_updates).control(control);
        match queue {
            Some(url) => replay.run_on_workers(&url, lease, &ca_files, hooks)?,
            None => replay.run_with(frames, hooks)?,
        }
        let (closes, Recorder { mut chunks, .. }) = std::mem::take(&mut *results.lock());
        let with_updates = |close: Close| {
            let of_day = chunks.extract_if(.., |(date, _)| *date <= close.date).map(Arc::new).collect();
            NativeClose { close, updates: keeps_updates.then_some(of_day) }
        };
        Ok(closes.into_iter().map(with_updates).collect())
    })
}

#[pyfunction]
pub fn simulate(out: PathBuf, options: Options<'_>, progress: Progress<'_>) -> Result<()> {
    let mut simulation = Simulation::new(options.get("seed")?.unwrap_or(1));
    simulation = options.set(simulation, "events", Simulation::events)?;
    simulation = options.set(simulation, "instruments", Simulation::instruments)?;
    simulation = options.set(simulation, "days", Simulation::days)?;
    simulation = options.set(simulation, "date", Simulation::date)?;
    simulation = options.set(simulation, "trade_share", Simulation::trade_share)?;
    simulation = options.set(simulation, "offsets", Simulation::offsets)?;
    simulation = options.set(simulation, "auctions", Simulation::auctions)?;
    simulation = options.set(simulation, "icebergs", Simulation::icebergs)?;
    simulation = options.set(simulation, "negotiated", Simulation::negotiated)?;
    simulation = options.set(simulation, "jump_bp", Simulation::jump_bp)?;
    simulation = options.set(simulation, "publish_every_s", Simulation::publish_every_s)?;
    job::run(options.py(), progress, |control| Ok(simulation.control(control).write(out)?))
}

/// `kind` is `quotes`, `cbonds` or `ccil`.
#[pyfunction]
pub fn calculate(
    kind: &str,
    input: PathBuf,
    options: Options<'_>,
    progress: Progress<'_>,
) -> Result<NativeTable> {
    let mut calculation = match kind {
        "quotes" => Calculation::composite_quotes(input),
        "cbonds" => Calculation::cbonds_indices(input),
        _ => Calculation::ccil_indices(input),
    };
    calculation = calculation.settings(options.settings()?).spelling(options.spelling()?);
    calculation = options.all::<PathBuf>("bonds")?.into_iter().fold(calculation, Calculation::bonds);
    calculation = options.set::<_, PathBuf>(calculation, "stop_list", Calculation::stop_list)?;
    calculation = options.set::<_, PathBuf>(calculation, "continue_from", Calculation::continue_from)?;
    calculation = options.set::<_, PathBuf>(calculation, "out", Calculation::out)?;
    let made = job::run(options.py(), progress, |control| Ok(calculation.control(control).run()?))?;
    Ok(match kind {
        "quotes" => Columns::new(&made.quotes, None)
            .date(|quote| quote.date)
            .text("symbol", |quote| Some(&quote.symbol))
            .float("bid", |quote| quote.bid.map(Price::pct))
            .float("ask", |quote| quote.ask.map(Price::pct))
            .float("mid", |quote| quote.mid.map(Price::pct))
            .table(),
        _ => Columns::new(&made.indices, None)
            .date(|level| level.date)
            .text("index", |level| Some(level.index))
            .float("total_return", |level| Some(level.total_return))
            .float("price", |level| Some(level.price))
            .float("yield", |level| level.yield_pct)
            .float("duration", |level| level.duration_years)
            .float("coupon", |level| level.coupon_pct)
            .count("bonds", |level| level.bonds as u64)
            .table(),
    })
}

/// Runs the `bondtape` command. `program` with `arguments` starts it again.
#[pyfunction]
pub fn command(
    py: Python<'_>,
    args: Vec<OsString>,
    program: PathBuf,
    arguments: Vec<OsString>,
    library: PathBuf,
) -> u8 {
    let host = Host { program, arguments, library };
    py.detach(|| guarded(|| Ok(bondtape::cli::main_in(host, &args))).unwrap_or(PANICKED))
}
