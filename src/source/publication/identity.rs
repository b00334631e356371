//! Which of a receiver's streams an input continues.
//!
//! A stream is named `rows-START-KEY-PATH…`, in hexadecimal: its first time, the key of its first event,
//! and checksums of its last paths. The key finds an input again under any file name. The paths show
//! a file that has been published before, although the input now begins with another event.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::Reading;
use crate::error::{Error, Result};
use crate::event::{Timestamp, Zone};
use crate::feed::journal::Position;
use crate::feed::{Fingerprint, Inputs, ROWS_PREFIX, SIZED_PREFIX, Surveyed};

/// How much of each file goes into a sized name.
const SAMPLE_BYTES: u64 = 64 << 10;
/// So many fit into a name.
const NAMED_PATHS: usize = 8;

pub(crate) struct Identity {
    /// The name that earlier releases give these very files. A service of theirs knows no other.
    pub(crate) sized_name: String,
    paths: Vec<PathBuf>,
    total_bytes: u64,
    /// The checksum of each file's path, with the file and its first time.
    files: Vec<(u32, PathBuf, Timestamp)>,
    /// The start and the key, once the first event is read.
    head: Option<(Timestamp, u32)>,
    zone: Zone,
}

/// A name's parts.
struct Name {
    start: Timestamp,
    key: u32,
    paths: Vec<u32>,
}

impl Identity {
    /// `inputs` must not have been read yet.
    pub(crate) fn of(inputs: &Inputs) -> Self {
        let (paths, total_bytes) = (Vec::from_iter(inputs.files().map(Path::to_owned)), inputs.total_bytes());
        let sized_name = sized_name(&paths, total_bytes, SAMPLE_BYTES).unwrap_or_else(|| {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            format!("pipe-{}-{}", now.as_nanos(), std::process::id())
        });
        let file = |file: &Surveyed| {
            let path = file.size_bytes.and(std::path::absolute(&file.path).ok())?;
            Some((crc32fast::hash(path.as_os_str().as_encoded_bytes()), file.path.clone(), file.first_time?))
        };
        let mut files = Vec::from_iter(inputs.surveyed().iter().filter_map(file));
        files.sort_by_key(|&(.., time)| time);
        Self { sized_name, paths, total_bytes, files, head: None, zone: inputs.zone() }
    }

    /// Reads ahead to the first event. It blocks.
    pub(crate) fn read_head(&mut self, reading: &mut Reading) {
        let mut symbols = Vec::new();
        while let Some(Ok(batch)) = reading.read_ahead() {
            symbols.extend(batch.symbols().map(str::to_owned));
            if let Some(event) = batch.events.first() {
                let start = self.files.first().map_or(event.time, |&(.., time)| time);
                self.head = Some((start, Fingerprint::key_of(event, |number| &symbols[number.index()])));
                return;
            }
        }
    }

    /// Whether [`Self::choose`] needs to know of the stream of this name.
    pub(crate) fn concerns(&self, stream: &str) -> bool {
        match Name::parse(stream) {
            Some(name) => self.is_own(&name) || self.files.iter().any(|(path, ..)| name.paths.contains(path)),
            None => stream == self.sized_name || self.has_grown_from(stream),
        }
    }

    /// The name of the stream to publish to. It fails if that would count some rows twice.
    pub(crate) fn choose(&self, streams: &[Position]) -> Result<String> {
        let streams = Vec::from_iter(streams.iter().filter(|it| it.seq > 0 && self.concerns(&it.stream)));
        let is_known = streams.iter().any(|known| known.stream == self.sized_name);
        let Some((start, key)) = self.head.filter(|_| !is_known) else { return Ok(self.sized_name.clone()) };
        let mut own = None;
        for Position { stream, fingerprint, .. } in streams {
            match Name::parse(stream) {
                Some(name) if self.is_own(&name) => own = Some(stream.clone()),
                Some(name) => {
                    self.check_apart(&name, fingerprint.and_then(|fingerprint| fingerprint.time))?
                }
                None => {
                    return Err(Error::new(format!(
                        "an earlier release published the start of this file, so nothing was sent. \
                         To send the rest, give --stream {stream}"
                    ))
                    .in_file(&self.paths[0]));
                }
            }
        }
        Ok(own.unwrap_or_else(|| {
            let last = &self.files[self.files.len().saturating_sub(NAMED_PATHS)..];
            let paths = String::from_iter(last.iter().map(|(path, ..)| format!("-{path:08x}")));
            format!("{ROWS_PREFIX}{:x}-{key:08x}{paths}", start.0)
        }))
    }

    fn is_own(&self, name: &Name) -> bool {
        let starts_alike = |(path, _, start): &(_, _, _)| *start == name.start && name.paths.contains(path);
        self.head.is_some_and(|(_, key)| key == name.key) || self.files.first().is_some_and(starts_alike)
    }

    /// A path may be used again for later events, but not for the times that `other` has up to its `end`.
    fn check_apart(&self, other: &Name, end: Option<Timestamp>) -> Result<()> {
        let end = end.unwrap_or(other.start);
        // By date too, since `end` may be wrongly far ahead.
        let dates = [other.start, end].map(|time| self.zone.date(time));
        let overlaps = |time| (time < end || time == other.start) && dates.contains(&self.zone.date(time));
        match self.files.iter().find(|(path, _, time)| other.paths.contains(path) && overlaps(*time)) {
            None => Ok(()),
            Some((_, file, _)) => Err(Error::new(format!(
                "this file was published up to {} in an input that differs at its start, so nothing was \
                 sent. If these are other events, give --stream a new name",
                self.zone.format(end)
            ))
            .in_file(file)),
        }
    }

    /// Whether `stream` is the sized name that its one file had when it was shorter.
    fn has_grown_from(&self, stream: &str) -> bool {
        let bytes = stream.strip_prefix(SIZED_PREFIX).and_then(|rest| rest.split('-').next()?.parse().ok());
        bytes.filter(|&bytes| self.paths.len() == 1 && bytes < self.total_bytes).is_some_and(|bytes| {
            sized_name(&self.paths, bytes, SAMPLE_BYTES.min(bytes)).is_some_and(|name| name == stream)
        })
    }
}

impl Name {
    fn parse(stream: &str) -> Option<Self> {
        let mut parts = stream.strip_prefix(ROWS_PREFIX)?.split('-');
        let start = Timestamp(u64::from_str_radix(parts.next()?, 16).ok()?.cast_signed());
        let mut checksums = parts.map(|part| u32::from_str_radix(part, 16).ok());
        Some(Self { start, key: checksums.next()??, paths: checksums.collect::<Option<_>>()? })
    }
}

/// A pipe has none.
fn sized_name(paths: &[PathBuf], total_bytes: u64, sample_bytes: u64) -> Option<String> {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&total_bytes.to_le_bytes());
    for path in paths {
        if path == "-" || path.starts_with("/dev/stdin") || !path.is_file() {
            return None;
        }
        let mut sample = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
        std::fs::File::open(path).ok()?.take(sample_bytes).read_to_end(&mut sample).ok()?;
        checksum.update(&sample);
    }
    Some(format!("{SIZED_PREFIX}{total_bytes}-{:08x}", checksum.finalize()))
}
