//! A sound journal in memory, as it is put together from what can be kept.

use std::collections::HashMap;

use super::names::Names;
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Vendor};
use crate::feed::journal::{Carried, Position, Records};
use crate::feed::{Batch, Item, Note};

pub(super) struct Mended {
    pub(super) bytes: Vec<u8>,
    pub(super) end: Carried,
    numbers: HashMap<String, Instrument>,
}

impl Mended {
    pub(super) fn new(head: Carried) -> Self {
        let numbers = head.symbols.iter().cloned().zip((0..).map(Instrument)).collect();
        Self { bytes: head.file_head(), end: head, numbers }
    }

    /// Appends a batch whose numbers are those of `names`. Gives how many events had to be left out
    /// for want of a name.
    pub(super) fn append(&mut self, batch: Batch, position: Option<Position>, names: &Names) -> u64 {
        let (mut nameless, is_named) = (0, |number| names.get(number).is_some());
        let mut batch = sift(&batch, |event, line| {
            let vendor =
                if let Action::Quote { vendor: Vendor(it), .. } = event.action { Some(it) } else { None };
            if event.action == Action::Close || is_named(event.instrument) && vendor.is_none_or(is_named) {
                return Verdict::Keep;
            }
            nameless += 1;
            Verdict::refuse(line, "its symbol was lost with a damaged record of the journal")
        });
        let mut new = Vec::new();
        batch.notes.retain_mut(|(_, note)| match note {
            Note::Symbol(symbol) => {
                self.number(symbol, &mut new);
                false
            }
            Note::Terms(number, _) => is_named(*number),
            Note::Malformed { instrument, .. } => {
                *instrument = instrument.filter(|&number| is_named(number));
                true
            }
            _ => true,
        });
        batch.for_each_number(|number| {
            *number = self.number(names.get(*number).expect("the nameless are gone"), &mut new);
        });
        batch.notes.splice(..0, new);
        self.end.write_entry(&mut self.bytes, &batch, position);
        nameless
    }

    fn number(&mut self, symbol: &str, new: &mut Vec<(usize, Note)>) -> Instrument {
        self.numbers.get(symbol).copied().unwrap_or_else(|| {
            let next = Instrument(self.numbers.len() as u32);
            self.numbers.insert(symbol.to_owned(), next);
            new.push((0, Note::Symbol(symbol.to_owned())));
            next
        })
    }
}

pub(super) enum Verdict {
    Keep,
    Drop,
    Replace(Note),
}

impl Verdict {
    /// The row counts as a bad one, of no book.
    pub(super) fn refuse(line: u64, detail: impl Into<String>) -> Self {
        Self::Replace(Note::Malformed { line, instrument: None, detail: detail.into() })
    }
}

/// The batch with the events that `judge` keeps.
pub(super) fn sift(batch: &Batch, mut judge: impl FnMut(&Event, u64) -> Verdict) -> Batch {
    let mut kept = Batch::empty(batch.file.clone());
    for item in batch.items() {
        let at = kept.events.len();
        match item {
            Item::Note(note) => kept.notes.push((at, note.clone())),
            Item::Event(event, line) => match judge(event, line) {
                Verdict::Keep => {
                    kept.events.push(*event);
                    kept.lines.push(line);
                }
                verdict => {
                    kept.notes.pop_if(|(before, note)| *before == at && note.is_part_of_event());
                    if let Verdict::Replace(note) = verdict {
                        kept.notes.push((at, note));
                    }
                }
            },
        }
    }
    kept
}

/// Reads a record, with its stream's position if it has moved one.
pub(super) fn read_entry(carried: &mut Carried, content: &[u8]) -> Result<(Batch, Option<Position>)> {
    let before = carried.last_position();
    let batch = carried.read_entry(content)?;
    Ok((batch, carried.last_position().filter(|after| Some(after) != before.as_ref())))
}

/// Gives `visit` each record of a sound journal.
pub(super) fn walk(bytes: &[u8], mut visit: impl FnMut(Batch, Option<Position>, &Names)) -> Result<()> {
    let mut records = Records::new(bytes)?;
    let mut carried = records.head()?;
    let mut names = Names::after(&carried.symbols);
    while let Some(content) = records.next()? {
        let (batch, position) = read_entry(&mut carried, content)?;
        batch.symbols().for_each(|symbol| names.name(symbol));
        visit(batch, position, &names);
    }
    Ok(())
}
