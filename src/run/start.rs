//! What a run starts from: the curve files that were given, and the last close in the output folder.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Serialize, Serializer};

use crate::close::{CloseFolder, History, Snapshot};
use crate::curve::{Anchor, Curve, CurveState, Issues};
use crate::engine::{Engine, Settings};
use crate::error::{Error, Result};
use crate::reference::{CurveSource, read_curves};
use crate::table::Spelling;

/// It is serialised only for a checksum, which leaves out where the files are.
#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Start {
    /// One curve, to start from whatever its date.
    pub(crate) given: Option<CurveState>,
    pub(crate) history: BTreeMap<NaiveDate, CurveState>,
    #[serde(serialize_with = "without_path")]
    snapshot: Option<(PathBuf, Snapshot)>,
    #[serde(skip)]
    files: Vec<PathBuf>,
    /// No earlier day can open.
    earliest: Option<NaiveDate>,
    /// The folder whose last close to go on from, if any.
    #[serde(serialize_with = "whether_given")]
    pub(crate) earlier_closes: Option<CloseFolder>,
    /// The operator's bases, by the day from which each holds.
    pub(crate) bases: BTreeMap<NaiveDate, Issues>,
}

fn without_path<S: Serializer>(snapshot: &Option<(PathBuf, Snapshot)>, to: S) -> Result<S::Ok, S::Error> {
    snapshot.as_ref().map(|(_, snapshot)| snapshot).serialize(to)
}

fn whether_given<S: Serializer>(folder: &Option<CloseFolder>, to: S) -> Result<S::Ok, S::Error> {
    folder.is_some().serialize(to)
}

impl Start {
    pub(crate) fn read(files: &[PathBuf], spelling: Spelling) -> Result<Self> {
        let (snapshots, curves): (Vec<_>, Vec<_>) =
            files.iter().cloned().partition(|path| Snapshot::is_at(path));
        let mut start = Self { files: curves, ..Self::default() };
        if let [_, second, ..] = snapshots.as_slice() {
            return Err(Error::new("only one snapshot can be started from").in_file(second));
        }
        if let Some(path) = snapshots.into_iter().next() {
            let snapshot = Snapshot::read(&path)?;
            start.snapshot = Some((path, snapshot));
        }
        if !start.files.is_empty() {
            match read_curves(&start.files, spelling)? {
                CurveSource::Single(state) => start.given = Some(state),
                CurveSource::History(history) => start.history = history,
            }
        }
        Ok(start)
    }

    /// The curve of the snapshot that was given.
    pub(crate) fn snapshot_curve(&self) -> Option<&CurveState> {
        self.snapshot.as_ref()?.1.curve.as_ref()
    }

    /// Each dated curve, as one to compare ours with.
    pub(crate) fn dated_curves(&self) -> impl Iterator<Item = (NaiveDate, Curve)> {
        self.history.values().chain(&self.given).filter_map(|state| Some((state.date?, state.curve)))
    }

    /// Goes on from the output folder's close of `date`, whatever snapshot was given.
    pub(super) fn resume_after(&mut self, date: NaiveDate, folder: CloseFolder) {
        (self.snapshot, self.earlier_closes, self.earliest) = (None, Some(folder), date.succ_opt());
    }

    /// Sets `engine` up for a first trading day of `date`, and gives what earlier days have left.
    pub(crate) fn apply(mut self, engine: &mut Engine, date: NaiveDate) -> Result<History> {
        let date = self.earliest.map_or(date, |earliest| earliest.max(date));
        if let Some((path, snapshot)) = self.snapshot.as_ref().filter(|(_, snapshot)| snapshot.date >= date) {
            let cause = format!(
                "this is the close of {}; to replay {date}, start from an earlier one",
                snapshot.date
            );
            return Err(Error::new(cause).in_file(path));
        }
        if let Some(folder) = &self.earlier_closes {
            let given_date = self.snapshot.as_ref().map(|(_, snapshot)| snapshot.date);
            self.snapshot = last_close_between(folder, given_date, date)?.or(self.snapshot);
        }
        let snapshot = self.snapshot.map(|(_, snapshot)| snapshot);
        // A curve that was given wins over a close that is no later than it.
        let given_date = self.given.as_ref().map(|given| given.date.unwrap_or(date));
        let own = (snapshot.as_ref().filter(|_| engine.settings().fits_curve()))
            .filter(|snapshot| snapshot.curve.is_some() && Some(snapshot.date) > given_date);
        let openings = engine.openings_mut();
        openings.anchor = openings.anchor.or(own.and_then(|own| own.anchor));
        openings.latest = own.and_then(|own| own.curve.clone()).or(self.given);
        match self.history.first_key_value() {
            _ if openings.latest.is_some() => {}
            Some((&first, _)) if first >= date => {
                let cause = format!("the history starts on {first}, and so has no close before {date}");
                return Err(Error::new(cause).in_file(&self.files[0]));
            }
            None if openings.anchor == Some(Anchor::Exchange) => {
                return Err(Error::new("--anchor exchange needs a curve to follow: give --curve"));
            }
            _ => {}
        }
        (openings.published, openings.chosen_bases) = (self.history, self.bases);
        let Some(snapshot) = snapshot else { return Ok(History::default()) };
        openings.trades = snapshot.trades;
        Ok(snapshot.history)
    }
}

impl Settings {
    /// Books and liquidity alone: every day is a cold start that never has enough issues.
    pub(crate) fn without_curve(mut self) -> Self {
        self.curve.cold_start_issues = NonZeroUsize::MAX;
        self
    }
}

fn last_close_between(
    folder: &CloseFolder,
    after: Option<NaiveDate>,
    date: NaiveDate,
) -> Result<Option<(PathBuf, Snapshot)>> {
    let Some((_, path)) =
        folder.snapshots()?.into_iter().rfind(|&(closed, _)| after < Some(closed) && closed < date)
    else {
        return Ok(None);
    };
    tracing::info!("going on from {} (--fresh ignores it)", path.display());
    let snapshot = Snapshot::read(&path)?;
    Ok(Some((path, snapshot)))
}

/// Reads a curve to start from: a `zcyc.json`, a `snapshot.msgpack`, or the last day of a
/// `dynamic.csv`.
pub fn read_curve(path: impl AsRef<Path>) -> Result<CurveState> {
    let mut start = Start::read(&[path.as_ref().to_owned()], Spelling::default())?;
    let of_snapshot = start.snapshot.and_then(|(_, snapshot)| snapshot.curve);
    let state = start.given.or(of_snapshot).or(start.history.pop_last().map(|(_, state)| state));
    state.ok_or_else(|| Error::new("the file holds no curve").in_file(path))
}
