//! The output folder. A close appears in it whole or not at all.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::series::Series;
use super::{ClosedDay, PublishedJson, Quality, Snapshot, Zcyc, liquidity_csv, report, spreads_csv};
use crate::error::{ErrorKind, InFile, Result};
use crate::store::{self, Aside};

pub(super) const ZCYC: &str = "zcyc.json";
pub(super) const REPORT: &str = "report.html";
pub(super) const LIQUIDITY: &str = "liquidity.csv";
pub(super) const QUALITY: &str = "quality.json";
pub(super) const SNAPSHOT: &str = "snapshot.msgpack";
/// A close with so many times the events of the one that replaces it is kept, as that is likely a mistake.
const KEPT_RATIO: u64 = 10;
const PERIOD: &str = "period.html";
const ASIDE: &str = ".closing-";

#[derive(Clone, Debug)]
pub(crate) struct CloseFolder {
    root: PathBuf,
}

impl CloseFolder {
    pub(crate) fn new(root: &Path) -> Self {
        Self { root: root.to_owned() }
    }

    /// Makes the folder and tries writing to it, so that a long run does not fail at its end.
    pub(crate) fn prepare(&self) -> Result<()> {
        store::prepare_folder(&self.root).map_err(|error| {
            ErrorKind::Io.because(format!("cannot write the close here: {error}")).in_file(&self.root)
        })
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn day(&self, date: NaiveDate) -> PathBuf {
        self.root.join(date.to_string())
    }

    /// The page about all the closes, which a folder has from its second close on.
    pub(crate) fn period_page(&self) -> PathBuf {
        self.root.join(PERIOD)
    }

    /// The files that grow by a day with each close.
    pub(crate) fn series(&self) -> [PathBuf; 2] {
        Series::BOTH.map(|series| self.root.join(series.file_name()))
    }

    /// The snapshot of each close, in order of date.
    pub(crate) fn snapshots(&self) -> Result<Vec<(NaiveDate, PathBuf)>> {
        let mut found = Vec::new();
        for entry in fs::read_dir(&self.root).in_file(&self.root)? {
            let entry = entry.in_file(&self.root)?;
            let date = entry.file_name().to_str().and_then(|name| name.parse().ok());
            found.extend(
                date.map(|date| (date, entry.path().join(SNAPSHOT))).filter(|(_, path)| path.is_file()),
            );
        }
        found.sort();
        Ok(found)
    }

    /// The date of each close in order, even if it has lost some of its files.
    pub(super) fn dates(&self) -> Result<Vec<NaiveDate>> {
        let mut dates = BTreeSet::new();
        for entry in fs::read_dir(&self.root).in_file(&self.root)? {
            let name = entry.in_file(&self.root)?.file_name();
            let is_close = |&date: &NaiveDate| {
                [SNAPSHOT, QUALITY].iter().any(|name| self.day(date).join(name).is_file())
            };
            dates.extend(name.to_str().and_then(|name| name.parse().ok()).filter(is_close));
        }
        Ok(Vec::from_iter(dates))
    }

    /// Writes a close, in place of any earlier one of its date. A failure leaves the folder as it was,
    /// and a success outlasts a power cut.
    pub(crate) fn write(
        &self,
        close: &ClosedDay,
        snapshot: &Snapshot,
        more_files: Vec<(&str, Vec<u8>)>,
    ) -> Result<()> {
        let (date, zcyc) = (close.day.date, Zcyc::of(close));
        let _turn = self.take_turn();
        let aside = Aside::new(&self.root, ASIDE).in_file(&self.root)?;
        let day = date.to_string();
        let files = [
            (ZCYC, zcyc.to_json().into_bytes()),
            (LIQUIDITY, liquidity_csv::render(close, &snapshot.history).into_bytes()),
            ("spreads.csv", spreads_csv::render(close).into_bytes()),
            (
                QUALITY,
                close.quality.to_json(date, close.day.curve.as_ref().map(|curve| curve.method)).into_bytes(),
            ),
            (SNAPSHOT, snapshot.encode()),
            (REPORT, report::render(close).into_bytes()),
        ];
        let published = PublishedJson::new(close.zone, close.day.published);
        let published = published.map(|published| ("published.json", published.to_file().into_bytes()));
        for (name, bytes) in files.into_iter().chain(published).chain(more_files) {
            aside.write(Path::new(&day).join(name), bytes)?;
        }
        for (series, path) in Series::BOTH.into_iter().zip(self.series()) {
            aside.write(series.file_name(), series.updated(&path, date, zcyc)?)?;
        }
        let replaced_events = Quality::events_read_in(&self.day(date).join(QUALITY));
        aside.publish([day.as_str()].into_iter().chain(Series::BOTH.map(Series::file_name)))?;
        match replaced_events.filter(|&old_events| old_events != close.quality.events_read) {
            Some(old_events) => self.report_replacement(&aside.path(day), close, old_events),
            None => Ok(()),
        }
    }

    /// A close that a crash interrupted has left its files aside, and will be written again.
    pub(crate) fn remove_unfinished(&self) -> Result<()> {
        let _turn = self.take_turn();
        // Until its last rename is safe, a power cut could bring back the close that is aside.
        store::sync_path(&self.root).in_file(&self.root)?;
        for entry in fs::read_dir(&self.root).in_file(&self.root)? {
            let entry = entry.in_file(&self.root)?;
            if entry.file_name().to_string_lossy().starts_with(ASIDE) {
                store::seam::remove_folder(&entry.path()).in_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// Shards and standbys may share the folder, and write in turn. Where a folder cannot be
    /// locked, each needs its own.
    pub(super) fn take_turn(&self) -> Option<fs::File> {
        fs::File::open(&self.root).ok().filter(|folder| folder.lock().is_ok())
    }

    /// `old` holds the close that `close` has just replaced.
    fn report_replacement(&self, old: &Path, close: &ClosedDay, old_events: u64) -> Result<()> {
        let (date, events) = (close.day.date, close.quality.events_read);
        tracing::warn!("the close of {date}, of {events} events, replaces one of {old_events}");
        if old_events / KEPT_RATIO > events {
            let kept = self.root.join(".replaced").join(date.to_string());
            store::move_whole(old, &kept).in_file(&kept)?;
            tracing::warn!("that one is kept in {}", kept.display());
        }
        Ok(())
    }
}
