//! `--updates`: every change of the curve, of L and of its maximum, as JSON Lines or Parquet.

mod parquet;

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::thread::JoinHandle;

use crossbeam_channel::{Receiver, Sender};

use crate::curve::PARAM_NAMES;
use crate::engine::Update;
use crate::error::{Error, InFile, Result};
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};

/// Chunks waiting to be written. When the queue is full the engine waits: a replay can, and its
/// stream is promised whole.
const QUEUE: usize = 8;

#[derive(Debug, Default)]
struct Chunk {
    /// The symbols of the next instruments.
    symbols: Vec<String>,
    updates: Vec<Update>,
}

#[derive(Debug)]
pub(crate) struct UpdateStream {
    chunk: Chunk,
    /// `None` once the writer has stopped.
    writer: Option<(Sender<Chunk>, JoinHandle<io::Result<()>>)>,
    path: PathBuf,
    outlives_reader: bool,
    /// If present, it gets each update too. Whoever sets it empties it after each batch.
    pub(super) copies: Option<Vec<Update>>,
}

impl UpdateStream {
    /// Opens `path`, or standard output for `-`. If the reader of a pipe leaves, the replay goes on
    /// to its close if `outlives_reader`, and fails if not.
    pub(crate) fn create(path: &Path, zone: Zone, outlives_reader: bool) -> Result<Self> {
        let out: Box<dyn Write + Send> = match path.to_str() {
            Some("-") => Box::new(io::stdout()),
            _ => Box::new(std::fs::File::create(path).in_file(path)?),
        };
        let (sender, chunks) = crossbeam_channel::bounded(QUEUE);
        let is_parquet = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet"));
        let thread = std::thread::spawn(move || {
            if is_parquet {
                parquet::write_chunks(&chunks, out)
            } else {
                write_chunks(&chunks, zone, BufWriter::with_capacity(1 << 16, out))
            }
        });
        Ok(Self {
            chunk: Chunk::default(),
            writer: Some((sender, thread)),
            path: path.to_owned(),
            outlives_reader,
            copies: None,
        })
    }

    /// A stream that only keeps [`Self::copies`].
    pub(super) fn without_file() -> Self {
        Self {
            chunk: Chunk::default(),
            writer: None,
            path: PathBuf::new(),
            outlives_reader: true,
            copies: None,
        }
    }

    pub(super) fn name_next_instrument(&mut self, symbol: &str) {
        self.chunk.symbols.push(symbol.to_owned());
    }

    #[inline]
    pub(super) fn push(&mut self, update: Update) {
        self.chunk.updates.push(update);
    }

    /// Hands the updates so far to the writer.
    pub(super) fn flush(&mut self) -> Result<()> {
        self.copies.iter_mut().for_each(|copies| copies.extend_from_slice(&self.chunk.updates));
        let next = Chunk { symbols: Vec::new(), updates: Vec::with_capacity(self.chunk.updates.len()) };
        let chunk = std::mem::replace(&mut self.chunk, next);
        let is_sent = self.writer.as_ref().is_none_or(|(sender, _)| sender.send(chunk).is_ok());
        if is_sent { Ok(()) } else { self.join() }
    }

    /// Waits until everything is written.
    pub(super) fn finish(&mut self) -> Result<()> {
        self.flush()?;
        self.join()
    }

    fn join(&mut self) -> Result<()> {
        let Some((sender, thread)) = self.writer.take() else { return Ok(()) };
        drop(sender);
        match thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe && self.outlives_reader => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => {
                Err(Error::new("the reader of the updates left, so the replay stopped before the close"))
            }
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

fn write_chunks(chunks: &Receiver<Chunk>, zone: Zone, mut out: impl Write) -> io::Result<()> {
    let mut lines = Lines::new(zone);
    for chunk in chunks {
        chunk.symbols.iter().for_each(|symbol| lines.name_next_instrument(symbol));
        for update in &chunk.updates {
            out.write_all(lines.format(update))?;
        }
        out.flush()?;
    }
    Ok(())
}

/// Formats updates. A day has millions, so each line is put together from prepared pieces.
pub(crate) struct Lines {
    zone: Zone,
    /// As JSON strings.
    symbols: Vec<String>,
    /// The second that `stamp` was made for.
    second: Option<i64>,
    stamp: Vec<u8>,
    line: Vec<u8>,
}

impl Lines {
    pub(crate) fn new(zone: Zone) -> Self {
        Self { zone, symbols: Vec::new(), second: None, stamp: Vec::new(), line: Vec::new() }
    }

    pub(crate) fn name_next_instrument(&mut self, symbol: &str) {
        self.symbols.push(serde_json::Value::from(symbol).to_string());
    }

    pub(crate) fn format(&mut self, update: &Update) -> &[u8] {
        self.line.clear();
        match *update {
            Update::Curve { time, curve } => {
                self.start(time, "curve");
                PARAM_NAMES
                    .iter()
                    .zip(curve.params())
                    .for_each(|(name, param)| self.number(name, Some(param)));
            }
            Update::Liquidity { time, instrument, l } => {
                self.start(time, "liquidity");
                self.symbol(instrument.index());
                self.number("l", l);
            }
            Update::LiquidityMax { time, instrument, l_max } => {
                self.start(time, "liquidity_max");
                self.symbol(instrument.index());
                self.number("l_max", Some(l_max));
            }
            Update::Fault { .. } | Update::Close(_) => return &[],
        }
        self.line.extend(b"}\n");
        &self.line
    }

    fn start(&mut self, time: Timestamp, kind: &str) {
        const FRACTION: std::ops::Range<usize> = "2026-06-24T10:00:00.".len()..29;
        let second = time.0.div_euclid(NANOS_PER_SECOND);
        if self.second.replace(second) != Some(second) {
            self.stamp = self.zone.format(time).into_bytes();
        }
        // The added 1 keeps the fraction's leading zeros.
        let padded = time.0.rem_euclid(NANOS_PER_SECOND) + NANOS_PER_SECOND;
        self.stamp[FRACTION].copy_from_slice(&itoa::Buffer::new().format(padded).as_bytes()[1..]);
        for piece in [b"{\"time\":\"", self.stamp.as_slice(), b"\",\"type\":\"", kind.as_bytes(), b"\""] {
            self.line.extend_from_slice(piece);
        }
    }

    fn symbol(&mut self, instrument: usize) {
        self.line.extend_from_slice(b",\"symbol\":");
        self.line.extend_from_slice(self.symbols[instrument].as_bytes());
    }

    fn number(&mut self, name: &str, value: Option<f64>) {
        let mut digits = zmij::Buffer::new();
        let value =
            value.filter(|value| value.is_finite()).map_or("null", |value| digits.format_finite(value));
        for piece in [",\"", name, "\":", value] {
            self.line.extend_from_slice(piece.as_bytes());
        }
    }
}
