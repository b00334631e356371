//! The files beside the journals: day logs, sources' files, and the closes in the output folder.

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::journal::Mended;
use super::names::Names;
use super::plan::Changes;
use super::report::{Cure, Report};
use crate::close::CloseFolder;
use crate::error::{InFile, Result};
use crate::event::Zone;
use crate::feed::journal::Position;
use crate::feed::wire::Snapshots;
use crate::feed::{Batch, ReadOptions};
use crate::table::Spelling;

/// What is in a folder, in order. A missing one has nothing.
fn listed(folder: &Path) -> BTreeSet<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

/// The day log's files, each with its day.
pub(super) fn day_files(folder: &Path) -> impl Iterator<Item = (NaiveDate, PathBuf)> {
    let date = |path: &Path| path.file_name()?.to_str()?.split('.').next()?.parse().ok();
    listed(folder).into_iter().filter_map(move |path| Some((date(&path)?, path)))
}

/// Gives the days whose log is damaged. A crash may have torn the last line of the open day's.
pub(super) fn check_day_logs(
    folder: &Path,
    last_closed: Option<NaiveDate>,
    report: &mut Report,
) -> Result<BTreeSet<NaiveDate>> {
    let mut damaged = BTreeSet::new();
    for (date, path) in day_files(folder) {
        if let Some(line) = first_bad_line(&path, Some(date) > last_closed).in_file(&path)? {
            report.fault(&path, format!("line {line} is damaged or out of order"), Cure::Salvage);
            report.effect(&path, "the service writes this day's log again, if it still has its journal");
            damaged.insert(date);
        }
    }
    Ok(damaged)
}

fn first_bad_line(path: &Path, may_be_torn: bool) -> Result<Option<u64>> {
    #[derive(Deserialize)]
    struct Numbered {
        n: u64,
    }
    let is_numbered = path.file_name().is_some_and(|name| name.to_string_lossy().contains(".updates."));
    let (mut file, mut line, mut number) = (BufReader::new(File::open(path)?), Vec::new(), 1);
    while file.read_until(b'\n', &mut line)? > 0 {
        let is_sound = if !line.ends_with(b"\n") {
            may_be_torn
        } else if is_numbered {
            serde_json::from_slice::<Numbered>(&line).is_ok_and(|update| update.n == number)
        } else {
            is_json(&line)
        };
        if !is_sound {
            return Ok(Some(number));
        }
        line.clear();
        number += 1;
    }
    Ok(None)
}

fn is_json(bytes: &[u8]) -> bool {
    serde_json::from_slice::<IgnoredAny>(bytes).is_ok()
}

/// Each poller's saved replies, with its stream and the number of the reply's last row.
fn saved_replies(state: &Path) -> impl Iterator<Item = (String, u64, PathBuf)> {
    listed(state).into_iter().filter_map(|path| {
        let (stream, seq) = path.file_name()?.to_str()?.strip_suffix(".json")?.rsplit_once('-')?;
        let (stream, seq) = (stream.to_owned(), seq.parse().ok()?);
        stream.starts_with("poll-").then_some((stream, seq, path))
    })
}

/// A poller can go on from either its reply or its totals. An empty reply stands for one that is lost.
pub(super) fn check_sources(state: &Path, changes: &mut Changes, report: &mut Report) -> Result<()> {
    for (stream, _, path) in saved_replies(state) {
        let (reply, totals) = (fs::read(&path).in_file(&path)?, path.with_extension("totals"));
        let mut snapshots = Snapshots::new(&stream, &ReadOptions::new(Zone::MOSCOW, Spelling::default()));
        let has_reply = snapshots.read_again(&reply).is_ok();
        let has_totals = fs::read(&totals).is_ok_and(|bytes| snapshots.restore_totals(&bytes).is_ok());
        if !has_totals && totals.exists() {
            report.fault(&totals, "a poller's totals cannot be read", Cure::Salvage);
            changes.set_aside(&totals);
        }
        if !has_reply && !reply.is_empty() {
            report.fault(&path, "a poller's last reply cannot be read", Cure::Salvage);
            changes.replace(&path, Vec::new());
        }
        if !has_reply && !has_totals {
            report.effect(&path, "its totals are lost too, so today's volume of this board will count twice");
        }
    }
    let downloads = state.join("iss");
    if let Some(path) = first_bad_json(&downloads) {
        report.fault(&path, "a download cannot be read", Cure::Salvage);
        report.effect(&downloads, "the service downloads these again");
        changes.set_aside(&downloads);
    }
    Ok(())
}

fn first_bad_json(path: &Path) -> Option<PathBuf> {
    if path.is_dir() {
        return listed(path).iter().find_map(|inner| first_bad_json(inner));
    }
    let is_bad = path.extension()? == "json" && !fs::read(path).is_ok_and(|bytes| is_json(&bytes));
    is_bad.then(|| path.to_owned())
}

/// A poller whose last records are lost would find no saved reply, and take the day's totals for new trades.
pub(super) fn keep_pollers_in_place(state: &Path, journal: &mut Mended) {
    let mut saved = Vec::from_iter(saved_replies(state));
    saved.sort();
    saved.dedup_by(|later, first| later.0 == first.0);
    for (stream, seq, _) in saved {
        if (1..seq).contains(&journal.end.position(&stream)) {
            let batch = Batch::empty(Path::new(&stream).into());
            journal.append(batch, Some(Position { stream, seq, fingerprint: None }), &Names::default());
        }
    }
}

/// Takes these days' folders, and their rows of the series, out of the output folder.
pub(super) fn set_closes_aside(out: &CloseFolder, dates: &[NaiveDate], changes: &mut Changes) -> Result<()> {
    dates.iter().for_each(|&date| changes.set_aside(&out.day(date)));
    let starts = Vec::from_iter(dates.iter().map(|date| date.format("%d.%m.%Y;").to_string()));
    for path in out.series().iter().filter(|path| path.exists()) {
        let old = fs::read(path).in_file(path)?;
        let is_kept = |row: &&[u8]| !starts.iter().any(|start| row.starts_with(start.as_bytes()));
        let new =
            Vec::from_iter(old.split_inclusive(|&byte| byte == b'\n').filter(is_kept).flatten().copied());
        if new != old {
            changes.replace(path, new);
        }
    }
    Ok(())
}
