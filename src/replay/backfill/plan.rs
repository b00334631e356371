//! Shares a run's files out by trading day, and works out what each day starts from.

use std::collections::BTreeMap;
use std::path::PathBuf;

use chrono::{Days, NaiveDate};

use super::task::MAX_SPAN_DAYS;
use super::{FinalPass, Setup, Task, independence, needs_order};
use crate::engine::{Openings, Settings};
use crate::error::{Error, Result};
use crate::feed::Surveyed;
use crate::run::Session;
use crate::table;

pub(crate) struct Plan {
    pub(crate) setup: Setup,
    /// In order of date.
    pub(crate) tasks: Vec<Task>,
    pub(crate) final_pass: FinalPass,
}

impl Plan {
    /// `session` is the one that a single replay of `files` would feed.
    pub(crate) fn new(files: &[Surveyed], setup: Setup, mut session: Session) -> Result<Self> {
        let days = by_trading_day(files, &setup.settings)?;
        let dates = Vec::from_iter(days.keys().copied());
        let first_date = *dates.first().ok_or_else(|| Error::new("the input holds no events"))?;
        session.start_on(first_date)?;
        let openings = session.engine().openings_mut();
        if setup.settings.fits_curve() {
            openings.anchor = Some(independence::anchor(openings, first_date));
        }
        for pair in dates.windows(2) {
            independence::check(&setup.settings, openings, pair[0], pair[1])?;
        }
        let task = |(at, (date, files)): (usize, (NaiveDate, Vec<&Surveyed>))| {
            let latest = date.checked_add_days(Days::new(MAX_SPAN_DAYS)).unwrap_or(date);
            let until = dates.get(at + 1).map_or(latest, |&next| next.min(latest));
            Task {
                date,
                until,
                is_first: at == 0,
                size_bytes: files.iter().filter_map(|file| file.size_bytes).sum(),
                files: files.iter().map(|file| file.path.clone()).collect(),
                openings: openings_for(openings, date, until, at == 0),
            }
        };
        let tasks = days.into_iter().enumerate().map(task).collect();
        Ok(Self { setup, tasks, final_pass: FinalPass::new(session) })
    }
}

/// To be called before anything is read, as a pipe may be slow to give its first bytes.
pub(crate) fn refuse_pipes(paths: &[PathBuf]) -> Result<()> {
    let is_pipe =
        |path: &&PathBuf| *path == "-" || path.exists() && !path.is_dir() && !table::is_ordinary_file(path);
    paths.iter().find(is_pipe).map_or(Ok(()), |path| Err(pipe_refusal().in_file(path)))
}

fn pipe_refusal() -> Error {
    needs_order("a pipe can only be read from its start", "save each day to a file")
}

/// Each file goes with the trading day of its first event, so a weekend's go with Monday's.
fn by_trading_day<'a>(
    files: &'a [Surveyed],
    settings: &Settings,
) -> Result<BTreeMap<NaiveDate, Vec<&'a Surveyed>>> {
    let trading_day = |time| settings.calendar.trading_day(settings.market.time_zone.date(time));
    let earliest = files.iter().filter_map(|file| file.first_time).min();
    let mut days = BTreeMap::<_, Vec<_>>::new();
    for file in files {
        if file.size_bytes.is_none() {
            return Err(pipe_refusal().in_file(&file.path));
        }
        if file.needs_earlier_files {
            let reason = "an ISS response or a journal is read in the light of those before it";
            return Err(
                needs_order(reason, "`convert` them to a file a day and give --bonds").in_file(&file.path)
            );
        }
        // A single replay reads a file without events before all others.
        if let Some(time) = file.first_time.or(earliest) {
            days.entry(trading_day(time)).or_default().push(file);
        }
    }
    Ok(days)
}

/// As much of `all` as the days from `date` to before `until` look at. Only the first task of a run
/// starts from a close of ours.
fn openings_for(all: &Openings, date: NaiveDate, until: NaiveDate, is_first: bool) -> Openings {
    let last_published = all.published.range(..date).next_back();
    let last_chosen = all.chosen_bases.range(..date).next_back();
    Openings {
        published: owned(last_published.into_iter().chain(all.published.range(date..until))),
        chosen_bases: owned(last_chosen.into_iter().chain(all.chosen_bases.range(date..until))),
        anchor: all.anchor,
        latest: all.latest.clone().filter(|_| is_first),
        trades: if is_first { all.trades.clone() } else { Default::default() },
    }
}

fn owned<'a, T: Clone + 'a>(entries: impl Iterator<Item = (&'a NaiveDate, &'a T)>) -> BTreeMap<NaiveDate, T> {
    entries.map(|(&date, value)| (date, value.clone())).collect()
}
