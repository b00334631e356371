//! Zip archives, whose members are named as the files of a folder are.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use super::bytes::{Bytes, Progress, explained};
use super::quoted;
use crate::error::{Error, Result};

pub(super) const SIGNATURE: &[u8] = b"PK\x03\x04";

/// Whether a file of a folder or an archive is there for people or for the system, and holds no data.
pub(crate) fn is_clutter(file_name: &str) -> bool {
    // A folder of inputs may be the output folder too, and then holds the period's page.
    file_name.starts_with('.') || file_name.to_lowercase().starts_with("readme") || file_name == "period.html"
}

/// Whether `path` names an ordinary file, which can be opened again. Some systems share one
/// position between all opens of `/dev/stdin`.
pub(crate) fn is_ordinary_file(path: &Path) -> bool {
    path != "-" && path != "/dev/stdin" && !path.starts_with("/dev/fd") && path.is_file()
}

/// The file on disk that holds `path`, and the name of the part within it, if it is only a part.
pub(crate) fn locate(path: &Path) -> (&Path, Option<String>) {
    let holder = path.ancestors().skip(1).find(|ancestor| ancestor.is_file());
    let part = holder.and_then(|holder| path.strip_prefix(holder).ok());
    let part = part.map(|part| part.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"));
    (holder.unwrap_or(path), part)
}

/// The path and the stored size of each member, in order of name, if `path` is a zip archive.
pub(crate) fn members(path: &Path) -> Result<Option<Vec<(PathBuf, u64)>>> {
    let Some(archive) = Archive::at(path)?.filter(|archive| !archive.is_workbook()) else { return Ok(None) };
    let members = archive.members()?.into_iter();
    Ok(Some(members.map(|member| (path.join(member.name), member.stored_bytes)).collect()))
}

pub(super) struct Archive(ZipArchive<File>);

struct Member {
    index: usize,
    /// Its path, without any step that would lead out of the archive.
    name: String,
    stored_bytes: u64,
}

impl Archive {
    /// `None` if `path` is not a zip archive on disk.
    pub(super) fn at(path: &Path) -> Result<Option<Self>> {
        if !is_ordinary_file(path) {
            return Ok(None);
        }
        let (mut file, mut start) = (File::open(path)?, Vec::new());
        file.by_ref().take(4).read_to_end(&mut start)?;
        (start == SIGNATURE).then(|| Self::new(file)).transpose()
    }

    pub(super) fn new(file: File) -> Result<Self> {
        let archive = ZipArchive::new(file).map_err(damaged)?;
        if archive.index_for_name("xl/workbook.bin").or(archive.index_for_name("content.xml")).is_some() {
            return Err(Error::new("the file is an xlsb or OpenDocument workbook; save it as xlsx or CSV"));
        }
        if archive.has_duplicate_names() {
            return Err(Error::new("the zip archive has two files of one name; unpack it first"));
        }
        Ok(Self(archive))
    }

    pub(super) fn is_workbook(&self) -> bool {
        self.0.index_for_name("xl/workbook.xml").is_some()
    }

    /// The archive's file, once it is known to unpack to no more than `limit_bytes`. The sizes that
    /// it declares could be false.
    pub(super) fn into_checked_file(mut self, limit_bytes: u64) -> Result<File> {
        let too_large = || Error::new(format!("the workbook unpacks to over {} MiB", limit_bytes >> 20));
        if self.0.decompressed_size() > Some(limit_bytes.into()) {
            return Err(too_large());
        }
        let mut left = limit_bytes;
        for index in 0..self.0.len() {
            let member = self.0.by_index(index).map_err(damaged)?;
            let length = io::copy(&mut member.take(left + 1), &mut io::sink());
            left = left.checked_sub(length.map_err(|error| damaged(error.into()))?).ok_or_else(too_large)?;
        }
        let mut file = self.0.into_inner();
        file.rewind()?;
        Ok(file)
    }

    /// Streams the member called `name`, or the only one.
    pub(super) fn open(mut self, name: Option<&str>, progress: &Progress) -> Result<Bytes> {
        let index = self.choose(name)?;
        let entry = self.0.by_index_raw(index).map_err(damaged)?;
        let (method, stored_bytes, crc) = (entry.compression(), entry.compressed_size(), entry.crc32());
        let start = entry.data_start().filter(|_| !entry.encrypted());
        let start = start.ok_or_else(|| Error::new("the zip archive has a password; unpack it first"))?;
        drop(entry);
        let mut file = self.0.into_inner();
        file.seek(SeekFrom::Start(start))?;
        let stored = progress.count(file.take(stored_bytes));
        let plain: Bytes = match method {
            CompressionMethod::STORE => stored,
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(stored)),
            CompressionMethod::ZSTD => Box::new(zstd::Decoder::new(stored)?),
            _ => return Err(Error::new("the zip archive uses a rare compression; unpack it first")),
        };
        Ok(explained("zip", Checked { inner: CrcReader::new(plain), crc }))
    }

    fn choose(&self, name: Option<&str>) -> Result<usize> {
        match (name, &self.members()?[..]) {
            (Some(name), members) => {
                let found = members.iter().find(|member| member.name == name).map(|member| member.index);
                found.ok_or_else(|| Error::new(format!("the zip archive has no file {}", quoted(name))))
            }
            (None, [only]) => Ok(only.index),
            (None, []) => Err(Error::new("the zip archive has no files")),
            (None, members) => Err(Error::new(format!(
                "the zip archive has {} files; name one, as in ARCHIVE.zip/{}",
                members.len(),
                members[0].name
            ))),
        }
    }

    fn members(&self) -> Result<Vec<Member>> {
        let mut members = Vec::new();
        for index in 0..self.0.len() {
            let entry = self.0.by_index_data(index).map_err(damaged)?;
            let name = entry.name().map_err(damaged)?;
            let steps: Vec<_> =
                name.split(['/', '\\']).filter(|step| !matches!(*step, "" | "." | "..")).collect();
            if !entry.is_dir() && steps.last().is_some_and(|file_name| !is_clutter(file_name)) {
                members.push(Member { index, name: steps.join("/"), stored_bytes: entry.compressed_size() });
            }
        }
        members.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(members)
    }
}

fn damaged(error: ZipError) -> Error {
    Error::new(format!("the zip archive is damaged or cut off: {error}"))
}

/// Compares a member's checksum at its end.
struct Checked {
    inner: CrcReader<Bytes>,
    crc: u32,
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.inner.read(buffer)? {
            0 if !buffer.is_empty() && self.inner.crc().sum() != self.crc => {
                Err(io::Error::other("its checksum is wrong"))
            }
            length => Ok(length),
        }
    }
}
