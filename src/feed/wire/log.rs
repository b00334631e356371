//! Events as the messages of a broker's log. A message is a preamble and then sections, each a batch
//! that names its own symbols, so that a reader can start at any message.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::reader::{Received, is_possible};
use crate::error::{Error, ErrorKind, Result};
use crate::event::{Action, Event, Instrument, Mode};
use crate::feed::packed::Packed;
use crate::feed::{Batch, Fingerprint, Note};
use crate::store::{Record, read_value, write_value};

const SIGNATURE: &[u8] = b"bondtape-events";
/// A change to [`Packed`] needs a new one, a reader for the old, and a file in `tests/fixtures/cluster`.
/// Version 2 added a trade's currency and [`Mode::Other`], and version 3 the curve route and
/// [`Mode::Late`]. A message has the lowest version that can hold it, so that an older reader stops only
/// at one that it could not read.
const VERSION: u8 = 3;
pub(crate) const PREAMBLE_BYTES: usize = SIGNATURE.len() + 1;
/// A message has fewer rows than this.
const ROWS: u64 = 1 << 20;

/// The place in a log after some row. Every reader gives a row the same, and the next row of a
/// message has the next. The place after a message's last row is the start of the next message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LogPlace(pub(crate) u64);

impl LogPlace {
    pub(crate) const MAX_MESSAGE: u64 = u64::MAX / ROWS - 1;

    pub(crate) fn start_of(message: u64) -> Self {
        Self(message.saturating_mul(ROWS))
    }

    /// The message that holds the next row.
    pub(crate) fn message(self) -> u64 {
        self.0 / ROWS
    }
}

pub(crate) struct Section {
    pub(crate) rows: u64,
    pub(crate) bytes: Vec<u8>,
    version: u8,
}

impl Section {
    /// `batch` must name every symbol that it uses.
    pub(crate) fn of(batch: &Batch) -> Self {
        let mut bytes = Vec::new();
        write_value(&mut bytes, &Packed::new(batch));
        let version_of = |event: &Event| match event.action {
            _ if event.is_from_route => 3,
            Action::PublishedCurve | Action::Trade { mode: Mode::Late, .. } => 3,
            Action::ValuedTrade { mode: Mode::Late, .. } => 3,
            Action::ValuedTrade { .. } | Action::Trade { mode: Mode::Other, .. } => 2,
            _ => 1,
        };
        Self { rows: batch.rows(), bytes, version: batch.events.iter().map(version_of).max().unwrap_or(1) }
    }

    /// Moves `fingerprint` past the first `count` rows.
    pub(crate) fn pass(&self, count: u64, fingerprint: &mut Fingerprint) {
        let (batch, _) = read_section(&self.bytes).expect("we wrote the section");
        let symbols = Vec::from_iter(batch.symbols());
        let rows = batch.numbered_items().take(count as usize);
        rows.for_each(|item| fingerprint.pass(item, |number| symbols[number.index()]));
    }

    pub(crate) fn skip_rows(&mut self, count: u64) {
        let (mut batch, _) = read_section(&self.bytes).expect("we wrote the section");
        batch.skip_rows(count);
        *self = Self::of(&batch);
    }
}

pub(crate) fn log_message<'a>(sections: impl IntoIterator<Item = &'a Section>) -> Vec<u8> {
    let mut bytes = [SIGNATURE, &[1]].concat();
    for section in sections {
        bytes[SIGNATURE.len()] = bytes[SIGNATURE.len()].max(section.version);
        bytes.extend(&section.bytes);
    }
    bytes
}

/// Cuts one run's batches into sections.
pub(crate) struct LogWriter {
    max_bytes: usize,
    symbols: Vec<String>,
}

impl LogWriter {
    pub(crate) fn new(max_bytes: usize) -> Self {
        Self { max_bytes, symbols: Vec::new() }
    }

    pub(crate) fn sections(&mut self, mut batch: Batch) -> Result<Vec<Section>> {
        self.symbols.extend(batch.symbols().map(str::to_owned));
        batch.notes.retain(|(_, note)| note.is_row() || note.is_part_of_event());
        let (mut sections, mut waiting) = (Vec::new(), Vec::from_iter((batch.rows() > 0).then_some(batch)));
        while let Some(mut batch) = waiting.pop() {
            let section = self.section(&mut batch);
            let (length, most) = (section.bytes.len(), self.max_bytes);
            if length <= most {
                sections.push(section);
            } else if let Some(rest) = halve(&mut batch) {
                waiting.extend([rest, batch]);
            } else {
                let cause = format!("a row takes {length} bytes, and a message has room for {most}");
                return Err(
                    Error::new(format!("{cause}; raise the server's max_payload")).in_file(&batch.file)
                );
            }
        }
        Ok(sections)
    }

    /// `batch` gets numbers of its own for the while, and is left as it was.
    fn section(&self, batch: &mut Batch) -> Section {
        let (mut numbers, mut used) = (FxHashMap::default(), Vec::new());
        batch.for_each_number(|number| {
            *number = *numbers.entry(*number).or_insert_with(|| {
                used.push(*number);
                Instrument(used.len() as u32 - 1)
            });
        });
        batch
            .notes
            .splice(..0, used.iter().map(|number| (0, Note::Symbol(self.symbols[number.index()].clone()))));
        let section = Section::of(batch);
        batch.notes.drain(..used.len());
        batch.for_each_number(|number| *number = used[number.index()]);
        section
    }
}

/// Gives back the later half, unless there is only one row.
fn halve(batch: &mut Batch) -> Option<Batch> {
    match (batch.events.len(), batch.notes.as_slice()) {
        (0, [] | [_]) | (1, [] | [(0, Note::Published(_))]) => None,
        (1, [(0, _)]) => {
            let (events, lines) = (std::mem::take(&mut batch.events), std::mem::take(&mut batch.lines));
            Some(Batch { events, lines, ..Batch::empty(batch.file.clone()) })
        }
        (1, [_]) => Some(batch.split_off(1)),
        (events, notes) => batch.split_beyond(events.max(notes.len()) / 2),
    }
}

/// Turns messages into batches with one numbering of symbols.
pub(crate) struct LogReader {
    /// Stands for the file in the report of a message that cannot be read.
    name: String,
    numbers: FxHashMap<String, Instrument>,
    /// Rows up to here are passed over.
    after: LogPlace,
}

impl LogReader {
    pub(crate) fn new(name: String, after: LogPlace) -> Self {
        Self { name, numbers: FxHashMap::default(), after }
    }

    /// Each batch comes with the [`LogPlace`] after it. A message that is not ours is one bad row.
    pub(crate) fn read(&mut self, message: u64, bytes: &[u8]) -> Result<Vec<Received>> {
        let batches = match bytes.strip_prefix(SIGNATURE) {
            Some([1..=VERSION, sections @ ..]) => read_sections(sections),
            Some([version, ..]) if *version > VERSION => {
                let cause = format!("it has version {version}, and this bondtape reads up to {VERSION}");
                return Err(ErrorKind::Stored
                    .because(format!("message {message} of {}: {cause}; use a newer one", self.name)));
            }
            _ => Err("it is not from `bondtape publish`".to_owned()),
        };
        let batches = batches.unwrap_or_else(|cause| {
            let detail = format!("the message cannot be read: {cause}");
            let note = Note::Malformed { line: message, instrument: None, detail };
            vec![Batch::of_notes(Path::new(&self.name).into(), [note])]
        });
        let mut seq = LogPlace::start_of(message + 1).0 - batches.iter().map(Batch::rows).sum::<u64>();
        let mut received = Vec::new();
        for mut batch in batches {
            let repeats = self.after.0.saturating_sub(seq);
            seq += batch.rows();
            if seq > self.after.0 {
                batch.skip_rows(repeats);
                self.renumber(&mut batch);
                received.push(Received { batch, seq });
            }
        }
        Ok(received)
    }

    fn renumber(&mut self, batch: &mut Batch) {
        let mut own = Vec::new();
        batch.notes.retain(|(_, note)| {
            let Note::Symbol(symbol) = note else { return true };
            let known = self.numbers.get(symbol).copied();
            own.push(known.unwrap_or_else(|| {
                let next = Instrument(self.numbers.len() as u32);
                self.numbers.insert(symbol.clone(), next);
                next
            }));
            known.is_none()
        });
        batch.for_each_number(|number| *number = own[number.index()]);
    }
}

fn read_sections(mut bytes: &[u8]) -> Result<Vec<Batch>, String> {
    let mut batches = Vec::new();
    while !bytes.is_empty() {
        let (batch, length) = read_section(bytes)?;
        if !batch.notes.iter().all(|(_, note)| is_possible(note)) {
            return Err("a symbol, a date or a bond's face is impossible".to_owned());
        }
        batches.push(batch);
        bytes = &bytes[length..];
    }
    match batches.iter().map(Batch::rows).sum() {
        0..ROWS => Ok(batches),
        rows => Err(format!("it has {rows} rows")),
    }
}

fn read_section(bytes: &[u8]) -> Result<(Batch, usize), String> {
    let Record::Whole { content, length } = Record::at(bytes) else { return Err("it is damaged".to_owned()) };
    let packed: Packed = read_value(content).map_err(|error| error.to_string())?;
    Ok((packed.unpack(0)?, length))
}
