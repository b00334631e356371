//! What the journal has already, for a source that must not send a trade twice after a restart.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::state_files::numbered_files;
use crate::error::{InFile, Result};
use crate::event::{Action, Event};
use crate::feed::journal::{Carried, PREAMBLE_BYTES, check_preamble};
use crate::store::{Record, read_value};

const CHUNK_BYTES: u64 = 1 << 20;
const SUFFIX: &str = ".journal";

/// An event of the journal.
#[derive(Clone, Copy)]
pub(crate) struct Journalled<'a> {
    /// The `file` of its batch, which names the source that sent it.
    pub(crate) source: &'a Path,
    pub(crate) symbol: &'a str,
    pub(crate) event: &'a Event,
}

/// Folds the events of the open day, in order and without closes. Those of the day before come first,
/// as a feed may repeat a day that has just closed, so `visit` must look at their times.
///
/// It blocks. Call it once `Intake::open` has returned, for recovery is over by then.
pub(crate) fn fold_journal<T>(
    state: &Path,
    start: impl Fn() -> T,
    visit: impl Fn(&mut T, Journalled<'_>),
) -> Result<T> {
    let folder = state.join("journal");
    let last_two = || {
        let mut numbers = numbered_files(&folder, "", SUFFIX)?;
        numbers.sort_unstable();
        Ok::<_, crate::error::Error>(numbers.split_off(numbers.len().saturating_sub(2)))
    };
    loop {
        let (numbers, mut folded) = (last_two()?, start());
        let outcome = numbers.iter().try_for_each(|number| {
            let path = folder.join(format!("{number:06}{SUFFIX}"));
            match read_file(&path, |event| visit(&mut folded, event)).in_file(&path) {
                // A closed day's journal is only history, and must not keep the service down.
                Err(error) if Some(number) != numbers.last() => Ok(tracing::warn!("{error}")),
                outcome => outcome,
            }
        });
        // A close in between moves records into a new file.
        if last_two()? == numbers {
            return outcome.map(|()| folded);
        }
    }
}

fn read_file(path: &Path, mut visit: impl FnMut(Journalled<'_>)) -> Result<()> {
    let (file, mut buffer, mut offset) = (File::open(path)?, Vec::new(), PREAMBLE_BYTES as u64);
    (&file).take(offset).read_to_end(&mut buffer)?;
    check_preamble(&std::mem::take(&mut buffer))?;
    let mut head = None::<Carried>;
    while (&file).take(CHUNK_BYTES).read_to_end(&mut buffer)? > 0 {
        let mut used = 0;
        while let Some((content, length)) = Record::next(&buffer[used..], offset)? {
            (used, offset) = (used + length, offset + length as u64);
            let Some(carried) = &mut head else {
                head = Some(read_value(content)?);
                continue;
            };
            let batch = carried.read_entry(content)?;
            for event in batch.events.iter().filter(|event| event.action != Action::Close) {
                let symbol = &carried.symbols[event.instrument.index()];
                visit(Journalled { source: &batch.file, symbol, event });
            }
        }
        buffer.drain(..used);
    }
    Ok(())
}
