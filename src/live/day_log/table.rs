//! `--updates FILE.parquet` of the service. A table cannot be added to, and a crash leaves it unreadable.
//! So each start begins a new one, and gives it what the log has after the last whole table.

use std::path::Path;

use super::copy::keep_old;
use super::day::LoggedDay;
use super::files::{LogFile, names_aside};
use crate::error::{InFile, Result};
use crate::event::{Timestamp, Zone};
use crate::run::UpdateStream;

/// It begins and ends a whole table.
const MAGIC: &[u8] = b"PAR1";

/// With no table before it, it starts with the open day.
pub(super) fn open(path: &Path, days: &[LoggedDay], zone: Zone) -> Result<UpdateStream> {
    let was_torn = path.exists() && is_torn(path)?;
    if was_torn {
        let aside = path.with_extension("torn");
        std::fs::rename(path, &aside).in_file(path)?;
        tracing::warn!(
            "a crash left {} unreadable, so it is set aside as {} and written again from the days that are kept",
            path.display(),
            aside.display()
        );
    } else {
        keep_old(path, "a Parquet file cannot be added to")?;
    }
    let earlier = Vec::from_iter(names_aside(path).take_while(|name| name.exists()));
    let last = earlier.iter().rev().find_map(|name| UpdateStream::last_in_table(name));
    let last_date = last.map(|(time, _)| zone.date(time));
    let mut stream = UpdateStream::create(path, zone, true)?;
    let is_wanted =
        |day: &&LoggedDay| last_date.map_or(was_torn || !day.is_closed(), |last| last <= day.date);
    for day in days.iter().filter(is_wanted) {
        let mut lines = day.updates(first_after(last, day)?, u64::MAX)?;
        while lines.bytes_left() > 0 {
            stream.recall(lines.next_block()?)?;
        }
    }
    Ok(stream.numbered_after(days.last().filter(|day| !day.is_closed()).map_or(0, |day| day.updates)))
}

fn is_torn(path: &Path) -> Result<bool> {
    let file = LogFile::to_read(path.to_owned())?;
    let (length, magic) = (file.length()?, MAGIC.len() as u64);
    let is_whole = length >= 2 * magic && file.read(length - magic, length)? == MAGIC;
    Ok(!is_whole && MAGIC.starts_with(&file.read(0, length.min(magic))?))
}

/// The number of the day's first update that follows the `last` one of a table.
fn first_after(last: Option<(Timestamp, u64)>, day: &LoggedDay) -> Result<u64> {
    let Some((time, number)) = last else { return Ok(1) };
    let line: serde_json::Value =
        serde_json::from_slice(&day.updates(number, 1)?.next_block()?).unwrap_or_default();
    let is_same = line["time"].as_str().and_then(|text| text.parse().ok()) == Some(time);
    Ok(if is_same { number + 1 } else { 1 })
}
