//! From bytes to lines of text.

use std::borrow::Cow;
use std::io::{self, Cursor, Read};

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};

pub(crate) const MAX_LINE_BYTES: usize = 1 << 20;
/// The limit for a file that is held in memory: a bonds table, a curve, an ISS response.
pub(crate) const MAX_WHOLE_FILE_BYTES: usize = 256 << 20;

pub(super) const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// Other files that people have at hand, and what to tell them.
const SIGNATURES: [(&[u8], &str); 16] = [
    (b"BZh", "the file is compressed with bzip2; unpack it first"),
    (b"\xFD7zXZ", "the file is compressed with xz; unpack it first"),
    (b"\x04\x22\x4D\x18", "the file is compressed with lz4; unpack it first"),
    (b"7z\xBC\xAF", "the file is a 7z archive; unpack it first"),
    (b"Rar!\x1A", "the file is a RAR archive; unpack it first"),
    (b"PK\x05\x06", "the zip archive has no files"),
    (b"\xD0\xCF\x11\xE0", "the file is an xls workbook, or one with a password; save it as xlsx or CSV"),
    (b"DBN", "the file holds Databento's events in their binary encoding, and is not a table"),
    (b"PAR1", "the file is Parquet; export it as CSV"),
    (b"ARROW1", "the file is Arrow or Feather; export it as CSV"),
    (b"SQLite format", "the file is an SQLite database; export the table as CSV"),
    (b"%PDF", "the file is a PDF document"),
    (b"<?xml", "the file is XML; ask ISS for .json or .csv"),
    (b"<!DOCTYPE", "the file is a web page, as a failed download leaves"),
    (b"<html", "the file is a web page, as a failed download leaves"),
    (b"version https://git-lfs", "the file is a Git LFS pointer; fetch its content with git lfs pull"),
];

/// Says what a file of another kind is, rather than quoting its bytes.
pub(crate) fn refuse_binary(head: &[u8]) -> Result<()> {
    if head.get(257..).is_some_and(|rest| rest.starts_with(b"ustar\0") || rest.starts_with(b"ustar  \0")) {
        return Err(Error::new("the file is a tar archive; unpack it, and give the folder"));
    }
    match SIGNATURES.iter().find(|(signature, _)| head.starts_with(signature)) {
        Some((_, cause)) => Err(Error::new(cause)),
        None => Ok(()),
    }
}

/// Drops a byte-order mark and turns UTF-16 into UTF-8. Anything else passes through untouched.
pub(super) fn without_bom(mut reader: impl Read + Send + 'static) -> io::Result<Box<dyn Read + Send>> {
    let mut start = Vec::new();
    reader.by_ref().take(4).read_to_end(&mut start)?;
    let (utf16, mark_bytes) = match start[..] {
        [0xEF, 0xBB, 0xBF, ..] => (None, 3),
        [0xFF, 0xFE, ..] => (Some(UTF_16LE), 2),
        [0xFE, 0xFF, ..] => (Some(UTF_16BE), 2),
        [1..=0x7F, 0, 1..=0x7F, 0] => (Some(UTF_16LE), 0),
        [0, 1..=0x7F, 0, 1..=0x7F] => (Some(UTF_16BE), 0),
        _ => (None, 0),
    };
    let rest = Cursor::new(start.split_off(mark_bytes)).chain(reader);
    Ok(match utf16 {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(utf16).build(rest)),
        None => Box::new(rest),
    })
}

/// The first line of `input` without its LF, CRLF or CR, and its length with them. `None` if
/// nothing is left, or if the line may go on in bytes that have not come yet.
pub(crate) fn first_line(input: &[u8], at_end: bool) -> Result<Option<(&[u8], usize)>> {
    let within_limit = &input[..input.len().min(MAX_LINE_BYTES + 1)];
    let Some(end) = memchr::memchr2(b'\n', b'\r', within_limit) else {
        if input.len() > MAX_LINE_BYTES {
            return Err(Error::new(format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20)));
        }
        return Ok((at_end && !input.is_empty()).then_some((input, input.len())));
    };
    Ok(match input[end..] {
        [b'\r'] if !at_end => None,
        [b'\r', b'\n', ..] => Some((&input[..end], end + 2)),
        _ => Some((&input[..end], end + 1)),
    })
}

/// How many lines end in `bytes`, which must not stop between a CR and its LF.
pub(crate) fn count_line_ends(bytes: &[u8]) -> u64 {
    let is_half_of_crlf = |at: usize| bytes[at..].starts_with(b"\r\n");
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&at| !is_half_of_crlf(at)).count() as u64
}

/// A value for a message: in quotes, with control characters escaped, and cut short if long.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// Text for a CSV cell that a spreadsheet will show rather than run as a formula.
pub(crate) fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    if text.starts_with(FORMULA_STARTS) { format!("'{text}").into() } else { text.into() }
}

/// Whether two names differ only in letter case, spaces and punctuation: `Order ID` is `order_id`.
pub(crate) fn same_name(left: &str, right: &str) -> bool {
    name_letters(left).eq(name_letters(right))
}

pub(super) fn name_letters(name: &str) -> impl Iterator<Item = u8> {
    let counts = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii();
    name.bytes().filter(counts).map(|byte| byte.to_ascii_lowercase())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "name\nОФЗ 26238\n";
        let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        let marked = format!("\u{feff}{text}");
        for bytes in [
            marked.clone().into_bytes(),
            utf16(&marked, u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(text, u16::to_le_bytes),
            b"name\n\xCE\xD4\xC7 26238\n".to_vec(),
        ] {
            let mut read = Vec::new();
            without_bom(Cursor::new(bytes)).unwrap().read_to_end(&mut read).unwrap();
            assert_eq!(decode(&read), text);
        }
    }

    #[test]
    fn a_carriage_return_waits_for_its_line_feed() {
        assert_eq!(first_line(b"a\r", false).unwrap(), None);
        assert_eq!(first_line(b"a\r\nb", false).unwrap(), Some((&b"a"[..], 3)));
        assert_eq!(first_line(b"a\rb", false).unwrap(), Some((&b"a"[..], 2)));
        assert_eq!(count_line_ends(b"a\r\nb\rc\nd"), 3);
    }

    #[test]
    fn an_endless_line_is_refused() {
        let error = first_line(&vec![b'x'; MAX_LINE_BYTES + 1], false).unwrap_err();
        assert_eq!(error.to_string(), "the line is longer than 1 MiB");
    }

    #[test]
    fn a_formula_stays_text() {
        assert_eq!(["=1+1", "@A1", "SU26238"].map(spreadsheet_text), ["'=1+1", "'@A1", "SU26238"]);
    }
}
