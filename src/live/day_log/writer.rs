//! Adds to the log: first for recovery, and from then on for the disk thread.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use tokio::sync::watch;

use super::day::LoggedDay;
use super::files::{Folder, LogFile};
use super::open_day::{OpenDay, Progress};
use super::shown::DayLog;
use super::{copy, table};
use crate::error::{ErrorKind, Result};
use crate::event::Zone;
use crate::run::{Lines, Observed, ObservedDay, UpdateStream, is_parquet};

/// Where the log was at a checkpoint.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(in crate::live) struct Mark {
    open: Option<Progress>,
}

pub(in crate::live) struct Writer {
    folder: Folder,
    zone: Zone,
    lines: Lines,
    /// How many closed days are kept.
    keep: usize,
    open: Option<OpenDay>,
    /// The file of `--updates`.
    copy_path: Option<PathBuf>,
    /// These two are absent during recovery.
    copy: Option<LogFile>,
    shown: Option<watch::Sender<DayLog>>,
}

impl Writer {
    /// The last closed day is always kept, since it is the present one until the next opens.
    pub(in crate::live) fn new(
        folder: &Path,
        zone: Zone,
        keep: u64,
        copy_path: Option<PathBuf>,
    ) -> Result<Self> {
        let (folder, keep) = (Folder::create(folder)?, usize::try_from(keep.max(1)).unwrap_or(usize::MAX));
        Ok(Self {
            folder,
            zone,
            lines: Lines::new(zone),
            keep,
            open: None,
            copy_path,
            copy: None,
            shown: None,
        })
    }

    /// Goes back to a checkpoint's `mark`. An error says why it cannot, and the day must then be rebuilt.
    pub(in crate::live) fn resume(
        &mut self,
        mark: Option<Mark>,
        last_closed: Option<NaiveDate>,
    ) -> Result<()> {
        let mark = mark.ok_or_else(|| ErrorKind::Stored.because("it has no numbered updates"))?;
        let open = mark.open.map(|progress| OpenDay::resume(&self.folder, progress)).transpose()?;
        self.restart_after(open.as_ref().map(|day| day.progress.date).or(last_closed))?;
        self.open = open;
        Ok(())
    }

    /// Drops the days after `last_closed`, which the journal will give again.
    pub(in crate::live) fn restart_after(&mut self, last_closed: Option<NaiveDate>) -> Result<()> {
        self.open = None;
        let mut later = self.folder.dates()?.into_iter().filter(|&date| Some(date) > last_closed);
        later.try_for_each(|date| self.folder.remove(date))
    }

    /// Whether the files of a closed day are missing, or end in a damaged line.
    pub(in crate::live) fn lacks(&self, date: NaiveDate) -> bool {
        LoggedDay::closed(self.folder.clone(), date).is_err()
    }

    /// A log apart, in which to rebuild a closed day.
    pub(in crate::live) fn draft(&self) -> Result<Self> {
        let (folder, lines) = (self.folder.drafts()?, Lines::new(self.zone));
        let (open, copy_path, copy, shown) = Default::default();
        Ok(Self { folder, zone: self.zone, lines, keep: usize::MAX, open, copy_path, copy, shown })
    }

    /// The day must have ended in `draft`.
    pub(in crate::live) fn adopt(&self, draft: Self, date: NaiveDate) -> Result<()> {
        self.folder.take(&draft.folder, date)
    }

    /// For `--updates FILE.parquet`, which cannot be added to: a new table. Recovery must have ended.
    pub(in crate::live) fn new_table(&mut self) -> Result<Option<UpdateStream>> {
        let Some(path) = self.copy_path.take_if(|path| is_parquet(path)) else { return Ok(None) };
        table::open(&path, &self.days()?, self.zone).map(Some)
    }

    /// Ends recovery. The journal must be synced, and `last_closed` be the day before its last file.
    pub(in crate::live) fn show_on(
        &mut self,
        shown: watch::Sender<DayLog>,
        last_closed: Option<NaiveDate>,
    ) -> Result<()> {
        let days = self.days()?;
        self.copy = self.copy_path.as_deref().map(|path| copy::open(path, &days, last_closed)).transpose()?;
        shown.send_modify(|shown| days.into_iter().for_each(|day| _ = shown.show(day, &[])));
        self.shown = Some(shown);
        Ok(())
    }

    /// Every day that can be read, with all that has been added.
    fn days(&mut self) -> Result<Vec<LoggedDay>> {
        self.write()?;
        let open = self.open.as_ref().map(|day| day.logged(&self.folder));
        let closed =
            self.folder.dates()?.into_iter().filter(|&date| open.as_ref().is_none_or(|day| day.date != date));
        let read = |date| {
            let day = LoggedDay::closed(self.folder.clone(), date);
            day.inspect_err(|cause| {
                tracing::warn!("the updates and history of {date} are not served: {cause}")
            })
            .ok()
        };
        let mut days = Vec::from_iter(closed.filter_map(read));
        days.extend(open);
        Ok(days)
    }

    /// After recovery, the records that caused this must be synced. A day that ends is safe on return.
    pub(in crate::live) fn add(&mut self, observed: Observed) -> Result<()> {
        observed.symbols.iter().for_each(|symbol| self.lines.name_next_instrument(symbol));
        for ObservedDay { date, now, entries } in observed.days {
            let open = match &mut self.open {
                Some(open) => open,
                none => none.insert(OpenDay::begin(&self.folder, date)?),
            };
            open.add(&entries, &mut self.lines);
            open.progress.now = now;
            if now.is_none() {
                self.end_day()?;
            } else if open.is_full() {
                self.write()?;
            }
        }
        Ok(())
    }

    /// Writes all that has been added, and wakes its readers.
    pub(in crate::live) fn write(&mut self) -> Result<()> {
        let Some(open) = &mut self.open else { return Ok(()) };
        open.write(&self.folder, |day, lines| {
            if let Some(shown) = &self.shown {
                shown.send_if_modified(|shown| shown.show(day, lines));
            }
            self.copy.iter().try_for_each(|copy| copy.append(lines))
        })
    }

    /// The end of what has been added. A checkpoint may hold it once that is synced.
    pub(in crate::live) fn mark(&self) -> Mark {
        Mark { open: self.open.as_ref().map(|day| day.progress.clone()) }
    }

    pub(in crate::live) fn sync(&mut self) -> Result<()> {
        self.write()?;
        self.open.as_mut().map_or(Ok(()), OpenDay::sync)
    }

    fn end_day(&mut self) -> Result<()> {
        self.sync()?;
        self.copy.iter().try_for_each(LogFile::sync)?;
        self.open = None;
        // Recovery has yet to find the end of `--updates`, which may be in the oldest day.
        if self.shown.is_none() {
            return Ok(());
        }
        for date in self.folder.dates()?.into_iter().rev().skip(self.keep) {
            self.shown.iter().for_each(|shown| shown.send_modify(|shown| shown.forget(date)));
            self.folder.remove(date)?;
        }
        Ok(())
    }
}
