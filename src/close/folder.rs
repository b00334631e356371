//! The output folder. A close appears in it whole or not at all.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::series::Series;
use super::{ClosedDay, Quality, Snapshot, Zcyc, liquidity_csv, report, spreads_csv};
use crate::error::{Error, InFile, Result};

const QUALITY: &str = "quality.json";
/// A close with so many times the events of the one that replaces it is kept, as that is likely a mistake.
const KEPT_RATIO: u64 = 10;
const ASIDE: &str = ".closing-";
const SNAPSHOT: &str = "snapshot.msgpack";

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
        let made = fs::create_dir_all(&self.root).and_then(|()| tempfile::tempfile_in(&self.root));
        made.map(drop)
            .map_err(|error| Error::new(format!("cannot write the close here: {error}")).in_file(&self.root))
    }

    pub(crate) fn root(&self) -> &Path {
        &self.root
    }

    pub(crate) fn day(&self, date: NaiveDate) -> PathBuf {
        self.root.join(date.to_string())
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

    /// Writes a close, in place of any earlier one of its date. Everything is written aside first,
    /// so that a failure leaves the folder as it was.
    pub(crate) fn write(
        &self,
        close: &ClosedDay,
        snapshot: &Snapshot,
        more_files: Vec<(&str, Vec<u8>)>,
    ) -> Result<()> {
        let (date, zcyc) = (close.day.date, Zcyc::of(close));
        let _turn = self.take_turn();
        let aside = tempfile::Builder::new().prefix(ASIDE).tempdir_in(&self.root).in_file(&self.root)?;
        let (staged, target) = (aside.path().join("day"), self.day(date));
        fs::create_dir(&staged).in_file(&target)?;
        let files = [
            ("zcyc.json", zcyc.to_json().into_bytes()),
            ("liquidity.csv", liquidity_csv::render(close, &snapshot.history).into_bytes()),
            ("spreads.csv", spreads_csv::render(close).into_bytes()),
            (QUALITY, close.quality.to_json(date).into_bytes()),
            (SNAPSHOT, snapshot.encode()),
            ("report.html", report::render(close).into_bytes()),
        ];
        for (name, bytes) in files.into_iter().chain(more_files) {
            write_synced(&staged.join(name), &bytes).in_file(target.join(name))?;
        }
        for (series, path) in Series::BOTH.into_iter().zip(self.series()) {
            let text = series.updated(&path, date, zcyc)?;
            write_synced(&aside.path().join(series.file_name()), text.as_bytes()).in_file(&path)?;
        }
        let replaced_events = Quality::events_read_in(&target.join(QUALITY));
        replace_folder(&staged, &target).in_file(&target)?;
        if let Some(old_events) =
            replaced_events.filter(|&old_events| old_events != close.quality.events_read)
        {
            self.report_replacement(&staged, close, old_events)?;
        }
        for (series, path) in Series::BOTH.into_iter().zip(self.series()) {
            fs::rename(aside.path().join(series.file_name()), &path).in_file(&path)?;
        }
        Ok(())
    }

    /// A close that a crash interrupted has left its files aside, and will be written again.
    pub(crate) fn remove_unfinished(&self) -> Result<()> {
        let _turn = self.take_turn();
        for entry in fs::read_dir(&self.root).in_file(&self.root)? {
            let entry = entry.in_file(&self.root)?;
            if entry.file_name().to_string_lossy().starts_with(ASIDE) {
                fs::remove_dir_all(entry.path()).in_file(entry.path())?;
            }
        }
        Ok(())
    }

    /// Shards and standbys may share the folder, and write in turn. Where a folder cannot be
    /// locked, each needs its own.
    fn take_turn(&self) -> Option<fs::File> {
        fs::File::open(&self.root).ok().filter(|folder| folder.lock().is_ok())
    }

    /// `old` holds the close that `close` has just replaced.
    fn report_replacement(&self, old: &Path, close: &ClosedDay, old_events: u64) -> Result<()> {
        let (date, events) = (close.day.date, close.quality.events_read);
        tracing::warn!("the close of {date}, of {events} events, replaces one of {old_events}");
        if old_events / KEPT_RATIO > events {
            let kept = self.root.join(".replaced").join(date.to_string());
            fs::create_dir_all(&kept).and_then(|()| replace_folder(old, &kept)).in_file(&kept)?;
            tracing::warn!("that one is kept in {}", kept.display());
        }
        Ok(())
    }
}

pub(super) fn write_synced(path: &Path, bytes: &[u8]) -> std::io::Result<()> {
    let mut file = fs::File::create(path)?;
    file.write_all(bytes)?;
    file.sync_data()
}

/// Puts `new` at `target`. A folder that was there ends up at `new`.
fn replace_folder(new: &Path, target: &Path) -> std::io::Result<()> {
    if !target.is_dir() {
        return fs::rename(new, target);
    }
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{CWD, RenameFlags, renameat_with};
        if renameat_with(CWD, new, CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
    }
    let old = new.with_extension("old");
    fs::rename(target, &old)?;
    fs::rename(new, target).or_else(|error| fs::rename(&old, target).and(Err(error)))?;
    fs::rename(&old, new)
}
