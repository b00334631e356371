//! The messages of a connection, and how its bytes are cut into them.

use serde::{Deserialize, Serialize};

use super::tally::Tally;
use crate::feed::Batch;
use crate::feed::journal::Position;
use crate::feed::packed::Packed;

pub(crate) const PROTOCOL_VERSION: u32 = 1;
pub(crate) const MAX_FRAME_BYTES: usize = 8 << 20;
/// Of a line, and of a connection's first frame, which may come from anyone.
const MAX_LINE_BYTES: usize = 64 << 10;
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
        /// For a [`Hello::publisher`]: its own stream, or all that it may choose from.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        streams: Option<Vec<Position>>,
    },
    Ack {
        seq: u64,
        /// For a [`Hello::publisher`]: what has become of this connection's rows.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        tally: Option<Tally>,
        /// For a [`Hello::publisher`]: how many of them wait behind a jump in time.
        #[serde(default, skip_serializing_if = "Option::is_none")]
        held: Option<u64>,
    },
    /// For a [`Hello::publisher`]: a reload has changed the welcome's `bonds`.
    Bonds { bonds: Vec<String> },
    /// The connection ends, and trying the same again would not help.
    Error { message: String },
    /// The connection ends, and a later one may be taken.
    Busy { message: String },
}

/// A client's first message, which it may leave out.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(tag = "type", rename = "hello")]
pub(crate) struct Hello {
    pub(crate) version: Option<u32>,
    /// The name under which the service remembers how far this client has come.
    pub(crate) stream: Option<String>,
    pub(crate) token: Option<String>,
    /// It wants the replies' further fields.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) publisher: bool,
    /// It wants to see the streams first, and will name its own in a second hello. An earlier
    /// release passes over this, and opens `stream`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) chooses: bool,
}

/// What the protocol itself needs of a message.
#[derive(Default, Deserialize)]
pub(super) struct Head {
    #[serde(rename = "type")]
    kind: Option<String>,
    pub(super) seq: Option<Seq>,
}

#[derive(Deserialize)]
#[serde(untagged)]
pub(super) enum Seq {
    Number(u64),
    Text(String),
}

impl Framing {
    pub(crate) fn of(first_byte: u8) -> Self {
        if first_byte == b'{' || first_byte.is_ascii_whitespace() { Self::JsonLines } else { Self::Frames }
    }

    /// Once the first message is there: its greeting if it is one, and how many bytes that took.
    pub(crate) fn greeting(
        self,
        input: &[u8],
        at_end: bool,
    ) -> Result<Option<(Option<Hello>, usize)>, String> {
        let Some((message, length)) = self.first_message(input, at_end, MAX_LINE_BYTES)? else {
            return Ok(None);
        };
        if self.parse::<Head>(message).ok().and_then(|head| head.kind).as_deref() != Some("hello") {
            return Ok(Some((None, 0)));
        }
        let hello = self.parse(message).map_err(|cause| format!("the hello cannot be read: {cause}"))?;
        Ok(Some((Some(hello), length)))
    }

    pub(super) fn first_message(
        self,
        input: &[u8],
        at_end: bool,
        max_frame: usize,
    ) -> Result<Option<(&[u8], usize)>, String> {
        if self == Self::Frames {
            return first_frame(input, max_frame);
        }
        match memchr::memchr(b'\n', &input[..input.len().min(MAX_LINE_BYTES)]) {
            Some(end) => Ok(Some((&input[..=end], end + 1))),
            None if input.len() >= MAX_LINE_BYTES => {
                Err(format!("a line is over the limit of {MAX_LINE_BYTES} bytes"))
            }
            None => Ok((at_end && !input.is_empty()).then_some((input, input.len()))),
        }
    }

    pub(crate) fn parse<'a, T: Deserialize<'a>>(self, message: &'a [u8]) -> Result<T, String> {
        match self {
            Self::JsonLines => serde_json::from_slice(message).map_err(|error| error.to_string()),
            Self::Frames => rmp_serde::from_slice(message).map_err(|error| error.to_string()),
        }
    }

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
