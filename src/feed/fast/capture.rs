//! The decoder of pcap and pcapng files.

use chrono::Datelike;
use pcap_parser::traits::PcapNGPacketBlock;
use pcap_parser::{Block, Linktype, nom};

use super::packet::Packet;
use super::receiver::Receiver;
use super::{Boards, Templates, frame};
use crate::error::{Error, Result};
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::reject::Reject;
use crate::feed::time::Clock;

/// pcap's marks for micro- and nanoseconds, in either byte order.
const PCAP_MAGICS: [u32; 2] = [0xA1B2_C3D4, 0xA1B2_3C4D];
const PCAPNG_MAGIC: &[u8] = b"\n\r\r\n";

/// A longer record is taken for damage.
const MAX_RECORD_BYTES: usize = 1 << 20;
const MAX_INTERFACES: usize = 4_096;

pub(in crate::feed) fn is_capture(head: &[u8]) -> bool {
    let is_pcap = |&start: &[u8; 4]| {
        PCAP_MAGICS.iter().any(|magic| start == magic.to_le_bytes() || start == magic.to_be_bytes())
    };
    head.starts_with(PCAPNG_MAGIC) || head.first_chunk().is_some_and(is_pcap)
}

pub(in crate::feed) struct Capture {
    file: File,
    templates: Templates,
    year: Option<i32>,
    receiver: Receiver,
    /// Numbered from 1, as in Wireshark. A frame's number stands for its line.
    frames: u64,
}

#[derive(Default)]
struct File {
    /// `None` until the header has been read.
    is_pcapng: Option<bool>,
    is_big_endian: bool,
    /// By interface.
    links: Vec<Linktype>,
}

/// What follows a record, and the record's interface and bytes if it is a frame.
type Record<'a> = (&'a [u8], Option<(u32, &'a [u8])>);

impl Capture {
    pub(in crate::feed) fn new(templates: Templates, clock: Clock) -> Self {
        let receiver = Receiver::new(clock.zone, Boards::default());
        Self {
            file: File::default(),
            templates,
            year: clock.date.map(|date| date.year()),
            receiver,
            frames: 0,
        }
    }

    fn take_frame(&mut self, interface: u32, bytes: &[u8], out: &mut Output) -> Result<()> {
        self.frames += 1;
        let link = *self.file.links.get(interface as usize).ok_or_else(damaged)?;
        match frame::datagram(link, bytes) {
            Ok(Some((to, payload))) => {
                let packet = Packet::decode(&self.templates, payload, self.year);
                self.receiver.receive(to, packet, self.frames, out)?;
            }
            Ok(None) => {}
            Err(Reject::Malformed(detail)) => out.malformed(self.frames, None, detail),
            Err(Reject::Fatal(error)) => return Err(error),
        }
        Ok(())
    }
}

impl Decoder for Capture {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let mut rest = input;
        while let Some((after, frame)) =
            self.file.next(rest).map_err(|error| error.at_line(self.frames + 1))?
        {
            if let Some((interface, bytes)) = frame {
                self.take_frame(interface, bytes, out).map_err(|error| error.at_line(self.frames))?;
            }
            rest = after;
        }
        if !at_end {
            return Ok(input.len() - rest.len());
        }
        self.receiver.finish(out)?;
        if !rest.is_empty() {
            out.malformed(self.frames + 1, None, "a record that the end of the file cuts short".to_owned());
        }
        Ok(input.len())
    }
}

impl File {
    /// The next record, if all of it is there.
    fn next<'a>(&mut self, input: &'a [u8]) -> Result<Option<Record<'a>>> {
        let window = &input[..input.len().min(MAX_RECORD_BYTES)];
        let parsed = match self.is_pcapng.unwrap_or_else(|| input.starts_with(PCAPNG_MAGIC)) {
            true => self.next_block(window),
            false => self.next_legacy(window),
        };
        match parsed {
            Ok(_) if self.links.len() > MAX_INTERFACES => Err(damaged()),
            Ok((rest, frame)) => Ok(Some((&input[window.len() - rest.len()..], frame))),
            Err(nom::Err::Incomplete(_)) if window.len() < MAX_RECORD_BYTES => Ok(None),
            Err(_) => Err(damaged()),
        }
    }

    fn next_legacy<'a>(&mut self, input: &'a [u8]) -> Result<Record<'a>, nom::Err<()>> {
        if self.is_pcapng.is_none() {
            let (rest, header) = pcap_parser::parse_pcap_header(input).map_err(|error| error.map(drop))?;
            // The upper bits tell of a checksum after each frame, which the UDP length leaves out.
            let links = vec![Linktype(header.network.0 & 0xFFFF)];
            *self = Self { is_pcapng: Some(false), is_big_endian: header.is_bigendian(), links };
            return Ok((rest, None));
        }
        let parse =
            if self.is_big_endian { pcap_parser::parse_pcap_frame_be } else { pcap_parser::parse_pcap_frame };
        let (rest, frame) = parse(input).map_err(|error| error.map(drop))?;
        Ok((rest, Some((0, frame.data))))
    }

    fn next_block<'a>(&mut self, input: &'a [u8]) -> Result<Record<'a>, nom::Err<()>> {
        let parse =
            if self.is_big_endian { pcap_parser::parse_block_be } else { pcap_parser::parse_block_le };
        let (rest, block) = parse(input).map_err(|error| error.map(drop))?;
        let frame = match block {
            Block::SectionHeader(header) => {
                *self = Self { is_pcapng: Some(true), is_big_endian: header.big_endian(), links: Vec::new() };
                None
            }
            Block::InterfaceDescription(interface) => {
                self.links.push(interface.linktype);
                None
            }
            Block::EnhancedPacket(frame) => Some((frame.if_id, &frame.data[..frame.packet_data().len()])),
            Block::SimplePacket(frame) => Some((0, frame.data)),
            _ => None,
        };
        Ok((rest, frame))
    }
}

fn damaged() -> Error {
    Error::new("the capture is damaged: its records cannot be told apart from here on")
}
