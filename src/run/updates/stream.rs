//! The engine's end of the queue to the writer.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use crossbeam_channel::Sender;

use super::chunk::Chunk;
use super::lines;
use crate::engine::Update;
use crate::error::{ErrorKind, InFile, Result};
use crate::event::{Timestamp, Zone};

/// Chunks waiting to be written. When the queue is full the engine waits: a replay can, and its
/// stream is promised whole.
const QUEUE: usize = 8;

#[derive(Debug)]
pub(crate) struct UpdateStream {
    chunk: Chunk,
    /// `None` once the writer has stopped.
    writer: Option<(Sender<Chunk>, JoinHandle<io::Result<()>>)>,
    path: PathBuf,
    outlives_reader: bool,
    /// If present, it gets each update too. Whoever sets it empties it after each batch.
    pub(in crate::run) copies: Option<Vec<Update>>,
}

pub(crate) fn is_parquet(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"))
}

impl UpdateStream {
    /// Opens `path`, or standard output for `-`. If the reader of a pipe leaves, the replay goes on
    /// to its close if `outlives_reader`, and fails if not.
    pub(crate) fn create(path: &Path, zone: Zone, outlives_reader: bool) -> Result<Self> {
        let is_parquet = is_parquet(path);
        if is_parquet && !cfg!(feature = "parquet") {
            return Err(ErrorKind::Usage.because("this build lacks the feature `parquet`").in_file(path));
        }
        let out: Box<dyn Write + Send> = match path.to_str() {
            Some("-") => Box::new(io::stdout()),
            _ => Box::new(std::fs::File::create(path).in_file(path)?),
        };
        let (sender, chunks) = crossbeam_channel::bounded(QUEUE);
        let thread = std::thread::spawn(move || {
            #[cfg(feature = "parquet")]
            if is_parquet {
                return super::parquet::write_chunks(&chunks, out);
            }
            lines::write_chunks(&chunks, zone, out)
        });
        Ok(Self {
            chunk: Chunk::default(),
            writer: Some((sender, thread)),
            path: path.to_owned(),
            outlives_reader,
            copies: None,
        })
    }

    /// For a stream that starts in a day that has had `count` updates.
    pub(crate) fn numbered_after(mut self, count: u64) -> Self {
        self.chunk.before = count;
        self
    }

    /// Writes updates that were made before it, from their JSON Lines.
    pub(crate) fn recall(&mut self, lines: Vec<u8>) -> Result<()> {
        self.chunk.recalled = lines;
        self.flush()
    }

    /// The time and the number of the last update in the Parquet file at `path`.
    #[cfg_attr(not(feature = "parquet"), expect(unused_variables))]
    pub(crate) fn last_in_table(path: &Path) -> Option<(Timestamp, u64)> {
        #[cfg(feature = "parquet")]
        return super::parquet::last_update(path);
        #[cfg(not(feature = "parquet"))]
        None
    }

    /// A stream that only keeps [`Self::copies`].
    pub(in crate::run) fn without_file() -> Self {
        Self {
            chunk: Chunk::default(),
            writer: None,
            path: PathBuf::new(),
            outlives_reader: true,
            copies: None,
        }
    }

    pub(in crate::run) fn name_next_instrument(&mut self, symbol: &str) {
        self.chunk.symbols.push(symbol.to_owned());
    }

    #[inline(always)]
    pub(in crate::run) fn push(&mut self, update: &Update) {
        self.chunk.push(update);
    }

    /// The next update is number 1.
    pub(in crate::run) fn end_day(&mut self) {
        self.chunk.end_day();
    }

    /// Shows each update since the last [`Self::flush`], with its number in its trading day.
    pub(in crate::run) fn show_unsent(&self, mut see: impl FnMut(u64, &Update)) {
        self.chunk.numbered().for_each(|(number, update)| see(number, &update));
    }

    /// Hands the updates so far to the writer.
    pub(in crate::run) fn flush(&mut self) -> Result<()> {
        self.copies
            .iter_mut()
            .for_each(|copies| copies.extend(self.chunk.numbered().map(|(_, update)| update)));
        let next = self.chunk.next();
        let chunk = std::mem::replace(&mut self.chunk, next);
        let is_sent = self.writer.as_ref().is_none_or(|(sender, _)| sender.send(chunk).is_ok());
        if is_sent { Ok(()) } else { self.join() }
    }

    /// Waits until everything is written.
    pub(in crate::run) fn finish(&mut self) -> Result<()> {
        self.flush()?;
        self.join()
    }

    fn join(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.writer.take() else { return Ok(()) };
        drop(sender);
        match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.outlives_reader => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Err(ErrorKind::Interrupted
                .because("the reader of the updates left, so the replay stopped before the close")),
            written => written.in_file(&self.path),
        }
    }
}

/// A failed run still writes the updates that came before the failure.
impl Drop for UpdateStream {
    fn drop(&mut self) {
        drop(self.finish());
    }
}
