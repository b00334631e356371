//! The results of a plain replay, which every pass must give too.

use std::io::Read;
use std::path::Path;
use std::time::{Duration, Instant};

use super::setup::Setup;
use crate::close::CloseFolder;
use crate::engine::DayResult;
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::replay::replay;
use crate::run::UpdateStream;

/// The others name the input's files, which the service is not told.
const COMPARED_FILES: [&str; 4] = ["zcyc.json", "liquidity.csv", "spreads.csv", "snapshot.msgpack"];

#[derive(Clone, Debug, Default)]
pub(super) struct Results {
    pub(super) days: Vec<DayResult>,
    pub(super) faults: u64,
    /// Of the lines of `--updates`, where they were made.
    pub(super) updates_checksum: Option<u32>,
}

impl Results {
    /// Fails unless `pass` gave these results.
    pub(super) fn compare(&self, pass: &str, actual: &Self) -> Result<()> {
        let checksums = self.updates_checksum.zip(actual.updates_checksum);
        let days = || self.days.iter().zip(&actual.days);
        let what = if !self.days.iter().map(|day| day.date).eq(actual.days.iter().map(|day| day.date)) {
            "the trading days".to_owned()
        } else if let Some((day, _)) = days().find(|(day, other)| day.curve != other.curve) {
            format!("the curve of {}", day.date)
        } else if let Some((day, _)) = days().find(|(day, other)| day.bonds != other.bonds) {
            format!("the bonds of {}", day.date)
        } else if self.faults != actual.faults {
            format!("its faults, {} against {}", actual.faults, self.faults)
        } else if checksums.is_some_and(|(expected, actual)| expected != actual) {
            "the stream of updates".to_owned()
        } else {
            return Ok(());
        };
        Err(differs(pass, &what))
    }
}

pub(super) fn differs(pass: &str, what: &str) -> Error {
    ErrorKind::Internal.because(format!(
        "{pass} differs from a plain replay in {what}, so no figure is given; \
         unless the input changed meanwhile, this is a bug in bondtape"
    ))
}

pub(super) struct Expected {
    pub(super) results: Results,
    pub(super) events_refused: u64,
    pub(super) is_simulated: bool,
    pub(super) elapsed: Duration,
}

impl Expected {
    pub(super) fn of_replay(setup: &Setup) -> Result<Self> {
        let (inputs, updates) = (setup.open()?, setup.closes.root().join("updates.jsonl"));
        let mut session = setup.options.session(setup.given.clone(), std::iter::empty())?;
        let (closed, days) = std::sync::mpsc::channel();
        session.on_close(Box::new(move |close, _| drop(closed.send(close.day.clone()))));
        let zone = setup.options.settings.market.time_zone;
        session.send_updates(setup.streams.then(|| UpdateStream::create(&updates, zone, true)).transpose()?);
        let started = Instant::now();
        let outcome = replay(inputs, session, None, |_| ())?;
        let elapsed = started.elapsed();
        let updates_checksum = setup.streams.then(|| checksum_of(&updates)).transpose()?;
        // Or the system would write it to disk in the middle of a measurement.
        drop(std::fs::remove_file(updates));
        let results = Results {
            days: days.try_iter().collect(),
            faults: outcome.quality.problems.values().map(|problem| problem.count).sum(),
            updates_checksum,
        };
        let (events_refused, is_simulated) = (outcome.quality.events_refused, outcome.last.simulated);
        Ok(Self { results, events_refused, is_simulated, elapsed })
    }

    /// Fails unless the closes in `actual` have the bytes of the replay's in `expected`.
    pub(super) fn compare_files(
        &self,
        pass: &str,
        expected: &CloseFolder,
        actual: &CloseFolder,
    ) -> Result<()> {
        for date in self.results.days.iter().map(|day| day.date) {
            for name in COMPARED_FILES {
                let path = expected.day(date).join(name);
                let bytes = std::fs::read(&path).in_file(&path)?;
                if std::fs::read(actual.day(date).join(name)).ok() != Some(bytes) {
                    return Err(differs(pass, &format!("{date}/{name}")));
                }
            }
        }
        Ok(())
    }
}

pub(super) fn checksum_of(path: &Path) -> Result<u32> {
    let mut file = std::fs::File::open(path).in_file(path)?;
    let (mut checksum, mut buffer) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    while let length @ 1.. = file.read(&mut buffer).in_file(path)? {
        checksum.update(&buffer[..length]);
    }
    Ok(checksum.finalize())
}
