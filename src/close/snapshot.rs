//! `snapshot.msgpack`: the state that the next day starts from.

use std::io::Read;
use std::path::Path;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::History;
use crate::curve::{Anchor, CurveState, TradeLog};
use crate::error::{ErrorKind, InFile, Result};

const FORMAT: &str = "bondtape-snapshot";
/// A change to any type in [`Snapshot`] needs a new version, a migration in [`Snapshot::decode`],
/// and a file of that version in `tests/fixtures`.
const VERSION: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Snapshot {
    pub(crate) date: NaiveDate,
    pub(crate) anchor: Option<Anchor>,
    pub(crate) curve: Option<CurveState>,
    pub(crate) history: History,
    pub(crate) trades: TradeLog,
}

/// The file is one map, with these keys in this order.
#[derive(Serialize, Deserialize)]
struct Envelope<State> {
    format: String,
    version: u32,
    state: State,
}

impl Snapshot {
    /// Whether the file starts as a snapshot does. A pipe is not looked into, and so is none.
    pub(crate) fn is_at(path: &Path) -> bool {
        let mut head = [0; 32];
        let is_read = path.is_file()
            && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut head)).is_ok();
        is_read && head[0] == 0x83 && memchr::memmem::find(&head, FORMAT.as_bytes()).is_some()
    }

    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::decode(&std::fs::read(path).in_file(path)?).in_file(path)
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let envelope = Envelope { format: FORMAT.to_owned(), version: VERSION, state: self };
        rmp_serde::to_vec_named(&envelope).expect("every map's length is known")
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self> {
        let damaged = |error| ErrorKind::Stored.because(format!("the snapshot is damaged: {error}"));
        let head: Envelope<serde::de::IgnoredAny> = rmp_serde::from_slice(bytes).map_err(damaged)?;
        match head.version {
            _ if head.format != FORMAT => Err(ErrorKind::Stored.because("this is not a bondtape snapshot")),
            VERSION => Ok(rmp_serde::from_slice::<Envelope<Self>>(bytes).map_err(damaged)?.state),
            other => Err(ErrorKind::Stored.because(format!(
                "the snapshot has version {other}, and this bondtape reads up to {VERSION}; use a newer one"
            ))),
        }
    }
}
