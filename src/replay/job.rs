//! A replay as its caller describes it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::Hooks;
use super::backfill::{Plan, Setup, needs_order, refuse_pipes, replay_on_threads};
use super::threads::replay;
use crate::bond::Bond;
use crate::close::Close;
use crate::control::Control;
use crate::curve::CurveState;
use crate::engine::Settings;
use crate::error::{ErrorKind, Result};
use crate::feed::{Frames, Inputs};
use crate::run::{Options, Outcome, Pace, Session, UpdateStream};
use crate::table::Spelling;

/// Plays files of market data through the engine, as `bondtape replay` does.
///
/// ```
#[doc = include_str!("../../examples/replay.rs")]
/// ```
#[derive(Clone, Debug)]
#[must_use = "nothing is read until `run` is called"]
pub struct Replay {
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) options: Options,
    /// Seconds of event time for each second of the clock. With none, it does not wait.
    pub(crate) speed: Option<f64>,
    pub(crate) jobs: Option<NonZeroUsize>,
}

impl Replay {
    /// The inputs are files, folders or archives, in any format that the command reads.
    pub fn new(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let inputs = inputs.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self { inputs, options: Options::default(), speed: None, jobs: None }
    }

    /// Adds a file of bond terms; a later one wins. Without any, the table in an input folder serves.
    pub fn bonds(mut self, path: impl AsRef<Path>) -> Self {
        self.options.bonds.push(path.as_ref().to_owned());
        self
    }

    /// Adds a file to start from: a `zcyc.json`, a `dynamic.csv` or its `prices.csv`, or a
    /// `snapshot.msgpack`. Without any, the JSON curve in an input folder serves.
    pub fn curve(mut self, path: impl AsRef<Path>) -> Self {
        self.options.curve.push(path.as_ref().to_owned());
        self
    }

    /// Adds a bond's terms, which win over those of any file.
    pub fn bond(mut self, bond: Bond) -> Self {
        self.options.own_bonds.insert(bond.symbol.clone(), bond);
        self
    }

    /// Sets the curve to start from, in place of a file's.
    pub fn start_from(mut self, state: CurveState) -> Self {
        self.options.own_curve = Some(state);
        self
    }

    /// Sets the calculation base, in place of the curve's or a reviewed one: a table as `bondtape base` writes it.
    pub fn base(mut self, path: impl AsRef<Path>) -> Self {
        self.options.base = Some(path.as_ref().to_owned());
        self
    }

    /// Adds a file of the exchange's curves, for the close to compare ours with.
    pub fn published(mut self, path: impl AsRef<Path>) -> Self {
        self.options.published.push(path.as_ref().to_owned());
        self
    }

    /// Sets the table of vendors to leave out of the composite quotes.
    pub fn stop_list(mut self, path: impl AsRef<Path>) -> Self {
        self.options.stop_list = Some(path.as_ref().to_owned());
        self
    }

    /// Decodes packet captures with this XML file of FAST templates, in place of the built-in ones.
    pub fn templates(mut self, path: impl AsRef<Path>) -> Self {
        self.options.templates = Some(path.as_ref().to_owned());
        self
    }

    /// Names a further file that no output may overwrite, such as the one that the settings came from.
    pub fn protect(mut self, path: impl AsRef<Path>) -> Self {
        self.options.settings_files.push(path.as_ref().to_owned());
        self
    }

    /// Sets the table of exchange rates, with the columns `date,currency,rate`. Turnover in several
    /// currencies cannot be ranked without it.
    pub fn fx(mut self, path: impl AsRef<Path>) -> Self {
        self.options.fx = Some(path.as_ref().to_owned());
        self
    }

    /// Replaces the default settings, which include the anchor and the calendar.
    pub fn settings(mut self, settings: Settings) -> Self {
        self.options.settings = settings;
        self
    }

    /// Sets the date of an input that does not give one.
    pub fn date(mut self, date: NaiveDate) -> Self {
        self.options.date = Some(date);
        self
    }

    /// Says how to read dates and numbers that have two readings.
    pub fn spelling(mut self, spelling: Spelling) -> Self {
        self.options.spelling = spelling;
        self
    }

    /// Fails at the first bad row, instead of counting it in the close.
    pub fn strict(mut self) -> Self {
        self.options.strictness.stops_at_faults = true;
        self
    }

    /// With [`strict`](Self::strict), does not stop at instruments without terms, such as a log's shares.
    pub fn allow_unknown(mut self) -> Self {
        self.options.strictness.allows_unknown_bonds = true;
        self
    }

    /// Does not go on from an earlier close in [`out`](Self::out).
    pub fn fresh(mut self) -> Self {
        self.options.is_fresh = true;
        self
    }

    /// Writes each update to a file of JSON Lines, or of Parquet if it is named so.
    pub fn updates(mut self, path: impl AsRef<Path>) -> Self {
        self.options.updates = Some(path.as_ref().to_owned());
        self
    }

    /// Makes only some of the updates `curve`, `liquidity` and `liquidity_max`, named with commas between.
    pub fn topics(mut self, topics: &str) -> Result<Self> {
        self.options.topics =
            topics.parse().map_err(|cause| ErrorKind::Usage.because(format!("topics: {cause}")))?;
        Ok(self)
    }

    /// Paces it by event time: 1 is real time, and 60 a minute a second.
    pub fn speed(self, speed: f64) -> Self {
        Self { speed: Some(speed), ..self }
    }

    /// Replays this many days at a time. It needs a history of curves, or [`Settings::without_curve`].
    pub fn jobs(self, jobs: NonZeroUsize) -> Self {
        Self { jobs: Some(jobs), ..self }
    }

    /// Writes each close to `folder/YYYY-MM-DD/`, and goes on from the last earlier close that is
    /// there. Without this nothing is written.
    pub fn out(mut self, folder: impl AsRef<Path>) -> Self {
        self.options.out = Some(folder.as_ref().to_owned());
        self
    }

    /// Gives each trading day's close, in order of date. It blocks until the input ends.
    pub fn run(self) -> Result<Vec<Close>> {
        let (sender, closes) = std::sync::mpsc::channel();
        self.run_with(Vec::new(), Hooks::default().on_close(move |close| drop(sender.send(close))))?;
        Ok(closes.try_iter().collect())
    }

    /// Plays the files and `frames` in one order of time, and tells `hooks`. It blocks until they end.
    pub fn run_with(self, frames: Vec<Frames>, hooks: Hooks) -> Result<()> {
        let Some(jobs) = self.jobs else {
            let (ready, control) = self.open_with(frames, hooks)?;
            return ready.play(|bytes| control.set_done(bytes)).map(drop);
        };
        if !frames.is_empty() {
            return Err(ErrorKind::Usage.because(needs_order("a frame is one stream", "give files")));
        }
        let (plan, control) = self.plan_with(hooks)?;
        replay_on_threads(plan, jobs, &control, |task| control.add_done(task.size_bytes)).map(drop)
    }

    pub(crate) fn plan_with(self, hooks: Hooks) -> Result<(Plan, Control)> {
        let has_updates = hooks.on_update.is_some() || self.options.updates.is_some();
        check_side_by_side(&self.inputs, has_updates, self.speed.is_some())?;
        let (ready, control) = self.open_with(Vec::new(), hooks)?;
        Ok((ready.plan()?, control))
    }

    fn open_with(self, frames: Vec<Frames>, hooks: Hooks) -> Result<(Ready, Control)> {
        let mut ready = self.open(frames)?;
        let control = hooks.attach(&mut ready.session);
        control.set_total(ready.inputs.total_bytes());
        Ok((ready, control))
    }

    /// Whatever is wrong with the options or with a file's head fails here.
    pub(crate) fn open(self, frames: Vec<Frames>) -> Result<Ready> {
        self.check()?;
        let Self { inputs, mut options, speed, .. } = self;
        let (mut inputs, given) = options.open_with(&inputs, frames)?;
        let setup = Setup::new(&options, given.bonds.clone());
        let mut session = options.replay_session(&mut inputs, given)?;
        session.defer_period_page();
        let zone = session.engine().settings().market.time_zone;
        let open_updates = |path| UpdateStream::create(path, zone, speed.is_none());
        session.send_updates(options.updates.as_deref().map(open_updates).transpose()?);
        Ok(Ready { inputs, session, setup, pace: speed.map(|speed| Pace::new(speed, zone)) })
    }

    pub(super) fn check(&self) -> Result<()> {
        let Options { settings, curve, own_curve, base, .. } = &self.options;
        let has_curve =
            !curve.is_empty() || own_curve.is_some() || base.is_some() || settings.anchor.is_some();
        let cause = match self.speed {
            Some(speed) if speed.is_nan() || speed <= 0.0 => "a speed is a number above 0",
            _ if has_curve && !settings.fits_curve() => {
                "a replay without a curve takes no curve, anchor or base"
            }
            _ => return Ok(()),
        };
        Err(ErrorKind::Usage.because(cause))
    }
}

/// Refuses what keeps the days from running side by side, whatever the files hold.
pub(crate) fn check_side_by_side(inputs: &[PathBuf], has_updates: bool, is_paced: bool) -> Result<()> {
    let conflict = match (has_updates, is_paced) {
        (true, _) => "--updates is one stream in order of time",
        (_, true) => "--speed plays one day after another",
        _ => return refuse_pipes(inputs),
    };
    Err(ErrorKind::Usage.because(needs_order(conflict, "leave it out")))
}

/// A replay that has its files open.
pub(crate) struct Ready {
    pub(crate) inputs: Inputs,
    pub(crate) session: Session,
    setup: Setup,
    pace: Option<Pace>,
}

impl Ready {
    /// Plays one day after another. `on_progress` gets the bytes read so far.
    pub(crate) fn play(self, on_progress: impl Fn(u64) + Send) -> Result<Outcome> {
        replay(self.inputs, self.session, self.pace, on_progress)
    }

    /// Shares the days out, to be played side by side.
    pub(crate) fn plan(self) -> Result<Plan> {
        Plan::new(self.inputs.surveyed(), self.setup, self.session)
    }
}
