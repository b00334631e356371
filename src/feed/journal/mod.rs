//! The live service's journal: a preamble, then checksummed records. The first record is what the
//! earlier days have left, and each of the others is a batch.
//!
//! It turns bytes into batches and back, with the records of `store`. The files are `live`'s to write.

mod decoder;
mod facts;
mod format;
mod records;
mod streams;
mod write;

pub(super) use decoder::JournalDecoder;
pub(crate) use facts::{Squeezed, StoredFacts};
pub(super) use format::SIGNATURE;
pub(crate) use format::{Carried, PREAMBLE_BYTES, Position, check_preamble};
pub(crate) use records::{FACTS_FILE, Records, facts_in};
