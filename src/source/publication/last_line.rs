//! Whether a file's last line may be cut short, because its writer is not done.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::time::Duration;

use crate::feed::Surveyed;

/// A file that has not changed for this long is taken to be finished.
const AT_REST: Duration = Duration::from_secs(600);
/// Enough to tell text from other bytes.
const TAIL_BYTES: u64 = 512;

pub(super) enum LastLine {
    Whole,
    /// It lacks its line end, and is whole if it can be read.
    Unended,
    /// It may be cut inside a number, where it can still be read.
    Growing,
}

pub(super) fn of(file: &Surveyed) -> LastLine {
    file.size_bytes.and_then(|size| look(file, size).ok()).unwrap_or(LastLine::Whole)
}

fn look(surveyed: &Surveyed, first_size: u64) -> io::Result<LastLine> {
    let (mut file, mut tail) = (File::open(&surveyed.path)?, Vec::new());
    let now = file.metadata()?;
    file.seek(SeekFrom::Start(now.len().saturating_sub(TAIL_BYTES)))?;
    file.take(TAIL_BYTES).read_to_end(&mut tail)?;
    // It may have ended a line since the reader came to its end.
    let has_grown = now.len() > first_size;
    let is_fresh = now.modified()?.elapsed().unwrap_or_default() < AT_REST;
    Ok(match tail.last() {
        None | Some(b'\n' | b'\r') if !has_grown => LastLine::Whole,
        _ if is_fresh && is_table(&tail) => LastLine::Growing,
        _ => LastLine::Unended,
    })
}

/// Whether it is text that can be cut unnoticed. JSON that ends in a bracket is whole if it can be read.
fn is_table(tail: &[u8]) -> bool {
    let is_text = tail.iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace());
    let has_cells = tail.iter().any(|byte| b",;\t|".contains(byte));
    is_text && has_cells && !matches!(tail.trim_ascii_end().last(), Some(b'}' | b']'))
}
