//! From a path to plain bytes or text: through gzip, zstd, zip and xlsx, and out of UTF-16.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::Path;

use super::archive::{self, Archive};
use super::bytes::{Bytes, Progress, explained};
use super::code_page::decode;
use super::text::{MAX_WHOLE_FILE_BYTES, refuse_binary, without_bom};
use super::workbook;
use crate::error::{Error, Result};

/// How many wrappers may lie around a file, as gzip lies around a recording in a zip archive.
const MAX_LAYERS: usize = 3;

/// The whole of a text file that has something in it.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let text = read_any_text(path)?;
    if text.trim_ascii().is_empty() { Err(Error::new("the file is empty")) } else { Ok(text) }
}

/// The whole of a text file, which may be empty.
pub(crate) fn read_any_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    open(path)?.take(MAX_WHOLE_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    refuse_binary(&bytes)?;
    if bytes.starts_with(b"QScalp") {
        return Err(Error::new("the file is a QScalp recording, not a table; give it as an input"));
    }
    if bytes.len() > MAX_WHOLE_FILE_BYTES {
        return Err(Error::new(format!(
            "the file is larger than {} MiB, unpacked",
            MAX_WHOLE_FILE_BYTES >> 20
        )));
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|error| decode(error.as_bytes()).into_owned()))
}

/// A file's content, unpacked and without a byte-order mark. A workbook comes as CSV. `-` is
/// standard input, and `FILE/NAME` is one member of a zip archive or one sheet of a workbook.
pub(crate) fn open(path: &Path) -> Result<Bytes> {
    open_with_progress(path, &Progress::default())
}

pub(crate) fn open_with_progress(path: &Path, progress: &Progress) -> Result<Bytes> {
    if path == "-" {
        return unpack(progress.count(io::stdin()));
    }
    let (stored, part) = archive::locate(path);
    unpack(match Archive::at(stored)? {
        Some(archive) => content(archive, part.as_deref(), progress)?,
        None => progress.count(File::open(path)?),
    })
}

pub(crate) fn unpack(mut bytes: Bytes) -> Result<Bytes> {
    for _ in 0..=MAX_LAYERS {
        let mut start = Vec::new();
        bytes.by_ref().take(4).read_to_end(&mut start)?;
        let whole = Cursor::new(start.clone()).chain(bytes);
        bytes = match start[..] {
            [0x1F, 0x8B, ..] => explained("gzip", flate2::read::MultiGzDecoder::new(whole)),
            // The second is a frame to be skipped, which parallel compressors start with.
            [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
                explained("zstd", zstd::Decoder::new(whole)?)
            }
            _ if start == archive::SIGNATURE => {
                content(Archive::new(spool(whole)?)?, None, &Progress::default())?
            }
            _ => return Ok(without_bom(whole)?),
        };
    }
    Err(Error::new(format!("the file is packed more than {MAX_LAYERS} times over")))
}

fn content(archive: Archive, part: Option<&str>, progress: &Progress) -> Result<Bytes> {
    if !archive.is_workbook() {
        return archive.open(part, progress);
    }
    let file = archive.into_checked_file(workbook::MAX_XML_BYTES)?;
    progress.add(file.metadata()?.len());
    Ok(Box::new(Cursor::new(workbook::sheet_as_csv(file, part)?)))
}

/// A zip archive is read from its end, so one that comes as a stream is first put in a file.
fn spool(stream: impl Read) -> Result<File> {
    let (mut file, limit) = (tempfile::tempfile()?, MAX_WHOLE_FILE_BYTES as u64);
    if io::copy(&mut stream.take(limit + 1), &mut file)? > limit {
        let cause = format!("a zip archive of over {} MiB must be given as a file", limit >> 20);
        return Err(Error::new(cause));
    }
    file.rewind()?;
    Ok(file)
}
