//! What goes between the process that queues days and its workers.
//!
//! A message is the line `bondtape-backfill VERSION RELEASE`, and then MessagePack under zstd.

use std::fmt;
use std::io::Read;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Digest, Setup, Stamp, Task};
use crate::error::{Error, ErrorKind, InFile, Result};
use crate::table::{DateOrder, DecimalMark, Spelling, quoted};

const SIGNATURE: &str = "bondtape-backfill ";
/// A change to a type in a message needs a new version, and new files in `tests/fixtures/backfill`,
/// unless it only adds a field that is left out while it has its default.
const VERSION: u32 = 1;
/// Another release may compute other results, so its messages are refused too.
const RELEASE: &str = env!("CARGO_PKG_VERSION");
const MAX_UNPACKED_BYTES: u64 = 1 << 30;

/// What all the orders of a run share.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Common {
    pub(crate) setup: Setup,
    pub(crate) reading: Reading,
}

/// A task on the queue.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Order {
    pub(crate) task: Task,
    /// One for each of the task's files.
    pub(crate) stamps: Vec<Stamp>,
    pub(crate) common: Digest,
}

/// The settings that a process cannot take from a message, and must be started with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    spelling: Digest,
    templates: Option<Digest>,
}

impl Reading {
    pub(crate) fn here(templates: Option<&Path>, spelling: Spelling) -> Result<Self> {
        let templates = templates.map(|path| std::fs::read(path).in_file(path)).transpose()?;
        let spelling = Digest::of(spelling_text(spelling).as_bytes());
        Ok(Self { spelling, templates: templates.as_deref().map(Digest::of) })
    }

    pub(crate) fn check_against(&self, queued: &Self) -> Result<()> {
        let flags = match self {
            _ if self.spelling != queued.spelling => "--date-order and --decimal-mark",
            _ if self.templates != queued.templates => "--templates",
            _ => return Ok(()),
        };
        Err(Error::new(format!("the worker must have the same {flags} as the replay that queued the day")))
    }
}

/// What version 1 takes the digest of.
fn spelling_text(spelling: Spelling) -> String {
    let order = spelling.date_order.map_or("None", |order| match order {
        DateOrder::Dmy => "Some(Dmy)",
        DateOrder::Mdy => "Some(Mdy)",
    });
    let mark = spelling.decimal_mark.map_or("None", |mark| match mark {
        DecimalMark::Point => "Some(Point)",
        DecimalMark::Comma => "Some(Comma)",
    });
    format!("Spelling {{ date_order: {order}, decimal_mark: {mark} }}")
}

/// Whether some release of bondtape may have written it.
pub(crate) fn is_message(bytes: &[u8]) -> bool {
    bytes.starts_with(SIGNATURE.as_bytes())
}

pub(crate) fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    let plain = rmp_serde::to_vec_named(message)
        .map_err(|error| Error::new(format!("cannot queue this: {error}")))?;
    Ok([first_line(RELEASE).into_bytes(), zstd::bulk::compress(&plain, 0)?].concat())
}

pub(crate) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    decode_of(RELEASE, bytes)
}

fn first_line(release: &str) -> String {
    format!("{SIGNATURE}{VERSION} {release}\n")
}

fn decode_of<T: DeserializeOwned>(release: &str, bytes: &[u8]) -> Result<T> {
    let ours = first_line(release);
    let Some(packed) = bytes.strip_prefix(ours.as_bytes()) else {
        let theirs = String::from_utf8_lossy(bytes.split(|&byte| byte == b'\n').next().unwrap_or_default());
        let [theirs, ours] = [&*theirs, ours.trim_end()].map(quoted);
        return Err(ErrorKind::Stored
            .because(format!("the queue holds {theirs}, and this is {ours}; run one release everywhere")));
    };
    let damaged = |error: &dyn fmt::Display| {
        ErrorKind::Stored.because(format!("the message is damaged, or from another build: {error}"))
    };
    let mut plain = Vec::new();
    let unpacked = zstd::Decoder::new(packed)?.take(MAX_UNPACKED_BYTES).read_to_end(&mut plain);
    unpacked.map_err(|error| damaged(&error))?;
    rmp_serde::from_slice(&plain).map_err(|error| damaged(&error))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::replay::backfill::{Failure, FinishedDay};

    fn fixture(name: &str) -> Vec<u8> {
        std::fs::read(format!("{}/tests/fixtures/backfill/{name}-v1", env!("CARGO_MANIFEST_DIR"))).unwrap()
    }

    /// Opens a fixture, and checks that nothing in it was passed over or is now written otherwise.
    fn open<T: Serialize + DeserializeOwned>(name: &str) -> T {
        let (stored, message) = (fixture(name), decode_of("0.1.0", &fixture(name)).unwrap());
        let plain = zstd::decode_all(&stored[first_line("0.1.0").len()..]).unwrap();
        assert!(rmp_serde::to_vec_named(&message).unwrap() == plain, "{name} needs a new version");
        message
    }

    #[test]
    fn messages_of_version_1_open_whole() {
        let (common, order) = (open::<Common>("common"), open::<Order>("order"));
        assert_eq!((common.setup.bonds.len(), order.common), (3, Digest::of(&fixture("common"))));
        assert_eq!(common.reading, Reading::here(None, Spelling::default()).unwrap());
        assert_eq!(order.task.files, [Path::new("days/OrderLog20260626.txt")]);
        let days = open::<Vec<FinishedDay>>("done");
        assert_eq!((days[0].day.date, days[0].day.bonds.len()), (order.task.date, 3));
        let failure = Error::from(open::<Failure>("failed")).to_string();
        assert!(failure.starts_with("days/OrderLog20260629.txt:302: malformed row"), "{failure}");
    }

    #[test]
    fn another_release_and_a_cut_message_are_refused() {
        let order = fixture("order");
        let refusal = decode_of::<Order>("9.9.9", &order).unwrap_err().to_string();
        assert!(refusal.contains("1 0.1.0") && refusal.contains("1 9.9.9"), "{refusal}");
        for length in 0..order.len() {
            assert!(decode_of::<Order>("0.1.0", &order[..length]).is_err(), "{length}");
        }
    }
}
