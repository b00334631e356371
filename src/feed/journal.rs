//! The live service's journal: a preamble, then checksummed records. The first record is what the
//! earlier days have left, and each of the others is a batch.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::decoder::Decoder;
use super::output::Output;
use super::wire::Packed;
use super::{Batch, Note};
use crate::bond::Bond;
use crate::error::{Error, Result};
use crate::event::Instrument;

pub(super) const SIGNATURE: &[u8] = b"bondtape-journal";
/// A change to [`Carried`] or [`Entry`] needs a new version, a reader for the old one, and a file of
/// the new one in `tests/fixtures/live`.
const VERSION: u32 = 1;
pub(crate) const PREAMBLE_BYTES: usize = SIGNATURE.len() + 4;
/// The content's length, its checksum, and the checksum of those two.
const RECORD_HEAD_BYTES: usize = 12;
/// Beyond this, the stream that has been silent longest is forgotten.
const MAX_STREAMS: usize = 1024;

/// All that a reader must know to start at some place in the journal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carried {
    pub(crate) last_closed: Option<NaiveDate>,
    pub(crate) symbols: Vec<String>,
    terms: BTreeMap<Instrument, Bond>,
    sessions: BTreeMap<NaiveDate, (NaiveDate, Option<NaiveDate>)>,
    /// The last row of each named stream, the latest last.
    positions: Vec<Position>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) stream: String,
    pub(crate) seq: u64,
}

#[derive(Serialize, Deserialize)]
struct Entry(Option<Position>, Packed);

impl Carried {
    pub(crate) fn position(&self, stream: &str) -> u64 {
        self.positions.iter().find(|position| position.stream == stream).map_or(0, |position| position.seq)
    }

    /// The named streams, the latest last.
    pub(crate) fn streams(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.positions.iter().map(|position| position.stream.as_str())
    }

    pub(crate) fn after_close(self, date: NaiveDate) -> Self {
        Self { last_closed: Some(date), ..self }
    }

    /// What brings a new reader up to this place.
    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        let symbols = self.symbols.iter().cloned().map(Note::Symbol);
        let terms =
            self.terms.iter().map(|(&instrument, bond)| Note::Terms(instrument, Box::new(bond.clone())));
        let sessions = (self.sessions.iter()).map(|(&date, &(trading_day, settlement))| Note::Session {
            date,
            trading_day,
            settlement,
        });
        symbols.chain(terms).chain(sessions)
    }

    /// The start of a file that begins at this place.
    pub(crate) fn file_head(&self) -> Vec<u8> {
        let mut bytes = [SIGNATURE, &VERSION.to_le_bytes()].concat();
        write_value(&mut bytes, self);
        bytes
    }

    /// Appends a batch's record to `bytes`, and moves past it.
    pub(crate) fn write_entry(&mut self, bytes: &mut Vec<u8>, batch: &Batch, position: Option<Position>) {
        let entry = Entry(position, Packed::new(batch));
        write_value(bytes, &entry);
        self.pass(batch, entry.0);
    }

    /// Reads a record's content as a batch, and moves past it.
    pub(crate) fn read_entry(&mut self, content: &[u8]) -> Result<Batch> {
        let Entry(position, packed) = read_value(content)?;
        let batch = packed.unpack(self.symbols.len()).map_err(Error::new)?;
        self.pass(&batch, position);
        Ok(batch)
    }

    fn pass(&mut self, batch: &Batch, position: Option<Position>) {
        for (_, note) in &batch.notes {
            match *note {
                Note::Symbol(ref symbol) => self.symbols.push(symbol.clone()),
                Note::Terms(instrument, ref bond) => drop(self.terms.insert(instrument, (**bond).clone())),
                Note::Session { date, trading_day, settlement } => {
                    self.sessions.insert(date, (trading_day, settlement));
                }
                _ => {}
            }
        }
        let Some(position) = position else { return };
        match self.positions.iter().rposition(|known| known.stream == position.stream) {
            Some(at) => drop(self.positions.remove(at)),
            None if self.positions.len() == MAX_STREAMS => drop(self.positions.remove(0)),
            None => {}
        }
        self.positions.push(position);
    }
}

pub(crate) fn check_preamble(bytes: &[u8]) -> Result<()> {
    match bytes.strip_prefix(SIGNATURE).and_then(<[u8]>::first_chunk).map(|bytes| u32::from_le_bytes(*bytes))
    {
        Some(VERSION) => Ok(()),
        Some(other) => Err(Error::new(format!(
            "the journal has version {other}, and this bondtape reads up to {VERSION}; use a newer one"
        ))),
        None => Err(Error::new("this is not a bondtape journal")),
    }
}

/// Appends a record whose content `write` appends.
pub(crate) fn write_record(bytes: &mut Vec<u8>, write: impl FnOnce(&mut Vec<u8>)) {
    let start = bytes.len();
    bytes.resize(start + RECORD_HEAD_BYTES, 0);
    write(bytes);
    let (head, content) = bytes[start..].split_at_mut(RECORD_HEAD_BYTES);
    let length = u32::try_from(content.len()).expect("a record is far below 4 GiB");
    head[..4].copy_from_slice(&length.to_le_bytes());
    head[4..8].copy_from_slice(&crc32fast::hash(content).to_le_bytes());
    let checksum = crc32fast::hash(&head[..8]);
    head[8..].copy_from_slice(&checksum.to_le_bytes());
}

pub(crate) fn write_value(bytes: &mut Vec<u8>, value: &impl Serialize) {
    write_record(bytes, |bytes| rmp_serde::encode::write_named(bytes, value).expect("every length is known"));
}

pub(crate) fn read_value<'a, T: Deserialize<'a>>(content: &'a [u8]) -> Result<T> {
    rmp_serde::from_slice(content).map_err(|error| Error::new(format!("a record cannot be read: {error}")))
}

/// What stands at the start of some bytes.
#[derive(Debug, PartialEq)]
pub(crate) enum Record<'a> {
    Whole { content: &'a [u8], length: usize },
    CutOff,
    Damaged,
}

impl<'a> Record<'a> {
    pub(crate) fn at(bytes: &'a [u8]) -> Self {
        let Some((head, rest)) = bytes.split_first_chunk::<RECORD_HEAD_BYTES>() else { return Self::CutOff };
        let word = |index: usize| u32::from_le_bytes(head.as_chunks().0[index]);
        if crc32fast::hash(&head[..8]) != word(2) {
            return Self::Damaged;
        }
        match rest.get(..word(0) as usize) {
            None => Self::CutOff,
            Some(content) if crc32fast::hash(content) != word(1) => Self::Damaged,
            Some(content) => Self::Whole { content, length: RECORD_HEAD_BYTES + content.len() },
        }
    }

    /// The content and length of the record that starts `bytes`, at `offset` in its file. `None`
    /// asks for more bytes; if there are none, these are the torn end that a crash leaves.
    pub(crate) fn next(bytes: &'a [u8], offset: u64) -> Result<Option<(&'a [u8], usize)>> {
        let is_whole = |at| matches!(Record::at(&bytes[at..]), Record::Whole { .. });
        match Self::at(bytes) {
            Self::Whole { content, length } => Ok(Some((content, length))),
            Self::Damaged if (1..bytes.len()).any(is_whole) => Err(Error::new(format!(
                "the journal is corrupt at byte {offset}: a record fails its checksum, and whole ones follow it"
            ))),
            _ => Ok(None),
        }
    }
}

/// Reads a journal as an input file.
#[derive(Default)]
pub(super) struct JournalDecoder {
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
    let mut rows = batch.events.iter().zip(&batch.lines);
    let mut written = 0;
    for (before, note) in batch.notes {
        rows.by_ref().take(before - written).for_each(|(&event, &line)| out.push(event, line));
        written = before;
        match note {
            Note::Symbol(_) => {}
            Note::Terms(instrument, bond) => out.describe(instrument, *bond),
            note => out.note(note),
        }
    }
    rows.for_each(|(&event, &line)| out.push(event, line));
    Ok(())
}
