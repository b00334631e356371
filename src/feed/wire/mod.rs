//! What travels over a live connection, and how it is cut into messages. `docs/live.md` describes it.

mod log;
mod packed;
mod reader;
mod snapshots;
#[cfg(test)]
mod tests;

use serde::{Deserialize, Serialize};

pub(crate) use log::{LogPlace, LogReader, LogWriter, PREAMBLE_BYTES, Section, log_message};
pub(crate) use packed::Packed;
pub(crate) use reader::{Hello, WireReader};
pub(crate) use snapshots::{Polled, Snapshots};

use super::Batch;

pub(crate) const PROTOCOL_VERSION: u32 = 1;
pub(crate) const MAX_FRAME_BYTES: usize = 8 << 20;
const LENGTH_BYTES: usize = 4;

/// A connection's first byte tells which it speaks. The service answers in the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Framing {
    JsonLines,
    /// A big-endian length, then that many bytes of MessagePack.
    Frames,
}

/// What the service says.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
pub(crate) enum Reply {
    /// The stream is safe up to `seq`. `bonds` are the symbols that the operator gave terms for.
    Welcome {
        seq: u64,
        bonds: Vec<String>,
    },
    Ack {
        seq: u64,
    },
    /// The connection ends, and trying the same again would not help.
    Error {
        message: String,
    },
    /// The connection ends, and a later one may be taken.
    Busy {
        message: String,
    },
}

impl Framing {
    pub(crate) fn encode(self, message: &impl Serialize) -> Vec<u8> {
        match self {
            Self::JsonLines => {
                (serde_json::to_string(message).expect("every key is text") + "\n").into_bytes()
            }
            Self::Frames => {
                framed(|bytes| rmp_serde::encode::write_named(bytes, message).expect("every length is known"))
            }
        }
    }
}

/// The frame of a batch whose first row has the number `seq`. It is an array, and no other is.
pub(crate) fn batch_frame(seq: u64, batch: &Batch) -> Vec<u8> {
    let message = (seq, Packed::new(batch));
    framed(|bytes| rmp_serde::encode::write_named(bytes, &message).expect("every length is known"))
}

fn framed(write: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = vec![0; LENGTH_BYTES];
    write(&mut bytes);
    let length = u32::try_from(bytes.len() - LENGTH_BYTES).unwrap_or(u32::MAX);
    bytes[..LENGTH_BYTES].copy_from_slice(&length.to_be_bytes());
    bytes
}

/// The first frame's content and its whole length, once it is all there.
pub(crate) fn first_frame(input: &[u8], max_bytes: usize) -> Result<Option<(&[u8], usize)>, String> {
    let Some((length, rest)) = input.split_first_chunk::<LENGTH_BYTES>() else { return Ok(None) };
    let length = u32::from_be_bytes(*length) as usize;
    if length > max_bytes {
        return Err(format!("a frame of {length} bytes is over the limit of {max_bytes}"));
    }
    Ok(rest.get(..length).map(|content| (content, LENGTH_BYTES + length)))
}
