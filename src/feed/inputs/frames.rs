//! Frames as an input beside the files, and frames that a caller hands in one at a time.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, InFile, Result};
use crate::event::{Instrument, Timestamp};
use crate::feed::events::{Frame, FrameReader};
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::feed::{Batch, ReadOptions};

/// The rows of a batch. Their events fit in a core's own cache.
const STEP_ROWS: usize = 3072;
/// What a row counts for in a run's progress, beside the bytes of files.
const ROW_BYTES: u64 = 64;

/// A table of events in memory, as an input of a [`Replay`](crate::Replay). It is read as a file is, on a
/// thread beside the engine's, and its rows are numbered from 1.
pub struct Frames {
    pub(super) name: PathBuf,
    rows: u64,
    parts: Box<dyn Parts>,
}

impl Frames {
    /// `parts` follow one another in time. Errors and the close's examples give `name` as their file.
    pub fn new<F, E>(
        name: &str,
        parts: impl IntoIterator<Item = Result<F, E>, IntoIter: Send + 'static>,
    ) -> Self
    where
        F: Frame + Send + 'static,
        E: fmt::Display,
    {
        let parts = parts.into_iter().map(|part| part.map_err(Error::new));
        Self { name: name.into(), rows: 0, parts: Box::new(Cursor { parts, present: None }) }
    }

    /// Says how many rows there are in all, for [`Control::total`](crate::Control::total).
    #[must_use]
    pub fn with_rows(self, rows: u64) -> Self {
        Self { rows, ..self }
    }

    pub(super) fn size_bytes(&self) -> u64 {
        self.rows.saturating_mul(ROW_BYTES)
    }

    /// Decodes the first rows on the side, consuming none of them.
    pub(super) fn first_time(&mut self, clock: Clock) -> Result<Option<Timestamp>> {
        let mut out = Output::for_survey();
        self.parts.read(&mut FrameReader::new(clock), &mut out, false).in_file(&self.name)?;
        Ok(out.first_time(clock.zone))
    }
}

impl fmt::Debug for Frames {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frames").field("name", &self.name).finish_non_exhaustive()
    }
}

/// It hides the frames' type, so that a cell is read with no indirect call.
trait Parts: Send {
    /// Decodes the next rows. False at the end.
    fn read(&mut self, reader: &mut FrameReader, out: &mut Output, consumes: bool) -> Result<bool>;
}

struct Cursor<I, F> {
    parts: I,
    /// With its rows that are still to be read.
    present: Option<(F, Range<usize>)>,
}

impl<I: Iterator<Item = Result<F>> + Send, F: Frame + Send> Parts for Cursor<I, F> {
    fn read(&mut self, reader: &mut FrameReader, out: &mut Output, consumes: bool) -> Result<bool> {
        loop {
            if let Some((frame, left)) = self.present.as_mut().filter(|(_, left)| left.start < left.end) {
                let end = left.end.min(left.start + STEP_ROWS);
                reader.find_columns(frame)?;
                reader.read(frame, left.start..end, out)?;
                left.start = if consumes { end } else { left.start };
                return Ok(true);
            }
            let Some(frame) = self.parts.next().transpose()? else { return Ok(false) };
            let rows = 0..frame.rows();
            self.present = Some((frame, rows));
        }
    }
}

/// [`Frames`] that are being read.
pub(super) struct OpenFrames {
    frames: Frames,
    reader: FrameReader,
    pub(super) at_end: bool,
}

impl OpenFrames {
    pub(super) fn new(frames: Frames, clock: Clock) -> Self {
        Self { frames, reader: FrameReader::new(clock), at_end: false }
    }

    pub(super) fn decode_more(&mut self, out: &mut Output) -> Result<()> {
        self.at_end = !self.frames.parts.read(&mut self.reader, out, true)?;
        Ok(())
    }

    pub(super) fn bytes_read(&self) -> u64 {
        self.reader.rows_read * ROW_BYTES
    }
}

/// Decodes frames as they are handed in, as the rows of one table.
pub(crate) struct PushedFrames {
    name: Arc<Path>,
    reader: FrameReader,
    out: Output,
    spare: Vec<Batch>,
}

impl PushedFrames {
    pub(crate) fn new(name: &str, options: &ReadOptions) -> Self {
        let (name, reader) = (Path::new(name).into(), FrameReader::new(options.clock()));
        Self { name, reader, out: Output::new(None), spare: Vec::new() }
    }

    pub(crate) fn instrument(&self, symbol: &str) -> Option<Instrument> {
        self.out.symbols.get(symbol).map(|listing| listing.instrument)
    }

    /// It must come before [`Self::decode`]. A failure changes nothing.
    pub(crate) fn find_columns(&mut self, frame: &impl Frame) -> Result<()> {
        self.reader.find_columns(frame).in_file(&self.name)
    }

    /// Keeps the last event back if the next may continue its transaction.
    pub(crate) fn decode(
        &mut self,
        frame: &impl Frame,
        mut take: impl FnMut(&Batch) -> Result<()>,
    ) -> Result<()> {
        (0..frame.rows()).step_by(STEP_ROWS).try_for_each(|start| {
            let rows = start..frame.rows().min(start + STEP_ROWS);
            self.reader.read(frame, rows, &mut self.out).in_file(&self.name)?;
            self.hand_over(&mut take)
        })
    }

    /// Lets the event that was kept back go.
    pub(crate) fn release(&mut self, take: impl FnOnce(&Batch) -> Result<()>) -> Result<()> {
        self.out.release();
        self.hand_over(take)
    }

    fn hand_over(&mut self, take: impl FnOnce(&Batch) -> Result<()>) -> Result<()> {
        let Some(batch) = self.out.take(&self.name, 0, &mut self.spare) else { return Ok(()) };
        take(&batch)?;
        self.spare.push(batch);
        Ok(())
    }
}
