//! Where in the input an event or a bad row is.

use std::path::Path;
use std::sync::Arc;

use crate::event::{Fault, Instrument};
use crate::feed::Batch;

/// A file and a line in it.
pub(crate) type Place<'a> = (&'a Path, u64);

/// Where an event came from. It is worked out only if it is asked for.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    pub(super) file: &'a Path,
    pub(super) lines: &'a [u64],
    pub(super) at: usize,
    pub(super) before_first: &'a Position,
}

impl<'a> Row<'a> {
    pub(crate) fn place(self) -> Place<'a> {
        (self.file, self.lines[self.at])
    }

    /// Of the event before this one.
    pub(crate) fn previous(self) -> Option<Place<'a>> {
        self.lines[..self.at].last().map(|&line| (self.file, line)).or(self.before_first.last_row())
    }
}

/// A row that does not reach the engine.
#[derive(Clone, Copy)]
pub(crate) struct BadRow<'a> {
    pub(crate) fault: Fault,
    pub(crate) place: Place<'a>,
    pub(crate) instrument: Option<Instrument>,
    pub(crate) detail: &'a str,
    /// No event of its file came before it.
    pub(crate) is_at_head: bool,
}

/// How far the input has come.
#[derive(Default)]
pub(in crate::run) struct Position {
    /// Of the last event.
    pub(in crate::run) last_row: Option<(Arc<Path>, u64)>,
    /// A journal, and the file that its present lines are of.
    pub(in crate::run) origin: Option<(Arc<Path>, Arc<Path>)>,
}

impl Position {
    pub(super) fn last_row(&self) -> Option<Place<'_>> {
        self.last_row.as_ref().map(|(file, line)| (&**file, *line))
    }

    pub(super) fn is_at_head(&self, file: &Path) -> bool {
        self.last_row().is_none_or(|(last, _)| last != file)
    }

    pub(super) fn file_of(&self, batch: &Batch) -> Arc<Path> {
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Arc::clone(origin.map_or(&batch.file, |(_, file)| file))
    }
}
