//! A run's input files, as one stream of batches.

mod survey;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chrono::NaiveDate;

use super::Batch;
use super::decoder::Decoder;
use super::format::Format;
use super::output::Output;
use super::source::Source;
use crate::error::{InFile, Result};
use crate::event::Zone;
use survey::{Input, Survey};

const MAX_SPARE_BATCHES: usize = 8;

#[derive(Clone, Debug)]
pub(crate) struct ReadOptions {
    /// The zone of times that have no offset.
    pub(crate) zone: Zone,
    /// The date of times that have none, unless the file's name gives it.
    pub(crate) date: Option<NaiveDate>,
    /// If given, an order log's row becomes a bare `Gap` unless its symbol is listed here or has
    /// been described by the feed.
    pub(crate) known_symbols: Option<Vec<String>>,
}

/// Reads files one after another, in the order of their first events. It blocks, and it ends
/// after its first error.
pub(crate) struct Inputs {
    waiting: VecDeque<Input>,
    current: Option<Reading>,
    out: Output,
    spare: Vec<Batch>,
    bytes_finished: u64,
    total_bytes: u64,
    keeps_books_overnight: bool,
    bonds_files: Vec<PathBuf>,
    curve_files: Vec<PathBuf>,
}

struct Reading {
    path: Arc<Path>,
    source: Source,
    decoder: Box<dyn Decoder>,
}

impl Inputs {
    /// Recognises every file, so that an unusable one fails before any work is done. A path may be
    /// a file, a folder, a pipe, or `-` for standard input.
    pub(crate) fn open(paths: &[PathBuf], options: ReadOptions) -> Result<Self> {
        let Survey { inputs, bonds_files, curve_files } = Survey::of(paths, &options)?;
        Ok(Self {
            total_bytes: inputs.iter().map(|input| input.size_bytes).sum(),
            keeps_books_overnight: inputs.iter().all(|input| matches!(input.format, Format::Databento(_))),
            waiting: inputs.into(),
            current: None,
            out: Output::new(options.known_symbols),
            spare: Vec::new(),
            bytes_finished: 0,
            bonds_files,
            curve_files,
        })
    }

    /// Sets [`ReadOptions::known_symbols`], which may depend on what the folders hold. It must come
    /// before the first batch.
    pub(crate) fn skip_all_but(&mut self, known_symbols: Vec<String>) {
        self.out = Output::new(Some(known_symbols));
    }

    /// The files that are still to be read.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.waiting.iter().map(|input| input.path.as_path())
    }

    /// The size of the files. A pipe counts as nothing.
    pub(crate) fn total_bytes(&self) -> u64 {
        self.total_bytes
    }

    /// Whether orders outlive a trading day. Such a feed clears its books itself.
    pub(crate) fn keeps_books_overnight(&self) -> bool {
        self.keeps_books_overnight
    }

    /// The bonds tables that were passed over in folders.
    pub(crate) fn bonds_files(&self) -> &[PathBuf] {
        &self.bonds_files
    }

    /// The curve files that were passed over in folders.
    pub(crate) fn curve_files(&self) -> &[PathBuf] {
        &self.curve_files
    }

    /// Takes back a used batch, whose buffers a later one will fill.
    pub(crate) fn recycle(&mut self, batch: Batch) {
        if self.spare.len() < MAX_SPARE_BATCHES {
            self.spare.push(batch);
        }
    }

    fn next_batch(&mut self) -> Result<Option<Batch>> {
        loop {
            let mut reading = match self.current.take() {
                Some(mut reading) => {
                    reading.source.read_more().in_file(&reading.path)?;
                    reading
                }
                None => match self.waiting.pop_front() {
                    Some(input) => Reading::start(input)?,
                    None => return Ok(None),
                },
            };
            reading.decode(&mut self.out).in_file(&reading.path)?;
            let bytes_read = self.bytes_finished + reading.source.bytes_read();
            let batch = self.out.take(&reading.path, bytes_read, &mut self.spare);
            if reading.source.at_end() {
                self.bytes_finished = bytes_read;
            } else {
                self.current = Some(reading);
            }
            if batch.is_some() {
                return Ok(batch);
            }
        }
    }
}

impl Iterator for Inputs {
    type Item = Result<Batch>;

    fn next(&mut self) -> Option<Result<Batch>> {
        self.next_batch().inspect_err(|_| self.waiting.clear()).transpose()
    }
}

impl Reading {
    fn start(input: Input) -> Result<Self> {
        let source = input.pipe.map_or_else(|| Source::open(&input.path), Ok).in_file(&input.path)?;
        let decoder = input.format.decoder(input.clock).in_file(&input.path)?;
        Ok(Self { path: input.path.into(), source, decoder })
    }

    fn decode(&mut self, out: &mut Output) -> Result<()> {
        let used = self.decoder.decode(self.source.bytes(), self.source.at_end(), out)?;
        self.source.consume(used);
        if self.source.at_end() {
            out.release();
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests;
