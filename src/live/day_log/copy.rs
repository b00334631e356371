//! `--updates FILE` of the service: the log's updates, one day after another. A start finds the file's
//! last line in the log, and so knows where to go on with no state of its own.

use std::path::Path;

use chrono::NaiveDate;

use super::day::LoggedDay;
use super::files::{LogFile, Part, set_aside};
use super::line_file::{BLOCK_BYTES, LineFile};
use super::rows::update_number;
use crate::error::Result;

/// How a file that is there goes on.
enum Ending {
    /// Its first `length` bytes are sound, and end at this offset in that day's updates.
    InLog {
        length: u64,
        date: NaiveDate,
        offset: u64,
    },
    /// It has nothing, or only what a crash left of its first lines.
    Empty,
    Foreign,
}

/// Brings the file up to the end of `days`. A new one starts with the first day after `last_closed`.
pub(super) fn open(path: &Path, days: &[LoggedDay], last_closed: Option<NaiveDate>) -> Result<LogFile> {
    let file = LogFile::to_append(path.to_owned())?;
    let lines = LineFile { length: file.length()?, file };
    let (ending, mut file) = (ending(&lines, days)?, lines.file);
    match ending {
        Ending::InLog { length, .. } => file.cut(length)?,
        Ending::Empty => file.cut(0)?,
        Ending::Foreign => {
            keep_old(path, "it does not lead up to this state folder's updates")?;
            file = LogFile::to_append(path.to_owned())?;
        }
    }
    file.sync_name()?;
    for day in days {
        let start = match ending {
            Ending::InLog { date, offset, .. } if date == day.date => offset,
            Ending::InLog { date, .. } if date < day.date => 0,
            Ending::Empty | Ending::Foreign if last_closed < Some(day.date) => 0,
            _ => continue,
        };
        let log = day.open(Part::Updates)?;
        for from in (start..log.length).step_by(BLOCK_BYTES as usize) {
            file.append(&log.file.read(from, log.length.min(from + BLOCK_BYTES))?)?;
        }
        // So a power cut can harm only the file's last day.
        if day.is_closed() {
            // The next journal is begun only after this sync, so until then it may have failed.
            let unsure_bytes = if last_closed < Some(day.date) { log.length } else { 0 };
            file.sync_again(file.length()?.saturating_sub(unsure_bytes))?;
        }
    }
    Ok(file)
}

pub(super) fn keep_old(path: &Path, cause: &str) -> Result<()> {
    if let Some(aside) = set_aside(path)? {
        tracing::warn!("{} is set aside as {}, as {cause}", path.display(), aside.display());
    }
    Ok(())
}

fn ending(copy: &LineFile, days: &[LoggedDay]) -> Result<Ending> {
    let Some((end, line)) = last_whole_line(copy)? else {
        let is_torn = matches!(copy.file.read(0, copy.length.min(1))?[..], [] | [0 | b'{']);
        return Ok(if is_torn { Ending::Empty } else { Ending::Foreign });
    };
    let Some(number) = update_number(&line) else { return Ok(Ending::Foreign) };
    for day in days.iter().rev() {
        let log = day.open(Part::Updates)?;
        let offset = log.end_of(number, update_number)?;
        if log.line_before(offset)?.as_ref() == Some(&line) {
            let lost = lost_bytes(&copy.file, end, &log.file, offset)?;
            let ending = |lost| Ending::InLog { length: end - lost, date: day.date, offset: offset - lost };
            return Ok(lost.map_or(Ending::Foreign, ending));
        }
    }
    Ok(Ending::Foreign)
}

/// With the offset of its end.
fn last_whole_line(copy: &LineFile) -> Result<Option<(u64, Vec<u8>)>> {
    let mut end = copy.length;
    while let Some(line) = copy.line_before(end)? {
        if line.starts_with(b"{") && line.ends_with(b"}\n") && !line.contains(&0) {
            return Ok(Some((end, line)));
        }
        end -= line.len() as u64;
    }
    Ok(None)
}

/// The two should be the same up to their ends. Gives how far before those the copy has its first hole,
/// such as a power cut leaves, or `None` if it differs in another way.
fn lost_bytes(copy: &LogFile, copy_end: u64, log: &LogFile, log_end: u64) -> Result<Option<u64>> {
    let mut left = copy_end.min(log_end);
    while left > 0 {
        let after = left.saturating_sub(BLOCK_BYTES);
        let (copied, logged) =
            (copy.read(copy_end - left, copy_end - after)?, log.read(log_end - left, log_end - after)?);
        if copied != logged {
            let at = copied.iter().zip(&logged).take_while(|(copied, logged)| copied == logged).count();
            return Ok((copied[at] == 0).then_some(left - at as u64));
        }
        left = after;
    }
    Ok(Some(0))
}
