//! What the tests of all formats share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed, TestRunner};

use super::decoder::Decoder;
use super::format::{Content, Format, recognise};
use super::output::Output;
use super::{Batch, Inputs, Note, ReadOptions};
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Zone};
use crate::table::Spelling;
use crate::testing::date;

pub(super) fn options() -> ReadOptions {
    ReadOptions { date: Some(date("2026-06-24")), ..ReadOptions::new(Zone::MOSCOW, Spelling::default()) }
}

pub(super) fn runner() -> TestRunner {
    TestRunner::new(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })
}

/// Batches joined into one.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Decoded {
    pub(super) events: Vec<Event>,
    pub(super) lines: Vec<u64>,
    pub(super) notes: Vec<(usize, Note)>,
}

impl Decoded {
    pub(super) fn add(&mut self, batch: &Batch) {
        self.notes.extend(batch.notes.iter().map(|(index, note)| (self.events.len() + index, note.clone())));
        self.events.extend(&batch.events);
        self.lines.extend(&batch.lines);
    }

    pub(super) fn actions(&self) -> Vec<Action> {
        self.events.iter().map(|event| event.action).collect()
    }

    /// `+` for each event whose transaction continues, `-` for the others.
    pub(super) fn mores(&self) -> String {
        self.events.iter().map(|event| if event.more { '+' } else { '-' }).collect()
    }

    pub(super) fn symbols(&self) -> Vec<&str> {
        let symbols = self.notes.iter().filter_map(|(_, note)| match note {
            Note::Symbol(symbol) => Some(symbol.as_str()),
            _ => None,
        });
        symbols.collect()
    }

    pub(super) fn problems(&self) -> Vec<(u64, Option<Instrument>, &str)> {
        let problems = self.notes.iter().filter_map(|(_, note)| match note {
            Note::Malformed { line, instrument, detail } => Some((*line, *instrument, detail.as_str())),
            _ => None,
        });
        problems.collect()
    }
}

pub(super) fn read(paths: &[PathBuf], options: ReadOptions) -> Result<Decoded> {
    let (mut inputs, mut decoded) = (Inputs::open(paths, options)?, Decoded::default());
    while let Some(batch) = inputs.next().transpose()? {
        decoded.add(&batch);
        inputs.recycle(batch);
    }
    Ok(decoded)
}

pub(super) fn decode(bytes: impl AsRef<[u8]>) -> Decoded {
    decode_with(bytes.as_ref(), options())
}

pub(super) fn decode_with(bytes: &[u8], options: ReadOptions) -> Decoded {
    decode_in_chunks(&format_of(bytes), bytes, usize::MAX, options).unwrap()
}

pub(super) fn format_of(bytes: &[u8]) -> Format {
    match recognise(bytes, true).unwrap() {
        Some(Content::Events(format)) => format,
        _ => panic!("not a file of events"),
    }
}

pub(super) fn decode_in_chunks(
    format: &Format,
    bytes: &[u8],
    size: usize,
    options: ReadOptions,
) -> Result<Decoded, String> {
    run_in_chunks(&mut *format.decoder(options.clock()).unwrap(), bytes, size, options)
}

pub(super) fn run_in_chunks(
    decoder: &mut dyn Decoder,
    bytes: &[u8],
    size: usize,
    options: ReadOptions,
) -> Result<Decoded, String> {
    let (mut out, mut decoded) = (Output::new(options.known_symbols), Decoded::default());
    let (file, mut pending) = (Arc::from(Path::new("test")), Vec::new());
    for chunk in bytes.chunks(size).chain([&[][..]]) {
        pending.extend(chunk);
        let used = decoder.decode(&pending, chunk.is_empty(), &mut out).map_err(|error| error.to_string())?;
        pending.drain(..used);
        if chunk.is_empty() {
            assert_eq!(pending, [0_u8; 0], "bytes were left unread");
            out.release();
        }
        out.take(&file, 0, &mut Vec::new()).iter().for_each(|batch| decoded.add(batch));
    }
    Ok(decoded)
}

/// Checks that damage to `sample`, from a changed byte to runs of noise, causes no panic, and that
/// the result is the same wherever the bytes are cut. The symbol `OTHER` is one to skip.
pub(super) fn check_decoder(sample: &[u8]) {
    let format = format_of(sample);
    let decoded = decode(sample);
    let known = decoded.symbols().into_iter().filter(|&symbol| symbol != "OTHER").map(str::to_owned);
    let options = ReadOptions { known_symbols: Some(known.collect()), ..options() };
    let likely_byte = select(b"0123456789,,..\r\n\"-e {}[]:\\".to_vec());
    let patch =
        prop_oneof![4 => vec(likely_byte, 0..3), 2 => vec(any::<u8>(), 1), 1 => vec(any::<u8>(), 0..200)];
    let edits = vec((any::<Index>(), 0..3_usize, patch), 0..6);
    let check = |(edits, size): (Vec<(Index, usize, Vec<u8>)>, usize)| {
        let mut bytes = sample.to_vec();
        for (place, removed, patch) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), patch);
        }
        prop_assert!(!matches!(recognise(&bytes, true), Ok(None)));
        let in_chunks = |size| decode_in_chunks(&format, &bytes, size, options.clone());
        prop_assert_eq!(in_chunks(size), in_chunks(usize::MAX));
        Ok(())
    };
    runner().run(&(edits, prop_oneof![1..8_usize, 8..600_usize]), check).unwrap();
}
