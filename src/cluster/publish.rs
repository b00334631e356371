//! Plays input files into the log of events, each row once however often anything restarts.

use std::collections::VecDeque;

use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt};

use super::tail::{Last, SubjectTail, Tail};
use super::{Broker, NatsUrl, streams};
use crate::error::{Error, ErrorKind, Result};
use crate::feed::wire::{LogWriter, PREAMBLE_BYTES, Section, log_message};
use crate::feed::{Batch, Inputs};
use crate::source::Publication;

/// Sections that wait while a message is in flight. When the queue is full, reading waits.
const QUEUE: usize = 128;
/// A message takes no more sections once it has this many rows.
const MESSAGE_ROWS: u64 = 16_384;
const MAX_NAME_BYTES: usize = 128;

/// Gives the rows that the log had before, and those that it has now.
pub(crate) async fn publish(inputs: Inputs, url: &NatsUrl, publication: &Publication) -> Result<(u64, u64)> {
    let name = publication.stream_name(&inputs);
    if !(1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Err(Error::new(format!("a stream's name has from 1 to {MAX_NAME_BYTES} bytes")));
    }
    let (broker, name) = (Broker::connect(url, publication.patience).await?, streams::token(&name));
    let subject = url.subject(format_args!("events.from.{name}"));
    let mut tail = SubjectTail::open(&broker, streams::events(url), subject).await?;
    publish_to(&mut tail, |had| publication.rows_after(had, inputs)).await
}

/// `rows_after` gives the input without so many of its first rows.
pub(super) async fn publish_to<Batches: Stream<Item = Result<Batch>> + Unpin + Send + 'static>(
    tail: &mut impl Tail,
    rows_after: impl FnOnce(u64) -> Batches,
) -> Result<(u64, u64)> {
    let had = rows_in(tail, 0).await?;
    let max_bytes = tail.max_bytes().saturating_sub(PREAMBLE_BYTES);
    let mut sections = cut(rows_after(had), LogWriter::new(max_bytes));
    let mut window = Window { sections: VecDeque::new(), before: had, stored: had };
    // The rows before a bad file are still published.
    let mut failure = None;
    loop {
        while failure.is_none() && window.first_message(max_bytes).0 == window.sections.len() {
            let next =
                if window.sections.is_empty() { sections.recv().await } else { sections.try_recv().ok() };
            match next {
                Some(Ok(section)) => window.add(section),
                Some(Err(error)) => failure = Some(error),
                None => break,
            }
        }
        let (count @ 1.., rows) = window.first_message(max_bytes) else {
            return failure.map_or(Ok((had, window.stored)), Err);
        };
        let (from, to) = (window.before, window.before + rows);
        let is_added =
            tail.add(from.to_string(), to.to_string(), log_message(window.sections.range(..count)));
        window.settle(if is_added.await? { to } else { rows_in(tail, window.stored).await? });
    }
}

/// The log is known to have had the first `stored`.
async fn rows_in(tail: &mut impl Tail, stored: u64) -> Result<u64> {
    let rows =
        match tail.read_last().await? {
            Last::At(rows) => Some(rows.parse().map_err(|_| {
                ErrorKind::Connection.because("another program publishes under this --stream")
            })?),
            Last::Nothing => Some(stored),
            Last::Lost => None,
        };
    rows.filter(|&rows| rows >= stored).ok_or_else(|| {
        ErrorKind::Stored.because(
            "the stream was made anew, or has lost rows that it acknowledged; publish again to send them",
        )
    })
}

fn cut(
    mut batches: impl Stream<Item = Result<Batch>> + Unpin + Send + 'static,
    mut writer: LogWriter,
) -> mpsc::Receiver<Result<Section>> {
    let (sender, sections) = mpsc::channel(QUEUE);
    tokio::spawn(async move {
        while let Some(batch) = batches.next().await {
            match batch.and_then(|batch| writer.sections(batch)) {
                Ok(sections) => {
                    for section in sections {
                        sender.send(Ok(section)).await.ok()?;
                    }
                }
                Err(error) => return sender.send(Err(error)).await.ok(),
            }
        }
        Some(())
    });
    sections
}

/// What is not known to be in the log. It holds at most a section more than a message.
struct Window {
    sections: VecDeque<Section>,
    /// The rows of the input before the first section.
    before: u64,
    /// The rows in the log. Another publisher of the same input may have got further than we have read.
    stored: u64,
}

impl Window {
    fn add(&mut self, section: Section) {
        self.sections.push_back(section);
        self.settle(self.stored);
    }

    fn settle(&mut self, stored: u64) {
        self.stored = self.stored.max(stored);
        while let Some(section) = self.sections.front_mut().filter(|_| self.before < self.stored) {
            let repeats = section.rows.min(self.stored - self.before);
            if repeats == section.rows {
                self.sections.pop_front();
            } else {
                section.skip_rows(repeats);
            }
            self.before += repeats;
        }
    }

    /// Its sections and its rows.
    fn first_message(&self, max_bytes: usize) -> (usize, u64) {
        let (mut count, mut rows, mut bytes) = (0, 0, 0);
        for section in &self.sections {
            bytes += section.bytes.len();
            if count > 0 && (bytes > max_bytes || rows >= MESSAGE_ROWS) {
                break;
            }
            (count, rows) = (count + 1, rows + section.rows);
        }
        (count, rows)
    }
}
