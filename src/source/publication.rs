//! What every publisher sends: the rows that the receiver lacks, paced, and the close.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use tokio_stream::Stream;

use crate::error::Result;
use crate::feed::{Batch, Inputs, LatestTime};
use crate::run::{Pace, on_own_thread, paced};

/// Of events, and of notes.
const FRAME_ROWS: usize = 4096;
/// How much of each file goes into the stream's name.
const SAMPLE_BYTES: u64 = 64 << 10;

pub(crate) struct Publication {
    pub(crate) stream: Option<String>,
    pub(crate) pace: Option<Pace>,
    /// Whether the end of the input ends the trading day.
    pub(crate) closes: bool,
    /// How long the service may be out of reach.
    pub(crate) patience: Option<Duration>,
}

impl Publication {
    pub(crate) fn stream_name(&self, inputs: &Inputs) -> String {
        self.stream.clone().unwrap_or_else(|| stream_name(inputs))
    }

    /// The batches to send to whoever has the first `had` rows, each when it is due.
    pub(crate) fn rows_after(
        &self,
        had: u64,
        inputs: Inputs,
    ) -> impl Stream<Item = Result<Batch>> + Unpin + use<> {
        let latest = LatestTime::new(inputs.zone());
        let mut rows =
            Rows { inputs, rest: None, to_skip: had, last_file: None, latest, closes: self.closes };
        paced(on_own_thread(move || rows.next()), self.pace)
    }
}

/// The same files give the same name, so that a second run goes on where the first stopped. A pipe
/// cannot be known again, so it gets a new one.
fn stream_name(inputs: &Inputs) -> String {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(&inputs.total_bytes().to_le_bytes());
    for path in inputs.files() {
        let mut sample = path.file_name().unwrap_or_default().as_encoded_bytes().to_vec();
        let read = |file: std::fs::File| file.take(SAMPLE_BYTES).read_to_end(&mut sample);
        let is_stream = path == "-" || path.starts_with("/dev/stdin") || !path.is_file();
        if is_stream || std::fs::File::open(path).and_then(read).is_err() {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            return format!("pipe-{}-{}", now.as_nanos(), std::process::id());
        }
        checksum.update(&sample);
    }
    format!("files-{}-{:08x}", inputs.total_bytes(), checksum.finalize())
}

/// The input without the rows that the service has, cut to size, and with the close at its end.
struct Rows {
    inputs: Inputs,
    rest: Option<Batch>,
    to_skip: u64,
    last_file: Option<Arc<Path>>,
    latest: LatestTime,
    closes: bool,
}

impl Rows {
    fn next(&mut self) -> Option<Result<Batch>> {
        let mut batch = match self.rest.take().map(Ok).or_else(|| self.inputs.next()) {
            Some(Ok(batch)) => batch,
            Some(Err(error)) => {
                self.closes = false;
                return Some(Err(error));
            }
            None => {
                let file = self.last_file.take().filter(|_| std::mem::take(&mut self.closes))?;
                Batch::end_of_day(file, self.latest.at_end()?)
            }
        };
        self.rest = batch.split_beyond(FRAME_ROWS);
        self.latest.extend(batch.events.iter().map(|event| event.time));
        self.last_file = Some(Arc::clone(&batch.file));
        let skipped = self.to_skip.min(batch.rows());
        batch.skip_rows(skipped);
        self.to_skip -= skipped;
        Some(Ok(batch))
    }
}
