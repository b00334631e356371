//! Bytes in, events out: one decoder for each format, and the formats that we write ourselves.
//!
//! [`Inputs`] does the I/O. It asks `format` what each file is, and pours the file's bytes through
//! that format's `Decoder` into an `Output`, from which it cuts each [`Batch`]. `reader`, `convert`
//! and `one_book` are built on it. Decoders do no I/O, so files, sockets and fuzzers share them.
//!
//! It uses `table`, `reference`, `store` and the core. It opens no socket, reads no clock and starts
//! no thread.

mod batch;
pub(crate) mod broker;
mod convert;
mod convert_facts;
mod databento;
mod decoder;
mod events;
pub(crate) mod fast;
mod fingerprint;
mod format;
#[cfg(fuzzing)]
pub mod fuzzing;
mod inputs;
mod iss;
pub(crate) mod journal;
mod jump;
mod levels;
mod one_book;
mod options;
mod output;
mod packed;
mod qsh;
mod reader;
mod refinitiv;
mod reject;
mod rows;
mod skipped;
mod symbols;
mod time;
mod transaction;
mod type_a;
pub(crate) mod wire;

#[cfg(test)]
mod testing;

pub(crate) use batch::{Batch, Item, NO_LINE, Note};
pub(crate) use convert::{Conversion, convert};
pub(crate) use events::Encoding;
pub use events::{EVENT_COLUMNS, Frame, Value};
pub(crate) use fingerprint::{Fingerprint, ROWS_PREFIX, SIZED_PREFIX, is_extra};
pub use inputs::Frames;
pub(crate) use inputs::{Inputs, PushedFrames, Surveyed};
pub(crate) use jump::{Edges, Jump, LatestTime, is_stray, reach};
pub(crate) use one_book::follow_book;
pub(crate) use options::ReadOptions;
pub use reader::{EventReader, Events, read_events};
pub(crate) use symbols::MAX_SYMBOLS;
