//! The inputs an event or a note at a time, with the place of each.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::event::Event;
use crate::feed::batch::Cursor;
use crate::feed::{Batch, Inputs, Item, NO_LINE, Note};

pub(super) type OnMalformed = Box<dyn FnMut(Error) + Send>;

pub(super) enum Next {
    Event(Event),
    Note(Note),
}

pub(super) struct Items {
    /// `None` after a malformed row that ends the reading.
    inputs: Option<Inputs>,
    batch: Option<(Batch, Cursor)>,
    on_malformed: Option<OnMalformed>,
    /// A journal, and the file that its present lines are of.
    origin: Option<(Arc<Path>, Arc<Path>)>,
    line: u64,
}

impl Items {
    pub(super) fn new(inputs: Inputs, on_malformed: Option<OnMalformed>) -> Self {
        Self { inputs: Some(inputs), batch: None, on_malformed, origin: None, line: NO_LINE }
    }

    /// A malformed row comes as a note only once it has been reported.
    pub(super) fn next(&mut self) -> Result<Option<Next>> {
        let Some(inputs) = &mut self.inputs else { return Ok(None) };
        let note = loop {
            if let Some((batch, cursor)) = &mut self.batch {
                match batch.next_item(cursor) {
                    Some(Item::Event(&event, line)) => {
                        self.line = line;
                        return Ok(Some(Next::Event(event)));
                    }
                    Some(Item::Note(Note::Origin(file))) => {
                        self.origin = Some((Arc::clone(&batch.file), Arc::clone(file)));
                        continue;
                    }
                    Some(Item::Note(note)) => break note.clone(),
                    None => self.batch.take().into_iter().for_each(|(batch, _)| inputs.recycle(batch)),
                }
            }
            let Some(batch) = inputs.next().transpose()? else { return Ok(None) };
            self.batch = Some((batch, Cursor::default()));
        };
        if let Note::Malformed { line, detail, .. } = &note {
            self.line = *line;
            let error = self.file().into_iter().fold(Error::new(detail).at_line(*line), Error::in_file);
            let Some(report) = &mut self.on_malformed else {
                self.inputs = None;
                return Err(error);
            };
            report(error);
        }
        Ok(Some(Next::Note(note)))
    }

    pub(super) fn file(&self) -> Option<&Path> {
        let (batch, _) = self.batch.as_ref()?;
        let origin = self.origin.as_ref().filter(|(journal, _)| *journal == batch.file);
        Some(origin.map_or(&batch.file, |(_, file)| file))
    }

    pub(super) fn line(&self) -> Option<u64> {
        Some(self.line).filter(|&line| line != NO_LINE && self.batch.is_some())
    }
}

impl fmt::Debug for Items {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Items")
            .field("file", &self.file())
            .field("line", &self.line())
            .finish_non_exhaustive()
    }
}
