//! The bytes of one client, as numbered batches.

use std::path::Path;
use std::sync::Arc;

use chrono::{Datelike, NaiveDate};

use super::framing::{Framing, Head, MAX_FRAME_BYTES, Seq};
use crate::feed::decoder::Decoder;
use crate::feed::format::Format;
use crate::feed::output::Output;
use crate::feed::packed::Packed;
use crate::feed::{Batch, Note, ReadOptions};
use crate::table::MAX_SYMBOL_BYTES;

/// A batch, and the number of its last row.
#[derive(Debug)]
pub(crate) struct Received {
    pub(crate) batch: Batch,
    pub(crate) seq: u64,
}

pub(crate) struct WireReader {
    framing: Framing,
    decoder: Box<dyn Decoder>,
    out: Output,
    name: Arc<Path>,
    /// The number of the last row. `None` until a client without a name has sent its first.
    seq: Option<u64>,
    symbols: usize,
    /// Each kind of message numbers symbols its own way, so a connection keeps to one.
    sends_batches: Option<bool>,
}

impl WireReader {
    /// Rows up to `seq` are taken for repeats. `name` stands for the file in reports of bad rows.
    pub(crate) fn new(
        framing: Framing,
        name: &str,
        seq: Option<u64>,
        options: &ReadOptions,
    ) -> Result<Self, String> {
        let format = match framing {
            Framing::JsonLines => Format::Json { is_one_per_line: true },
            Framing::Frames => Format::Msgpack,
        };
        let decoder = format.decoder(options.clock()).map_err(|error| error.to_string())?;
        let (out, name) = (Output::new(None), Path::new(name).into());
        Ok(Self { framing, decoder, out, name, seq, symbols: 0, sends_batches: None })
    }

    /// Reads the whole messages at the start of `input`, and says how many bytes they took. With
    /// `at_end` nothing is held back. After an error, `received` has all that came before it.
    pub(crate) fn read(
        &mut self,
        input: &[u8],
        at_end: bool,
        received: &mut Vec<Received>,
    ) -> Result<usize, String> {
        let used = self.read_messages(input, at_end, received);
        if at_end {
            self.out.release();
        }
        if let Some(batch) = self.out.take(&self.name, 0, &mut Vec::new()) {
            received
                .push(Received { batch, seq: self.seq.unwrap_or(0).saturating_sub(self.out.rows_waiting()) });
        }
        used
    }

    /// Takes the waiting event for the end of its transaction. The next read gives it.
    pub(crate) fn release(&mut self) {
        self.out.release();
    }

    /// Whether an event waits for the next, which tells if its transaction goes on.
    pub(crate) fn is_holding(&self) -> bool {
        self.out.rows_waiting() > 0
    }

    fn read_messages(
        &mut self,
        input: &[u8],
        at_end: bool,
        received: &mut Vec<Received>,
    ) -> Result<usize, String> {
        let mut used = 0;
        while let Some((message, length)) =
            self.framing.first_message(&input[used..], at_end, MAX_FRAME_BYTES)?
        {
            let is_batch =
                self.framing == Framing::Frames && matches!(message, [0x90..=0x9F | 0xDC | 0xDD, ..]);
            if *self.sends_batches.get_or_insert(is_batch) != is_batch {
                return Err("a connection sends batches or single events, not both".to_owned());
            }
            if is_batch {
                received.push(self.read_batch(message)?);
            } else if !message.trim_ascii().is_empty() {
                self.read_event(message)?;
            }
            used += length;
        }
        Ok(used)
    }

    fn read_batch(&mut self, message: &[u8]) -> Result<Received, String> {
        let bad = |cause| format!("a batch cannot be read: {cause}");
        let (first, packed): (u64, Packed) = self.framing.parse(message).map_err(bad)?;
        let mut batch = packed.unpack(self.symbols).map_err(bad)?;
        if !batch.notes.iter().all(|(_, note)| is_possible(note)) {
            return Err(bad("a symbol, a date or a bond's face is impossible".to_owned()));
        }
        self.symbols += batch.symbols().count();
        batch.skip_rows(self.repeats_from(first)?);
        let seq = self.seq.unwrap_or(0).saturating_add(batch.rows());
        self.seq = Some(seq);
        Ok(Received { batch, seq })
    }

    fn read_event(&mut self, message: &[u8]) -> Result<(), String> {
        // A message that is broken takes the next number, and the decoder says what is wrong with it.
        let given = match self.framing.parse::<Head>(message).unwrap_or_default().seq {
            Some(Seq::Number(seq)) => Some(seq),
            Some(Seq::Text(text)) if !text.is_empty() => {
                Some(text.parse().map_err(|_| "seq is not a whole number")?)
            }
            _ => None,
        };
        if given.map(|seq| self.repeats_from(seq)).transpose()?.is_some_and(|repeats| repeats > 0) {
            return Ok(());
        }
        self.decoder.decode(message, true, &mut self.out).map_err(|error| error.to_string())?;
        self.seq = Some(self.seq.unwrap_or(0).saturating_add(1));
        Ok(())
    }

    /// How many rows from the number `first` on have come before.
    fn repeats_from(&mut self, first: u64) -> Result<u64, String> {
        let next = self.seq.get_or_insert(first.saturating_sub(1)).saturating_add(1);
        match next.checked_sub(first) {
            _ if first == 0 => Err("seq counts from 1".to_owned()),
            Some(repeats) => Ok(repeats),
            None => Err(format!("rows are missing: seq {first} came where {next} was due")),
        }
    }
}

/// A client's note may have passed no reader of ours, and the journal would keep it for good.
pub(super) fn is_possible(note: &Note) -> bool {
    let has_four_digits = |date: NaiveDate| (1..=9999).contains(&date.year());
    match note {
        Note::Symbol(symbol) => (1..=MAX_SYMBOL_BYTES).contains(&symbol.len()),
        Note::Facts(_) => false,
        Note::Terms(_, bond) => {
            let mut dates = bond.maturity.into_iter().chain(bond.put.map(|put| put.date));
            bond.face.is_finite() && bond.face > 0.0 && dates.all(has_four_digits)
        }
        Note::Session { date, trading_day, settlement } => {
            [*date, *trading_day].into_iter().chain(*settlement).all(has_four_digits)
        }
        _ => true,
    }
}
