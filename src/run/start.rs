//! What a run starts from: the curve files that were given, and the last close in the output folder.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize, Serializer};

use crate::close::{CloseFolder, History, Snapshot};
use crate::curve::{Anchor, Curve, CurveState, Issues};
use crate::engine::{Engine, Settings};
use crate::error::{Error, ErrorKind, Result};
use crate::feed::journal::StoredFacts;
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
    /// The close that a journal says its day went on from.
    #[serde(skip)]
    journalled: Option<Snapshot>,
    /// Whether the folder's close of the same day wins over that.
    #[serde(skip)]
    pub(super) prefers_folder: bool,
    #[serde(skip)]
    age: Age,
}

/// What `--curve` held.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Curves {
    pub(super) given: Option<CurveState>,
    pub(super) history: BTreeMap<NaiveDate, CurveState>,
    pub(super) snapshot: Option<Snapshot>,
}

impl Curves {
    /// A history needs no comparing, as each day looks its own start up there.
    pub(super) fn starts_as(&self, other: &Self) -> bool {
        (&self.given, &self.snapshot) == (&other.given, &other.snapshot)
    }
}

/// Whether the given curve has started a day.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Age {
    #[default]
    Unknown,
    /// It has come since the last day opened.
    New,
    Spent,
}

/// What our own last close has left for the curve.
struct OwnClose {
    date: NaiveDate,
    anchor: Option<Anchor>,
    curve: CurveState,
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

    pub(super) fn curves(&self) -> Curves {
        let snapshot = self.snapshot.as_ref().map(|(_, snapshot)| snapshot.clone());
        Curves { given: self.given.clone(), history: self.history.clone(), snapshot }
    }

    /// Takes a journal's curves and bases in place of its own. Gives the last day that the service has closed.
    pub(super) fn follow(
        &mut self,
        curves: Curves,
        bases: BTreeMap<NaiveDate, Issues>,
        stored: &StoredFacts,
    ) -> Result<Option<NaiveDate>> {
        if let Some(close) = &stored.close {
            let close: Snapshot = close.open()?;
            self.earliest = close.date.succ_opt().filter(|_| stored.believed.is_some()).or(self.earliest);
            self.journalled = Some(close);
        }
        let closed = self.earliest.and_then(|earliest| earliest.pred_opt());
        self.earlier_closes.take_if(|_| stored.is_fresh && closed.is_none());
        self.take_curves(curves, closed, stored.curve_after);
        self.bases = bases;
        Ok(closed)
    }

    /// Sets `engine` up for the day of `date`, which follows a close of its own.
    pub(super) fn renew(
        curves: Curves,
        bases: BTreeMap<NaiveDate, Issues>,
        curve_after: Option<NaiveDate>,
        engine: &mut Engine,
        date: NaiveDate,
    ) -> Result<()> {
        let (mut start, closed) = (Self { bases, ..Self::default() }, engine.last_closed());
        start.take_curves(curves, closed, curve_after);
        let openings = engine.openings();
        let own = closed.zip(openings.latest.clone());
        let own = own.map(|(date, curve)| OwnClose { date, anchor: openings.anchor, curve });
        start.choose_curve(own, engine, date)
    }

    fn take_curves(&mut self, curves: Curves, closed: Option<NaiveDate>, curve_after: Option<NaiveDate>) {
        (self.given, self.history) = (curves.given, curves.history);
        let path = self.snapshot.take().map_or_else(|| "--curve".into(), |(path, _)| path);
        if closed.is_none() {
            self.snapshot = curves.snapshot.map(|snapshot| (path, snapshot));
        } else if curve_after < closed {
            self.age = Age::Spent;
        } else {
            self.age = Age::New;
            self.given = self.given.take().or(curves.snapshot.and_then(|snapshot| snapshot.curve));
        }
    }

    /// Sets `engine` up for a first trading day of `date`, and gives what earlier days have left.
    pub(crate) fn apply(mut self, engine: &mut Engine, date: NaiveDate) -> Result<History> {
        let date = self.earliest.map_or(date, |earliest| earliest.max(date));
        let snapshot = self.take_last_close(date)?;
        let own = snapshot.as_ref().and_then(|Snapshot { date, anchor, curve, .. }| {
            Some(OwnClose { date: *date, anchor: *anchor, curve: curve.clone()? })
        });
        self.choose_curve(own, engine, date)?;
        let Some(snapshot) = snapshot else { return Ok(History::default()) };
        engine.openings_mut().trades = snapshot.trades;
        Ok(snapshot.history)
    }

    /// The latest before `date` of the given snapshot, the journal's and the folder's.
    fn take_last_close(&mut self, date: NaiveDate) -> Result<Option<Snapshot>> {
        if let Some((path, snapshot)) = self.snapshot.as_ref().filter(|(_, snapshot)| snapshot.date >= date) {
            let cause = format!(
                "this is the close of {}; to replay {date}, start from an earlier one",
                snapshot.date
            );
            return Err(Error::new(cause).in_file(path));
        }
        let given = self.snapshot.take().map(|(_, snapshot)| snapshot);
        let given_date = given.as_ref().map(|snapshot| snapshot.date);
        let journalled =
            self.journalled.take().filter(|close| given_date < Some(close.date) && close.date < date);
        let after = journalled.as_ref().and_then(|close| match self.prefers_folder {
            true => close.date.pred_opt(),
            false => Some(close.date),
        });
        let of_folder = match &self.earlier_closes {
            Some(folder) => last_close_between(folder, after.or(given_date), date)?,
            None => None,
        };
        Ok(of_folder.or(journalled).or(given))
    }

    fn choose_curve(self, own: Option<OwnClose>, engine: &mut Engine, date: NaiveDate) -> Result<()> {
        // A curve that was given wins over a close that is no later than it, but only once.
        let given_date = self.given.as_ref().map(|given| given.date.unwrap_or(date));
        let mut own = (own.filter(|_| engine.settings().fits_curve()))
            .filter(|own| self.age == Age::Spent || Some(own.date) > given_date);
        if let (Some(own), Some(given), Age::New) = (&mut own, &self.given, self.age) {
            take_base(&mut own.curve, given);
        }
        let anchor = engine.settings().anchor.or(own.as_ref().and_then(|own| own.anchor));
        let openings = engine.openings_mut();
        (openings.anchor, openings.latest) = (anchor, own.map(|own| own.curve).or(self.given));
        match self.history.first_key_value() {
            _ if openings.latest.is_some() => {}
            Some((&first, _)) if first >= date => {
                let cause = format!("the history starts on {first}, and so has no close before {date}");
                return Err(self.files.first().into_iter().fold(Error::new(cause), Error::in_file));
            }
            None if openings.anchor == Some(Anchor::Exchange) => {
                return Err(Error::new("--anchor exchange needs a curve to follow: give --curve"));
            }
            _ => {}
        }
        (openings.published, openings.chosen_bases) = (self.history, self.bases);
        Ok(())
    }
}

/// A new curve file that is older than our close still names the calculation base.
fn take_base(own: &mut CurveState, given: &CurveState) {
    if given.issues.is_empty() {
        return;
    }
    let before = std::mem::replace(&mut own.issues, given.issues.clone());
    for (symbol, issue) in &mut own.issues {
        issue.correction_pct = before.get(symbol).and_then(|own| own.correction_pct).or(issue.correction_pct);
    }
    own.takes_all_eligible = given.takes_all_eligible;
}

impl Settings {
    /// Books and liquidity alone, which need no earlier day.
    #[must_use]
    pub fn without_curve(mut self) -> Self {
        // Every day is a cold start that never has enough issues.
        self.curve.cold_start_issues = NonZeroUsize::MAX;
        self
    }

    /// Sets the business days from a trade to its settlement, from 0 to 30.
    pub fn with_settlement_days(mut self, days: u32) -> Result<Self> {
        let days = i64::from(days).try_into();
        self.market.settlement_days =
            days.map_err(|cause| ErrorKind::Usage.because(format!("settlement_days: {cause}")))?;
        Ok(self)
    }
}

impl CurveState {
    /// The curve, without its calculation base.
    pub fn curve(&self) -> Curve {
        self.curve
    }
}

fn last_close_between(
    folder: &CloseFolder,
    after: Option<NaiveDate>,
    date: NaiveDate,
) -> Result<Option<Snapshot>> {
    let Some((_, path)) =
        folder.snapshots()?.into_iter().rfind(|&(closed, _)| after < Some(closed) && closed < date)
    else {
        return Ok(None);
    };
    tracing::info!("going on from {} (--fresh ignores it)", path.display());
    Snapshot::read(&path).map(Some)
}

/// Reads a curve to start from: a `zcyc.json`, a `snapshot.msgpack`, or the last day of a
/// `dynamic.csv`.
pub fn read_curve(path: impl AsRef<Path>) -> Result<CurveState> {
    let mut start = Start::read(&[path.as_ref().to_owned()], Spelling::default())?;
    let of_snapshot = start.snapshot.and_then(|(_, snapshot)| snapshot.curve);
    let state = start.given.or(of_snapshot).or(start.history.pop_last().map(|(_, state)| state));
    state.ok_or_else(|| Error::new("the file holds no curve").in_file(path))
}
