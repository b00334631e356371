//! The checkpoint: the session at a place in the journal. It only ever saves time, so one that
//! cannot be used is passed over.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::journal::Place;
use crate::engine::{ENGINE_STATE_VERSION, Engine};
use crate::error::{ErrorKind, Result};
use crate::feed::journal::{Record, read_value, write_record, write_value};
use crate::run::{Saved, Session};

const SIGNATURE: &[u8] = b"bondtape-checkpoint";
/// Of the file's layout and of [`Head`]. The engine's bytes have a version of their own.
const VERSION: u32 = 1;

/// The file is the signature, both versions, this record, and the engine's record.
#[derive(Serialize, Deserialize)]
struct Head {
    setup_checksum: u32,
    place: Place,
    session: Saved,
}

pub(super) struct Checkpoint {
    pub(super) place: Place,
    pub(super) session: Saved,
    pub(super) engine: Engine,
}

fn preamble() -> Vec<u8> {
    [SIGNATURE, &VERSION.to_le_bytes(), &ENGINE_STATE_VERSION.to_le_bytes()].concat()
}

impl Checkpoint {
    /// `None` before the session's first event.
    pub(super) fn encode(session: &Session, setup_checksum: u32, place: &Place) -> Option<Vec<u8>> {
        let (session, engine) = session.save()?;
        let mut bytes = preamble();
        write_value(&mut bytes, &Head { setup_checksum, place: place.clone(), session });
        write_record(&mut bytes, |bytes| bytes.extend(engine));
        Some(bytes)
    }

    /// `None` if there is no file. An error says why the one that is there cannot be used.
    pub(super) fn read(path: &Path, setup_checksum: u32) -> Result<Option<Self>> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes?,
        };
        let damaged = || ErrorKind::Stored.because("it is damaged");
        let Some(records) = bytes.strip_prefix(preamble().as_slice()) else {
            return Err(if bytes.starts_with(SIGNATURE) {
                ErrorKind::Stored.because("it is of another version")
            } else {
                damaged()
            });
        };
        let Record::Whole { content: head, length } = Record::at(records) else { return Err(damaged()) };
        let Record::Whole { content: engine, .. } = Record::at(&records[length..]) else {
            return Err(damaged());
        };
        let head: Head = read_value(head)?;
        if head.setup_checksum != setup_checksum {
            return Err(ErrorKind::Stored.because("the settings, bonds, curves or shard have changed"));
        }
        Ok(Some(Self { place: head.place, session: head.session, engine: Engine::from_bytes(engine)? }))
    }
}
