//! Our own events, in and out. CSV, JSON and MessagePack each fill a row of text, which `row` reads.
//!
//! It opens no file: bytes come from the caller, and go to the caller's writer.

mod context;
mod frame;
mod json;
mod msgpack;
mod row;
mod standing;
#[cfg(test)]
mod tests;
mod value;
mod write;

pub use frame::Frame;
pub(super) use frame::FrameReader;
pub(super) use json::JsonEvents;
pub(super) use msgpack::MsgpackEvents;
pub use row::EVENT_COLUMNS;
pub(super) use row::{EventRows, TELLING_FIELDS};
pub(super) use standing::Standing;
pub use value::Value;
pub(crate) use write::Encoding;
pub(super) use write::{EventWriter, RowSink};
