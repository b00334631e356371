//! `period.html`: one page about all the closes in the output folder.
//!
//! It is made from the closes' files alone, so it is the same however they came to be there.

mod closes;
mod page;
mod scores;
#[cfg(test)]
mod tests;

use super::CloseFolder;
use crate::error::{InFile, Result};
use crate::store;

/// Keeps the page up with the closes. Making it reads them all, so a replay defers that to its end.
#[derive(Clone, Debug, Default)]
pub(crate) struct PeriodPage {
    is_deferred: bool,
    /// The folder, while it has a close that the page lacks.
    due: Option<CloseFolder>,
}

impl PeriodPage {
    pub(crate) fn defer(&mut self) {
        self.is_deferred = true;
    }

    pub(super) fn follow_close(&mut self, folder: &CloseFolder) -> Result<()> {
        if self.is_deferred {
            self.due = Some(folder.clone());
            return Ok(());
        }
        write(folder)
    }

    pub(crate) fn write_if_due(&mut self) -> Result<()> {
        self.due.take().map_or(Ok(()), |folder| write(&folder))
    }
}

/// A run that fails or is stopped still leaves the page of the days that it closed.
impl Drop for PeriodPage {
    fn drop(&mut self) {
        if !std::thread::panicking()
            && let Err(error) = self.write_if_due()
        {
            tracing::warn!("{error}");
        }
    }
}

fn write(folder: &CloseFolder) -> Result<()> {
    let _turn = folder.take_turn();
    let (dates, path) = (folder.dates()?, folder.period_page());
    if dates.len() < 2 {
        return Ok(());
    }
    store::replace_file(&path, page::render(&closes::read(folder, &dates)).as_bytes()).in_file(&path)
}
