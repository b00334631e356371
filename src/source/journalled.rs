//! What the journal has already, for a source that must not send a trade twice after a restart.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::state_files::numbered_files;
use crate::error::{InFile, Result};
use crate::event::{Action, Event};
use crate::feed::journal::{Carried, PREAMBLE_BYTES, check_preamble};
use crate::store::{Record, read_value};

const CHUNK_BYTES: u64 = 1 << 20;
const FOLDER: &str = "journal";
const SUFFIX: &str = ".journal";

/// An event of the journal.
#[derive(Clone, Copy)]
pub(crate) struct Journalled<'a> {
    /// The `file` of its batch, which names the source that sent it.
    pub(crate) source: &'a Path,
    pub(crate) symbol: &'a str,
    pub(crate) event: &'a Event,
}

/// Folds the events of the open day, in order. Those of the day before come first, as a feed may repeat
/// a day that has just closed, so `visit` must look at their times. Closes are left out, and so is the
/// curve route, which has a clock of its own.
///
/// It blocks. Call it once `Intake::open` has returned, for recovery is over by then.
pub(crate) fn fold_journal<T>(
    state: &Path,
    start: impl Fn() -> T,
    visit: impl Fn(&mut T, Journalled<'_>),
) -> Result<T> {
    let folder = state.join(FOLDER);
    let last_two = || {
        let mut numbers = numbered_files(&folder, "", SUFFIX)?;
        numbers.sort_unstable();
        Ok::<_, crate::error::Error>(numbers.split_off(numbers.len().saturating_sub(2)))
    };
    loop {
        let (numbers, mut folded) = (last_two()?, start());
        let outcome = numbers.iter().try_for_each(|number| {
            let path = path_of(&folder, *number);
            match read_file(&path, |event| visit(&mut folded, event)).in_file(&path) {
                // A closed day's journal is only history, and must not keep the service down.
                Err(error) if Some(number) != numbers.last() => {
                    tracing::warn!("{error}");
                    Ok(())
                }
                outcome => outcome,
            }
        });
        // A close in between moves records into a new file.
        if last_two()? == numbers {
            return outcome.map(|()| folded);
        }
    }
}

/// The last day that has closed, as the newest journal says.
#[derive(Default)]
pub(crate) struct LastClosed {
    number: Option<u64>,
    date: Option<NaiveDate>,
}

impl LastClosed {
    /// It blocks, and reads a file only when there is a new one.
    pub(crate) fn read(&mut self, state: &Path) -> Result<Option<NaiveDate>> {
        let folder = state.join(FOLDER);
        let newest = numbered_files(&folder, "", SUFFIX)?.into_iter().max();
        if let Some(path) = newest.filter(|_| newest != self.number).map(|number| path_of(&folder, number)) {
            let read_head = |head: &[u8]| {
                (self.number, self.date) = (newest, read_value::<Carried>(head)?.last_closed);
                Ok(false)
            };
            read_records(&path, read_head).in_file(&path)?;
        }
        Ok(self.date)
    }
}

fn path_of(folder: &Path, number: u64) -> PathBuf {
    folder.join(format!("{number:06}{SUFFIX}"))
}

fn read_file(path: &Path, mut visit: impl FnMut(Journalled<'_>)) -> Result<()> {
    let mut head = None::<Carried>;
    read_records(path, |content| {
        let Some(carried) = &mut head else {
            head = Some(read_value(content)?);
            return Ok(true);
        };
        let batch = carried.read_entry(content)?;
        for event in batch.events.iter().filter(|event| event.action != Action::Close && !event.is_from_route)
        {
            let symbol = &carried.symbols[event.instrument.index()];
            visit(Journalled { source: &batch.file, symbol, event });
        }
        Ok(true)
    })
}

/// Goes on while `take` gives true.
fn read_records(path: &Path, mut take: impl FnMut(&[u8]) -> Result<bool>) -> Result<()> {
    let (file, mut buffer, mut offset) = (File::open(path)?, Vec::new(), PREAMBLE_BYTES as u64);
    (&file).take(offset).read_to_end(&mut buffer)?;
    check_preamble(&std::mem::take(&mut buffer))?;
    while (&file).take(CHUNK_BYTES).read_to_end(&mut buffer)? > 0 {
        let mut used = 0;
        while let Some((content, length)) = Record::next(&buffer[used..], offset)? {
            (used, offset) = (used + length, offset + length as u64);
            if !take(content)? {
                return Ok(());
            }
        }
        buffer.drain(..used);
    }
    Ok(())
}
