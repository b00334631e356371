//! Publishers and sinks against a subject in memory that loses messages and acknowledgements.

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::outbox::{Item, Outbox};
use super::publish::publish_to;
use super::tail::{Last, Tail};
use crate::engine::Update;
use crate::error::{Error, Result};
use crate::event::{Action, Event, Instrument, Mode, Money, Price, Qty, Timestamp, Zone};
use crate::feed::wire::{LogPlace, LogReader, PREAMBLE_BYTES, Section, log_message};
use crate::feed::{Batch, Note};

const EVENTS_V1: &[u8] = include_bytes!("../../tests/fixtures/cluster/events-v1.bin");
const EVENTS_V2: &[u8] = include_bytes!("../../tests/fixtures/cluster/events-v2.bin");
const EVENTS_V3: &[u8] = include_bytes!("../../tests/fixtures/cluster/events-v3.bin");
const ROWS: u64 = 900;

/// Each message's position and body. It remembers no ids, as if the duplicate window had passed.
type Subject = Arc<Mutex<Vec<(String, Vec<u8>)>>>;

struct FaultyTail {
    subject: Subject,
    seen: usize,
    body: Vec<u8>,
    max_bytes: usize,
    /// Its process dies after so many more tries.
    life: u32,
    rng: Xoshiro256PlusPlus,
}

fn tail(subject: &Subject, seed: u64, life: u32) -> FaultyTail {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let max_bytes = rng.random_range(150..900);
    FaultyTail { subject: Arc::clone(subject), seen: 0, body: Vec::new(), max_bytes, life, rng }
}

impl Tail for FaultyTail {
    const YIELD: Duration = Duration::ZERO;

    fn max_bytes(&self) -> usize {
        self.max_bytes
    }

    async fn read_last(&mut self) -> Result<Last> {
        let subject = self.subject.lock().unwrap();
        self.seen = subject.len();
        self.body = subject.last().map(|(_, body)| body.clone()).unwrap_or_default();
        Ok(subject.last().map_or(Last::Nothing, |(position, _)| Last::At(position.clone())))
    }

    fn body(&self) -> &[u8] {
        &self.body
    }

    async fn add(&mut self, _: String, to: String, body: Vec<u8>) -> Result<bool> {
        assert!(body.len() <= self.max_bytes);
        tokio::task::yield_now().await;
        let mut subject = self.subject.lock().unwrap();
        let is_stored = subject.len() == self.seen && self.rng.random_ratio(9, 10);
        subject.extend(is_stored.then_some((to, body)));
        self.life = self.life.checked_sub(1).ok_or_else(|| Error::new("killed"))?;
        let is_acknowledged = is_stored && self.rng.random_ratio(9, 10);
        self.seen += usize::from(is_acknowledged);
        Ok(is_acknowledged)
    }
}

/// Row `n` is on line `n` and of the symbol `S(n / 40)`. Every seventh is a bad one.
fn input(had: u64, batch_rows: usize) -> Vec<Result<Batch>> {
    let (mut batches, mut to_skip) = (Vec::new(), had);
    for rows in Vec::from_iter(0..ROWS).chunks(batch_rows) {
        let mut batch = Batch::empty(Path::new("day").into());
        for &line in rows {
            let (at, instrument) = (batch.events.len(), Instrument(line as u32 / 40));
            batch.notes.extend((line % 40 == 0).then(|| (at, Note::Symbol(format!("S{}", line / 40)))));
            if line % 7 == 0 {
                batch
                    .notes
                    .push((at, Note::Malformed { line, instrument: Some(instrument), detail: "bad".into() }));
            } else {
                batch.events.push(Event::new(Timestamp(line as i64), instrument, Action::Clear));
                batch.lines.push(line);
            }
        }
        batch.skip_rows(to_skip);
        to_skip = to_skip.saturating_sub(rows.len() as u64);
        batches.push(Ok(batch));
    }
    batches
}

async fn publish(mut tail: FaultyTail, batch_rows: usize) -> Result<(u64, u64)> {
    publish_to(&mut tail, true, |had, _| tokio_stream::iter(input(had, batch_rows))).await
}

/// The line, the symbol and the place of each row after `after`.
fn read(messages: &[Vec<u8>], after: LogPlace) -> Vec<(u64, String, LogPlace)> {
    let (mut reader, mut symbols, mut rows) = (LogReader::new("log".into(), after), Vec::new(), Vec::new());
    for (number, bytes) in (1..).zip(messages).filter(|&(number, _)| number >= after.message()) {
        for received in reader.read(number, bytes).unwrap() {
            let batch = received.batch;
            symbols.extend(batch.symbols().map(str::to_owned));
            let mut own = Vec::from_iter(
                batch.lines.iter().zip(&batch.events).map(|(&line, it)| (line, it.instrument)),
            );
            for (before, note) in batch.notes.iter().rev() {
                if let Note::Malformed { line, instrument, .. } = note {
                    own.insert(*before, (*line, instrument.unwrap()));
                }
            }
            let places = (received.seq + 1 - batch.rows()..).map(LogPlace);
            rows.extend(
                own.into_iter()
                    .zip(places)
                    .map(|((line, it), place)| (line, symbols[it.index()].clone(), place)),
            );
        }
    }
    rows
}

fn bodies(subject: &Subject) -> Vec<Vec<u8>> {
    subject.lock().unwrap().iter().map(|(_, body)| body.clone()).collect()
}

fn assert_first_rows(rows: &[(u64, String, LogPlace)], count: u64) {
    let expected = (0..count).map(|line| (line, format!("S{}", line / 40)));
    assert!(rows.iter().map(|(line, symbol, _)| (*line, symbol.clone())).eq(expected), "{rows:?}");
}

#[tokio::test]
async fn rows_are_stored_once_and_in_order_whoever_dies_or_races() {
    for seed in 0..30 {
        let subject = Subject::default();
        assert!(publish(tail(&subject, seed, seed as u32 % 9), 50).await.is_err());
        let (first, second) = tokio::join!(
            publish(tail(&subject, seed + 100, 9999), 1),
            publish(tail(&subject, seed + 200, 9999), 333)
        );
        assert_eq!((first.unwrap().1, second.unwrap().1), (ROWS, ROWS));
        assert_eq!(
            publish(tail(&subject, seed, 0), 64).await.unwrap(),
            (ROWS, ROWS),
            "nothing is sent again"
        );
        assert_first_rows(&read(&bodies(&subject), LogPlace(0)), ROWS);
    }
}

#[tokio::test]
async fn a_reader_goes_on_after_any_row() {
    let subject = Subject::default();
    publish(tail(&subject, 1, 9999), 9).await.unwrap();
    let (messages, rows) = (bodies(&subject), read(&bodies(&subject), LogPlace(0)));
    for (at, (.., place)) in rows.iter().enumerate().take(120) {
        assert_eq!(read(&messages, *place), rows[at + 1..]);
    }
}

#[tokio::test]
async fn a_row_that_fits_no_message_is_an_error() {
    let error =
        publish(FaultyTail { max_bytes: 40, ..tail(&Subject::default(), 1, 9) }, 9).await.unwrap_err();
    assert!(error.to_string().contains("max_payload"), "{error}");
}

#[test]
fn a_message_of_version_1_opens_and_a_damaged_one_is_a_bad_row() {
    assert_first_rows(&read(&[EVENTS_V1.to_vec()], LogPlace(0)), 50);
    let mut reader = LogReader::new("log".into(), LogPlace(0));
    for bytes in [&EVENTS_V1[..EVENTS_V1.len() - 1], &EVENTS_V1[..17], b"{}", b""] {
        let received = reader.read(7, bytes).unwrap();
        assert!(matches!(received[0].batch.notes[..], [(0, Note::Malformed { line: 7, .. })]));
        assert_eq!((received.len(), received[0].seq), (1, LogPlace::start_of(8).0));
    }
    assert!(reader.read(8, b"bondtape-events\x04").unwrap_err().to_string().contains("use a newer one"));
}

#[test]
fn a_message_has_the_lowest_version_that_holds_it() {
    let read = |bytes| LogReader::new("log".into(), LogPlace(0)).read(1, bytes).unwrap().remove(0).batch;
    let (price, qty, trade) = (Price(90), Qty(2), None);
    let (value, currency) = (Money::from_amount(1.0).unwrap(), "CNY".parse().unwrap());
    assert_eq!(
        Vec::from_iter(read(EVENTS_V2).events.iter().map(|event| event.action)),
        [
            Action::ValuedTrade { price, qty, trade, mode: Mode::Negotiated, value, currency },
            Action::Trade { price, qty, trade, mode: Mode::Other, value: None },
        ]
    );
    let Batch { events, notes, .. } = read(EVENTS_V3);
    assert_eq!(events[0].action, Action::PublishedCurve);
    assert!(
        notes.iter().any(|(_, note)| matches!(note, Note::Published(it) if it.curve.params()[0] == 1500.0))
    );
    for stored in [EVENTS_V1, EVENTS_V2, EVENTS_V3] {
        assert_eq!(log_message([&Section::of(&read(stored))])[..PREAMBLE_BYTES], stored[..PREAMBLE_BYTES]);
    }
}

/// Computes the updates 0 to 599, twelve to a batch, and takes `pauses` turns over each batch.
async fn compute(tail: FaultyTail, is_latest_only: bool, log: u64, pauses: u64) {
    let outbox = Outbox::new(is_latest_only);
    outbox.name_next_instruments(&["S".to_owned()]);
    let engine = async {
        for batch in 0..50 {
            let update =
                |at| Update::LiquidityMax { time: Timestamp(0), instrument: Instrument(0), l_max: at as f64 };
            outbox.add(log, batch + 1, (12 * batch..12 * batch + 12).map(update).map(Item::Update));
            for _ in 0..pauses {
                tokio::task::yield_now().await;
            }
        }
        outbox.until_fewer_than(1).await;
    };
    tokio::select! {
        biased;
        _killed = outbox.clone().run(tail, Zone::MOSCOW, |_| ()) => {}
        () = engine => {}
    }
    assert!(!outbox.has_diverged());
}

#[tokio::test]
async fn a_standby_notices_that_it_computes_other_updates() {
    for (count, l_max, differs) in [(12, 599.0, false), (12, 99.0, true), (11, 599.0, true)] {
        for lags in [false, true] {
            let (subject, outbox) = (Subject::default(), Outbox::new(false));
            compute(tail(&subject, 1, 9999), false, 1, 0).await;
            outbox.name_next_instruments(&["S".to_owned()]);
            let update = Update::LiquidityMax { time: Timestamp(0), instrument: Instrument(0), l_max };
            let engine = async {
                if lags {
                    tokio::task::yield_now().await;
                }
                for place in [50, 51] {
                    outbox.add(1, place, std::iter::repeat_n(Item::Update(update.clone()), count));
                }
                outbox.until_fewer_than(1).await;
            };
            tokio::select! {
                biased;
                () = engine => assert_eq!(outbox.has_diverged(), differs),
                failure = outbox.clone().run(tail(&subject, 2, 9999), Zone::MOSCOW, |_| ()) => panic!("{failure:?}"),
            }
        }
    }
}

fn published(subject: &Subject) -> Vec<u64> {
    let value = |line: &str| line.parse::<serde_json::Value>().unwrap()["l_max"].as_f64().unwrap() as u64;
    String::from_utf8(bodies(subject).concat()).unwrap().lines().map(value).collect()
}

#[tokio::test]
async fn each_update_is_published_once_whoever_dies_restarts_or_lags() {
    for seed in 0..20 {
        for is_latest_only in [false, true] {
            let subject = Subject::default();
            let process = |seed, life, pauses| compute(tail(&subject, seed, life), is_latest_only, 1, pauses);
            let restarted = async {
                process(seed, seed as u32, 1).await;
                process(seed + 100, 25, 0).await;
            };
            tokio::join!(restarted, process(seed + 200, 9999, seed % 5));
            let values = published(&subject);
            assert!(values.is_sorted_by(|a, b| a < b) && values.last() == Some(&599), "{values:?}");
            assert!(is_latest_only || values.len() == 600);
        }
    }
}

#[tokio::test]
async fn a_new_logs_updates_follow_the_old_ones_and_an_old_logs_do_not() {
    let subject = Subject::default();
    for log in [1, 2, 1] {
        compute(tail(&subject, log, 9999), false, log, 0).await;
    }
    assert!(published(&subject).into_iter().eq((0..600).chain(0..600)));
}
