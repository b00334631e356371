//! Where an open input's events come from: bytes and their decoder, or frames.

use super::chunks::Chunks;
use super::frames::OpenFrames;
use super::input::Input;
use crate::error::Result;
use crate::feed::decoder::Decoder;
use crate::feed::format::Format;
use crate::feed::output::Output;
use crate::feed::refinitiv::Refinitiv;
use crate::feed::rows::RowDecoder;

pub(super) enum Source {
    Bytes(Chunks, Box<dyn Decoder>),
    Frames(Box<OpenFrames>),
}

impl Source {
    pub(super) fn open(input: Input) -> Result<Self> {
        Ok(match (input.frames, input.section, &input.format) {
            (Some(frames), ..) => Self::Frames(Box::new(OpenFrames::new(frames, input.clock))),
            (_, Some(section), Format::Refinitiv(header)) => {
                let rows =
                    RowDecoder::new(header, input.clock.spelling, Refinitiv::new(header, input.clock)?);
                let decoder = Box::new(rows.after_lines(section.lines_before, section.evidence));
                Self::Bytes(Chunks::open_part(&input.path, section.bytes)?, decoder)
            }
            _ => {
                let chunks = input.pipe.map_or_else(|| Chunks::open(&input.path), Ok)?;
                Self::Bytes(chunks, input.format.decoder(input.clock)?)
            }
        })
    }

    pub(super) fn at_end(&self) -> bool {
        match self {
            Self::Bytes(chunks, _) => chunks.at_end(),
            Self::Frames(frames) => frames.at_end,
        }
    }

    pub(super) fn bytes_read(&self) -> u64 {
        match self {
            Self::Bytes(chunks, _) => chunks.bytes_read(),
            Self::Frames(frames) => frames.bytes_read(),
        }
    }

    /// The first call reads no more bytes, as a pipe has those that the survey saw.
    pub(super) fn decode_more(&mut self, is_first: bool, out: &mut Output) -> Result<()> {
        match self {
            Self::Frames(frames) => frames.decode_more(out),
            Self::Bytes(chunks, decoder) => {
                if !is_first {
                    chunks.read_more().map_err(|error| decoder.place_error(error))?;
                }
                let used = decoder.decode(chunks.bytes(), chunks.at_end(), out)?;
                chunks.consume(used);
                Ok(())
            }
        }
    }
}
