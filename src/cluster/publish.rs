//! Plays input files into the log of events, each row once however often anything restarts.

use std::collections::VecDeque;

use tokio::sync::mpsc;
use tokio_stream::{Stream, StreamExt};

use super::tail::{Last, SubjectTail, Tail};
use super::{Broker, NatsUrl, streams};
use crate::error::{Error, ErrorKind, Result};
use crate::event::Timestamp;
use crate::feed::journal::Position;
use crate::feed::wire::{LogWriter, PREAMBLE_BYTES, Section, log_message};
use crate::feed::{Batch, Fingerprint, Inputs, ROWS_PREFIX};
use crate::source::{Identity, Publication, Reading};

/// Sections that wait while a message is in flight. When the queue is full, reading waits.
const QUEUE: usize = 128;
/// A message takes no more sections once it has this many rows.
const MESSAGE_ROWS: u64 = 16_384;
const MAX_NAME_BYTES: usize = 128;

/// Gives the rows that the log had before, and those that it has now.
pub(crate) async fn publish(inputs: Inputs, url: &NatsUrl, publication: &Publication) -> Result<(u64, u64)> {
    let (mut identity, mut reading) = (Identity::of(&inputs), Reading::new(inputs));
    match &publication.stream {
        Some(name) if (1..=MAX_NAME_BYTES).contains(&name.len()) => {}
        Some(_) => return Err(Error::new(format!("a stream's name has from 1 to {MAX_NAME_BYTES} bytes"))),
        None => identity.read_head(&mut reading),
    }
    let broker = Broker::connect(url, publication.patience).await?;
    let stream = match &publication.stream {
        Some(name) => name.clone(),
        None => identity.choose(&published(&broker, &identity).await?)?,
    };
    let (mut tail, has_fingerprints) = (open(&broker, &stream).await?, stream.starts_with(ROWS_PREFIX));
    let rows_after =
        |seq, fingerprint| publication.rows_after(&Position { stream, seq, fingerprint }, reading);
    publish_to(&mut tail, has_fingerprints, rows_after).await
}

async fn open(broker: &Broker, stream: &str) -> Result<SubjectTail> {
    let subject = broker.url.subject(format_args!("events.from.{}", streams::token(stream)));
    SubjectTail::open(broker, streams::events(&broker.url), subject).await
}

/// The log's streams that concern `identity`.
async fn published(broker: &Broker, identity: &Identity) -> Result<Vec<Position>> {
    let (log, prefix) =
        (broker.stream(streams::events(&broker.url)).await?, broker.url.subject("events.from."));
    let list =
        || async { log.info_with_subjects(format!("{prefix}*")).await?.collect::<Result<_, _>>().await };
    let subjects: Vec<(String, usize)> = broker.retry("list the log's streams").until_ok(list).await?;
    let mut published = Vec::new();
    for (subject, _) in &subjects {
        if let Some(stream) = subject.strip_prefix(&prefix).filter(|stream| identity.concerns(stream)) {
            let (seq, fingerprint) = rows_in(&mut open(broker, stream).await?, 0).await?;
            published.push(Position { stream: stream.to_owned(), seq, fingerprint });
        }
    }
    Ok(published)
}

/// `rows_after` gives the input without the first rows, of which it gets the number and the fingerprint.
pub(super) async fn publish_to<Batches: Stream<Item = Result<Batch>> + Unpin + Send + 'static>(
    tail: &mut impl Tail,
    has_fingerprints: bool,
    rows_after: impl FnOnce(u64, Option<Fingerprint>) -> Batches,
) -> Result<(u64, u64)> {
    let (had, fingerprint) = rows_in(tail, 0).await?;
    let max_bytes = tail.max_bytes().saturating_sub(PREAMBLE_BYTES);
    let mut sections = cut(rows_after(had, fingerprint), LogWriter::new(max_bytes));
    let own_fingerprint = fingerprint.or((has_fingerprints && had == 0).then(Fingerprint::default));
    let mut window = Window {
        sections: VecDeque::new(),
        before: had,
        fingerprint: own_fingerprint,
        stored: had,
        stored_fingerprint: fingerprint,
    };
    // The rows before a bad file are still published.
    let mut failure = None;
    loop {
        while failure.is_none() && window.first_message(max_bytes).0 == window.sections.len() {
            let next =
                if window.sections.is_empty() { sections.recv().await } else { sections.try_recv().ok() };
            match next {
                Some(Ok(section)) => window.add(section)?,
                Some(Err(error)) => failure = Some(error),
                None => break,
            }
        }
        let (count @ 1.., rows) = window.first_message(max_bytes) else {
            return failure.map_or(Ok((had, window.stored)), Err);
        };
        let (from, to) = (window.before, window.before + rows);
        let mut fingerprint = window.fingerprint;
        if let Some(fingerprint) = &mut fingerprint {
            window.sections.range(..count).for_each(|section| section.pass(section.rows, fingerprint));
        }
        let body = log_message(window.sections.range(..count));
        if tail.add(from.to_string(), position_text(to, fingerprint), body).await? {
            window.sections.drain(..count);
            (window.before, window.fingerprint, window.stored, window.stored_fingerprint) =
                (to, fingerprint, to, fingerprint);
        } else {
            (window.stored, window.stored_fingerprint) = rows_in(tail, window.stored).await?;
            window.settle()?;
        }
    }
}

/// What a message's header says of the stream so far: its rows, and then its fingerprint if it has one.
fn position_text(seq: u64, fingerprint: Option<Fingerprint>) -> String {
    let Some(Fingerprint { rows, digest, outline, gaps, extras, time }) = fingerprint else {
        return seq.to_string();
    };
    let time = time.map(|time| format!(" {}", time.0)).unwrap_or_default();
    format!("{seq} {rows} {digest} {outline} {gaps} {extras}{time}")
}

fn parse_position(text: &str) -> Option<(u64, Option<Fingerprint>)> {
    let mut words = text.split(' ');
    let mut number = || words.next()?.parse().ok();
    let seq = number()?;
    let Some(rows) = number() else { return Some((seq, None)) };
    let (digest, outline, gaps, extras) = (number()?, number()?, number()?, number()?);
    let time = words.next().and_then(|time| time.parse().ok()).map(Timestamp);
    Some((seq, Some(Fingerprint { rows, digest, outline, gaps, extras, time })))
}

/// The rows in the log, and their fingerprint. The log is known to have had the first `stored`.
async fn rows_in(tail: &mut impl Tail, stored: u64) -> Result<(u64, Option<Fingerprint>)> {
    let rows =
        match tail.read_last().await? {
            Last::At(text) => Some(parse_position(&text).ok_or_else(|| {
                ErrorKind::Connection.because("another program publishes under this --stream")
            })?),
            Last::Nothing => Some((stored, None)),
            Last::Lost => None,
        };
    rows.filter(|&(rows, _)| rows >= stored).ok_or_else(|| {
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
    /// Of those rows, in a stream that has fingerprints.
    fingerprint: Option<Fingerprint>,
    /// The rows in the log. Another publisher of the same input may have got further than we have read.
    stored: u64,
    stored_fingerprint: Option<Fingerprint>,
}

impl Window {
    fn add(&mut self, section: Section) -> Result<()> {
        self.sections.push_back(section);
        self.settle()
    }

    /// Drops what the log has.
    fn settle(&mut self) -> Result<()> {
        while let Some(section) = self.sections.front_mut().filter(|_| self.before < self.stored) {
            let repeats = section.rows.min(self.stored - self.before);
            self.fingerprint.iter_mut().for_each(|fingerprint| section.pass(repeats, fingerprint));
            if repeats == section.rows {
                self.sections.pop_front();
            } else {
                section.skip_rows(repeats);
            }
            self.before += repeats;
        }
        match self.fingerprint.zip(self.stored_fingerprint) {
            Some((ours, theirs)) if self.before == self.stored && ours != theirs => {
                Err(ErrorKind::Connection.because(
                    "another publisher is sending other rows of this input; publish again once it has ended",
                ))
            }
            _ => Ok(()),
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
