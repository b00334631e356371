//! A journal as an input file.

use std::path::Path;

use super::format::{Carried, PREAMBLE_BYTES, check_preamble};
use crate::error::Result;
use crate::event::Instrument;
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::{Batch, Item, Note};
use crate::store::{Record, read_value};

#[derive(Default)]
pub(in crate::feed) struct JournalDecoder {
    offset: u64,
    carried: Option<Carried>,
    has_entries: bool,
    /// The run's number for each of the journal's.
    numbers: Vec<Instrument>,
}

impl Decoder for JournalDecoder {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let mut used = 0;
        if self.offset == 0 {
            if input.len() < PREAMBLE_BYTES && !at_end {
                return Ok(0);
            }
            check_preamble(input)?;
            used = PREAMBLE_BYTES;
        }
        while let Some((content, length)) = Record::next(&input[used..], self.offset + used as u64)? {
            self.read(content, out)?;
            used += length;
        }
        self.offset += used as u64;
        // The service drops a torn end too: it was never acknowledged.
        Ok(if at_end { input.len() } else { used })
    }
}

impl JournalDecoder {
    fn read(&mut self, content: &[u8], out: &mut Output) -> Result<()> {
        let Some(carried) = &mut self.carried else {
            self.carried = Some(read_value(content)?);
            return Ok(());
        };
        // A journal with no entries has no place in time, so it must say nothing.
        if !std::mem::replace(&mut self.has_entries, true) {
            write(Batch::of_notes(Path::new("").into(), carried.notes()), &mut self.numbers, out)?;
        }
        let batch = carried.read_entry(content)?;
        out.note(Note::Origin(batch.file.clone()));
        write(batch, &mut self.numbers, out)
    }
}

fn write(mut batch: Batch, numbers: &mut Vec<Instrument>, out: &mut Output) -> Result<()> {
    for symbol in batch.symbols() {
        numbers.push(out.listing(symbol)?.instrument);
    }
    batch.for_each_number(|number| *number = numbers.get(number.index()).copied().unwrap_or_default());
    for item in batch.items() {
        match item {
            Item::Event(&event, line) => out.push(event, line),
            Item::Note(Note::Symbol(_)) => {}
            Item::Note(Note::Terms(instrument, bond)) => out.describe(*instrument, (**bond).clone()),
            Item::Note(note) => out.note(note.clone()),
        }
    }
    Ok(())
}
