//! What travels over a live connection or through a broker, and how it is cut into messages.
//! `docs/live.md` describes the public protocol, and `docs/architecture.md` the rest.
//!
//! Bytes in and batches out, or the reverse. The sockets belong to `source` and `cluster`.

mod curve_replies;
mod framing;
mod log;
mod reader;
mod snapshots;
mod tally;
#[cfg(test)]
mod tests;

pub(crate) use framing::{
    Framing, Hello, MAX_FRAME_BYTES, PROTOCOL_VERSION, Reply, batch_frame, first_frame,
};
pub(crate) use log::{LogPlace, LogReader, LogWriter, PREAMBLE_BYTES, Section, log_message};
pub(crate) use reader::{Received, WireReader};
pub(crate) use snapshots::{Polled, Snapshots};
pub(crate) use tally::Tally;
