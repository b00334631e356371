//! A run's input files, as one stream of batches.
//!
//! This is where `feed` opens files. `survey` recognises them all, `reading` decodes one a chunk at a
//! time, and `merge` puts them in one order of time. It blocks, and starts no thread.

mod chunks;
mod curves;
mod frames;
mod input;
mod journals;
mod merge;
mod reading;
mod sections;
mod source;
mod survey;

use std::path::{Path, PathBuf};

use super::format::Format;
use super::output::Output;
use super::symbols::Symbols;
use super::time::Clock;
use super::{Batch, Note, ReadOptions};
use crate::bond::Bond;
use crate::control::Control;
use crate::error::Result;
use crate::event::Zone;
use crate::table;
pub use frames::Frames;
pub(crate) use frames::PushedFrames;
use merge::Merge;
use survey::Survey;
pub(crate) use survey::Surveyed;

const MAX_SPARE_BATCHES: usize = 8;

/// Reads files in one order of time. At equal times, the file that starts earlier comes first, and
/// then the one given first. It blocks, and it ends after its first error.
pub(crate) struct Inputs {
    surveyed: Vec<Surveyed>,
    clock: Clock,
    merge: Merge,
    out: Output,
    spare: Vec<Batch>,
    total_bytes: u64,
    are_order_logs: bool,
    keeps_facts: bool,
    control: Control,
    bonds_files: Vec<PathBuf>,
    curve_files: Vec<PathBuf>,
}

impl Inputs {
    /// Recognises every file, so that an unusable one fails before any work is done. A path may be
    /// a file, a folder, a zip archive, a pipe, or `-` for standard input.
    pub(crate) fn open(paths: &[PathBuf], options: ReadOptions) -> Result<Self> {
        Self::open_with(paths, Vec::new(), options)
    }

    pub(crate) fn open_with(paths: &[PathBuf], frames: Vec<Frames>, options: ReadOptions) -> Result<Self> {
        Ok(Self::new(Survey::of(paths, frames, &options, true)?, &options))
    }

    /// For some of the files that [`Self::surveyed`] has listed. None of them is a curve to start from.
    pub(crate) fn open_part(paths: &[PathBuf], options: ReadOptions) -> Result<Self> {
        Ok(Self::new(Survey::of(paths, Vec::new(), &options, false)?, &options))
    }

    fn new(survey: Survey, options: &ReadOptions) -> Self {
        let Survey { surveyed, inputs, bonds_files, curve_files, lots, .. } = survey;
        let mut out = Output::new(options.known_symbols.clone());
        out.lots = lots;
        Self {
            total_bytes: inputs.iter().map(|input| input.size_bytes).sum(),
            are_order_logs: inputs.iter().all(|input| {
                matches!(input.format, Format::Databento(_) | Format::TypeA(_) | Format::Skipped(_))
            }),
            surveyed,
            clock: options.clock(),
            merge: Merge::new(inputs),
            out,
            spare: Vec::new(),
            keeps_facts: false,
            control: Control::default(),
            bonds_files,
            curve_files,
        }
    }

    /// Sets [`ReadOptions::known_symbols`], which may depend on what the folders hold. It must come
    /// before the first batch.
    pub(crate) fn skip_all_but(&mut self, known_symbols: Vec<String>) {
        self.out.symbols = Symbols::new(Some(known_symbols));
    }

    /// Reads none of `starts`, the curves that the user starts from. It must come before the first batch.
    pub(crate) fn leave_out(&mut self, starts: &[PathBuf]) {
        let starts = Vec::from_iter(starts.iter().map(|path| survey::identity(path)));
        let is_kept = |path: &Path| starts.is_empty() || !starts.contains(&survey::identity(path));
        self.merge.waiting.retain(|input| is_kept(&input.path));
        self.surveyed.retain(|file| is_kept(&file.path));
    }

    /// Adds to the known symbols, for the rows that have not been decoded yet.
    pub(crate) fn stop_skipping(&mut self, symbols: Vec<String>) {
        symbols.into_iter().for_each(|symbol| self.out.symbols.want(symbol));
    }

    /// Takes the lots of `bonds`, for feeds that count in lots. It must come before the first batch.
    pub(crate) fn take_lots<'a>(&mut self, bonds: impl IntoIterator<Item = &'a Bond>) {
        self.out.lots.give(bonds);
    }

    /// The lots that the inputs and [`Self::take_lots`] have given.
    pub(crate) fn lots(&self) -> &crate::reference::lots::Lots {
        &self.out.lots
    }

    pub(super) fn clock(&self) -> Clock {
        self.clock
    }

    pub(crate) fn zone(&self) -> Zone {
        self.clock.zone
    }

    /// The files on disk that are still to be read.
    pub(crate) fn files(&self) -> impl Iterator<Item = &Path> {
        self.merge.waiting.iter().map(|input| table::locate(&input.path).0)
    }

    /// Every file of events, in the order in which they were given.
    pub(crate) fn surveyed(&self) -> &[Surveyed] {
        &self.surveyed
    }

    /// The size of the files. A pipe counts as nothing.
    pub(crate) fn total_bytes(&self) -> u64 {
        self.total_bytes
    }

    /// Whether each row is one event. Any others on its line come first, and are the decoder's own.
    pub(super) fn are_order_logs(&self) -> bool {
        self.are_order_logs
    }

    /// A symbol read so far whose book would start with the orders that earlier files left in it.
    pub(crate) fn continued_book(&self) -> Option<&str> {
        Some(&self.out.symbols.names()[self.out.databento.first_uncleared?.index()])
    }

    /// The bonds tables that were passed over in folders.
    pub(crate) fn bonds_files(&self) -> &[PathBuf] {
        &self.bonds_files
    }

    /// The curves to start from: those dated before the first event's day, and the other curve files in folders.
    pub(crate) fn curve_files(&self) -> &[PathBuf] {
        &self.curve_files
    }

    /// Tells `control` the bytes that are read, and fails once it is stopped.
    pub(super) fn obey(&mut self, control: Control) {
        control.set_total(self.total_bytes);
        self.control = control;
    }

    /// Takes back a used batch, whose buffers a later one will fill.
    pub(crate) fn recycle(&mut self, batch: Batch) {
        if self.spare.len() < MAX_SPARE_BATCHES {
            self.spare.push(batch);
        }
    }
}

impl Iterator for Inputs {
    type Item = Result<Batch>;

    fn next(&mut self) -> Option<Result<Batch>> {
        let mut batch =
            self.control.check().and_then(|()| self.merge.next_batch(&mut self.out, &mut self.spare));
        batch.iter().flatten().for_each(|batch| self.control.set_done(batch.bytes_read));
        if let (Ok(Some(batch)), false) = (&mut batch, self.keeps_facts) {
            batch.notes.retain(|(_, note)| !matches!(note, Note::Facts(_)));
        }
        batch.inspect_err(|_| self.merge = Merge::default()).transpose()
    }
}

#[cfg(test)]
mod tests;
