//! A replay as its caller describes it.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::backfill::{Plan, Setup};
use super::threads::replay;
use crate::close::Close;
use crate::engine::Settings;
use crate::error::Result;
use crate::feed::Inputs;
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
}

impl Replay {
    /// The inputs are files, folders or archives, in any format that the command reads.
    pub fn new(inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let inputs = inputs.into_iter().map(|path| path.as_ref().to_owned()).collect();
        Self { inputs, options: Options::default(), speed: None }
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

    /// Writes each close to `folder/YYYY-MM-DD/`, and goes on from the last earlier close that is
    /// there. Without this nothing is written.
    pub fn out(mut self, folder: impl AsRef<Path>) -> Self {
        self.options.out = Some(folder.as_ref().to_owned());
        self
    }

    /// Gives each trading day's close, in order of date. It blocks until the input ends.
    pub fn run(self) -> Result<Vec<Close>> {
        let (mut ready, (sender, closes)) = (self.open()?, std::sync::mpsc::channel());
        ready.session.on_close(Box::new(move |day, history| drop(sender.send(Close::new(day, history)))));
        ready.play(|_| ())?;
        Ok(closes.try_iter().collect())
    }

    /// Whatever is wrong with the options or with a file's head fails here.
    pub(crate) fn open(self) -> Result<Ready> {
        let Self { inputs, mut options, speed } = self;
        let (mut inputs, given) = options.open(&inputs)?;
        let setup = Setup::new(&options, given.bonds.clone());
        let mut session = options.replay_session(&mut inputs, given)?;
        let zone = session.engine().settings().market.time_zone;
        let open_updates = |path| UpdateStream::create(path, zone, speed.is_none());
        session.send_updates(options.updates.as_deref().map(open_updates).transpose()?);
        Ok(Ready { inputs, session, setup, pace: speed.map(|speed| Pace::new(speed, zone)) })
    }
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
