//! Cuts a journal's bytes into the records that are whole and the stretches that are not.

use std::ops::Range;

use memchr::memmem;

use crate::feed::journal::PREAMBLE_BYTES;
use crate::store::{Record, write_record};

const HEAD_BYTES: usize = 12;

pub(super) struct Piece<'a> {
    pub(super) range: Range<usize>,
    /// `None` if it is lost.
    pub(super) content: Option<&'a [u8]>,
    pub(super) is_damaged: bool,
}

pub(super) fn pieces(bytes: &[u8]) -> Vec<Piece<'_>> {
    let (mut pieces, mut at) = (Vec::new(), PREAMBLE_BYTES);
    while at < bytes.len() {
        let piece = match Record::at(&bytes[at..]) {
            Record::Whole { content, length } => {
                Piece { range: at..at + length, content: Some(content), is_damaged: false }
            }
            _ => {
                // A length is not trusted to skip whole records, since bytes may be missing.
                let is_whole = |&next: &usize| matches!(Record::at(&bytes[next..]), Record::Whole { .. });
                let next = (at + 1..bytes.len()).find(is_whole).unwrap_or(bytes.len());
                let end = framed_length(&bytes[at..next]).map_or(next, |length| at + length);
                Piece { range: at..end, content: proven_content(&bytes[at..end]), is_damaged: true }
            }
        };
        at = piece.range.end;
        pieces.push(piece);
    }
    pieces
}

/// The length of the first record, if its head is sound and all its bytes are there.
pub(super) fn framed_length(bytes: &[u8]) -> Option<usize> {
    let head = bytes.first_chunk::<HEAD_BYTES>()?;
    let length = HEAD_BYTES + u32::from_le_bytes(*head.first_chunk()?) as usize;
    (Record::at(head) == Record::CutOff && length <= bytes.len()).then_some(length)
}

/// The content of a record with a damaged head, if either of the head's checksums still vouches for it.
fn proven_content(record: &[u8]) -> Option<&[u8]> {
    let content = record.get(HEAD_BYTES..).filter(|content| !content.is_empty())?;
    let mut sound = Vec::new();
    write_record(&mut sound, |bytes| bytes.extend(content));
    (sound[4..8] == record[4..8] || sound[8..12] == record[8..12]).then_some(content)
}

/// How many symbols a lost record has named, if its list of notes is still legible and holds nothing else.
pub(super) fn symbols_named(record: &[u8]) -> Option<usize> {
    const NOTES: &[u8] = b"\xa5notes";
    framed_length(record)?;
    let list = &record[memmem::find(record, NOTES)? + NOTES.len()..];
    let notes = match *list {
        [length @ 0x90..=0x9F, ..] => usize::from(length - 0x90),
        [0xDC, high, low, ..] => usize::from(u16::from_be_bytes([high, low])),
        _ => return None,
    };
    let list = &list[..memmem::find(list, b"\xa6events")?];
    let is_legible = memmem::find_iter(list, b"\x81\xa6symbol").count() == notes;
    (is_legible && (notes > 0 || list.len() == 1)).then_some(notes)
}
