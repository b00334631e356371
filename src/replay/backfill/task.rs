//! The files that start on one trading day, replayed with no other day at hand.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use chrono::{Days, NaiveDate, NaiveTime};
use serde::{Deserialize, Serialize};

use super::{Failure, FinishedDay, needs_order};
use crate::bond::{Bond, Calendar};
use crate::engine::{Engine, Openings, Settings};
use crate::error::{ErrorKind, Result};
use crate::event::{Action, Timestamp};
use crate::feed::{Batch, Inputs, Note, ReadOptions, is_stray};
use crate::run::{Driver, Options, Session, Strictness};
use crate::table::Spelling;

/// A task's days wait in memory for its last one, so its files may span only so many dates.
pub(super) const MAX_SPAN_DAYS: u64 = 100;

/// What all the tasks of a run share.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Setup {
    pub(crate) settings: Settings,
    /// Serialised settings leave it out.
    pub(crate) calendar: Calendar,
    /// In order of symbol.
    pub(crate) bonds: Vec<Bond>,
    /// Of an input that gives none.
    pub(crate) date: Option<NaiveDate>,
    pub(crate) is_strict: bool,
    pub(crate) allows_unknown_bonds: bool,
    /// A file of this machine, so it does not travel.
    #[serde(skip)]
    pub(crate) templates: Option<PathBuf>,
    /// A worker is started with its own, which must be the same.
    #[serde(skip)]
    pub(crate) spelling: Spelling,
}

impl Setup {
    pub(crate) fn new(options: &Options, bonds: Vec<Bond>) -> Self {
        Self {
            settings: options.settings.clone(),
            calendar: options.settings.calendar.clone(),
            bonds,
            date: options.date,
            is_strict: options.strictness.stops_at_faults,
            allows_unknown_bonds: options.strictness.allows_unknown_bonds,
            templates: options.templates.clone(),
            spelling: options.spelling,
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Task {
    /// The trading day of its first event.
    pub(crate) date: NaiveDate,
    /// The first trading day that is not its own.
    pub(super) until: NaiveDate,
    pub(super) is_first: bool,
    /// As the user named them, which is how a close names them.
    pub(crate) files: Vec<PathBuf>,
    pub(crate) size_bytes: u64,
    pub(super) openings: Openings,
}

impl Task {
    /// Replays it on this thread, from `paths`, which are where its files are found here. It fails
    /// soon after `stop` is set.
    pub(crate) fn replay(
        &self,
        setup: &Setup,
        paths: &[PathBuf],
        stop: &AtomicBool,
    ) -> Result<Vec<FinishedDay>> {
        self.read(setup, paths, stop).map_err(|error| {
            Failure::from(error).renamed(|path| self.name_of(&path, paths).to_owned()).into()
        })
    }

    fn name_of<'a>(&'a self, path: &'a Path, paths: &[PathBuf]) -> &'a Path {
        paths.iter().zip(&self.files).find(|(found, _)| *found == path).map_or(path, |(_, name)| name)
    }

    fn read(&self, setup: &Setup, paths: &[PathBuf], stop: &AtomicBool) -> Result<Vec<FinishedDay>> {
        let symbols = Vec::from_iter(setup.bonds.iter().map(|bond| bond.symbol.clone()));
        let options = ReadOptions {
            zone: setup.settings.market.time_zone,
            spelling: setup.spelling,
            date: setup.date,
            known_symbols: (!symbols.is_empty()).then_some(symbols),
            templates: setup.templates.clone(),
        };
        let mut inputs = Inputs::open_part(paths, options)?;
        inputs.take_lots(&setup.bonds);
        let settings = Settings { calendar: setup.calendar.clone(), ..setup.settings.clone() };
        let mut driver = Driver::new(settings, &setup.bonds, None);
        *driver.engine.openings_mut() = self.openings.clone();
        let strictness =
            Strictness { stops_at_faults: setup.is_strict, allows_unknown_bonds: setup.allows_unknown_bonds };
        let mut session = Session::without_history(driver, strictness);

        let (ends, mut follows_other_day) = (self.end(setup), !self.is_first);
        let mut doubts = Doubts::default();
        while let Some(batch) = inputs.next() {
            if stop.load(Ordering::Relaxed) {
                return Err(ErrorKind::Interrupted.because("the replay was stopped"));
            }
            let mut batch = batch?;
            batch.file = Arc::from(self.name_of(&batch.file, paths));
            let checked = check_start(&batch, follows_other_day).and_then(|()| check_terms(&batch, setup));
            checked.map_err(|error| error.in_file(&batch.file))?;
            if let Some(symbol) = inputs.continued_book().filter(|_| !self.is_first) {
                let reason =
                    format!("the book of {symbol} starts with no clear, so it keeps earlier days' orders");
                return Err(needs_order(reason, "start each day with a snapshot").in_file(&batch.file));
            }
            follows_other_day &= batch.events.is_empty();
            doubts.note(&batch, ends);
            let fed = session.feed(&batch);
            self.check_own(&doubts, session.engine(), setup).and(fed)?;
            inputs.recycle(batch);
        }
        // In a single replay the next day's file would show a stray last row up.
        let is_followed = self.files.len() == 1 && self.is_followed();
        let next_start = setup.settings.market.time_zone.at(self.until + Days::new(1), NaiveTime::MIN);
        let fed = session.decide_all(|jump| jump.is_wrong() || is_followed && is_stray(jump.to, next_start));
        self.check_own(&doubts, session.engine(), setup).and(fed)?;
        let days = session.into_finished_days()?;
        match paths.first().filter(|_| days.is_empty()) {
            Some(path) => Err(needs_order("this file opens no trading day", "leave it out").in_file(path)),
            None => Ok(days),
        }
    }

    /// Whether another task starts on `until`.
    fn is_followed(&self) -> bool {
        (self.until - self.date).num_days() < MAX_SPAN_DAYS as i64
    }

    /// When the first session of `until` may begin.
    fn end(&self, setup: &Setup) -> Timestamp {
        let earlier = std::iter::successors(Some(self.until), NaiveDate::pred_opt);
        let first_date = earlier.take_while(|&date| setup.calendar.trading_day(date) >= self.until).last();
        setup.settings.market.time_zone.at(first_date.unwrap_or(self.until), NaiveTime::MIN)
    }

    /// Fails once `engine` has taken a row that concerns other tasks' days.
    fn check_own(&self, doubts: &Doubts, engine: &Engine, setup: &Setup) -> Result<()> {
        if let Some(file) = &doubts.sessions_file
            && engine.settings().calendar != setup.calendar
        {
            let reason = "this file corrects the calendar, which later days go by";
            return Err(needs_order(reason, "give the same business days with --calendar").in_file(file));
        }
        let taken = doubts.beyond_end.iter().find(|(time, ..)| Some(*time) <= engine.now());
        let Some((_, file, line)) = taken else { return Ok(()) };
        let (date, until) = (self.date, self.until);
        let reason = if self.is_followed() {
            format!(
                "this file starts on {date}, and this row is of {until} or later, when another file starts"
            )
        } else {
            format!("this file starts on {date}, and this row is {MAX_SPAN_DAYS} days later or more")
        };
        Err(needs_order(reason, "mend the row's time if it is wrong, split the file by trading day")
            .at_line(*line)
            .in_file(file))
    }
}

/// Rows that concern other tasks' days, unless the driver refuses them. It may hold them for a while.
#[derive(Default)]
struct Doubts {
    /// Each is earlier than those before it.
    beyond_end: Vec<(Timestamp, Arc<Path>, u64)>,
    sessions_file: Option<Arc<Path>>,
}

impl Doubts {
    fn note(&mut self, batch: &Batch, ends: Timestamp) {
        for (event, &line) in batch.events.iter().zip(&batch.lines).filter(|(event, _)| event.time >= ends) {
            if self.beyond_end.last().is_none_or(|(time, ..)| event.time < *time) {
                self.beyond_end.push((event.time, Arc::clone(&batch.file), line));
            }
        }
        if batch.notes.iter().any(|(_, note)| matches!(note, Note::Session { .. })) {
            self.sessions_file = Some(Arc::clone(&batch.file));
        }
    }
}

/// Refuses a start that a single replay would lay on the day before.
fn check_start(batch: &Batch, follows_other_day: bool) -> Result<()> {
    let bad_row = |(_, note): &(usize, Note)| match *note {
        Note::Malformed { line, instrument: Some(_), .. } => Some((line, "a bad row with no events near it")),
        _ => None,
    };
    let found = match batch.events.first() {
        _ if !follows_other_day => None,
        Some(first) => (first.action == Action::Close).then(|| (batch.lines[0], "a close")),
        None => batch.notes.iter().find_map(bad_row),
    };
    let Some((line, what)) = found else { return Ok(()) };
    let reason = format!("the day starts with {what}, which counts for the day before");
    Err(needs_order(reason, "remove the row").at_line(line))
}

fn check_terms(batch: &Batch, setup: &Setup) -> Result<()> {
    for (_, note) in &batch.notes {
        if let Note::Terms(_, bond) = note
            && setup.bonds.binary_search_by(|given| given.symbol.cmp(&bond.symbol)).is_err()
        {
            let reason = format!("this file gives the terms of {}, which later days go by", bond.symbol);
            return Err(needs_order(reason, "give them with --bonds"));
        }
    }
    Ok(())
}
