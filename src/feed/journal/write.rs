//! What only the service that writes a journal needs.

use super::format::{Carried, Entry, Position, SIGNATURE, VERSION};
use crate::feed::Batch;
use crate::feed::packed::Packed;
use crate::store::write_value;

impl Carried {
    pub(crate) fn position(&self, stream: &str) -> u64 {
        self.positions.iter().find(|position| position.stream == stream).map_or(0, |position| position.seq)
    }

    /// The named streams, the latest last.
    pub(crate) fn streams(&self) -> impl DoubleEndedIterator<Item = &str> {
        self.positions.iter().map(|position| position.stream.as_str())
    }

    pub(crate) fn last_position(&self) -> Option<Position> {
        self.positions.last().cloned()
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
}
