//! The checkpoint: the session at a place in the journal. It only ever saves time, so one that
//! cannot be used is passed over.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::day_log::Mark;
use super::journal::Place;
use crate::engine::{ENGINE_STATE_VERSION, Engine};
use crate::error::{ErrorKind, Result};
use crate::run::{Saved, Session};
use crate::store::{Record, read_value, write_record, write_value};

const SIGNATURE: &[u8] = b"bondtape-checkpoint";
/// Of the file's layout and of [`Head`]. The engine's bytes have a version of their own.
const VERSION: u32 = 2;
/// Its layout is the same, but its checksum of the setup cannot be computed again. So nothing shows
/// that its session is ours, and only its place is read.
const PLACE_ONLY_VERSION: u32 = 1;

/// The file is the signature, both versions, this record, the engine's record, and the day log's
/// [`Mark`], which the disk thread adds.
#[derive(Serialize, Deserialize)]
struct Head {
    setup_checksum: u32,
    place: Place,
    session: Saved,
}

pub(super) struct Checkpoint {
    pub(super) place: Place,
    /// `None` in one of [`PLACE_ONLY_VERSION`].
    pub(super) state: Option<(Saved, Engine)>,
    pub(super) mark: Option<Mark>,
}

#[derive(Deserialize)]
struct PlaceOnly {
    place: Place,
}

fn preamble(version: u32) -> Vec<u8> {
    let engine_version = if version == PLACE_ONLY_VERSION { 1 } else { ENGINE_STATE_VERSION };
    [SIGNATURE, &version.to_le_bytes(), &engine_version.to_le_bytes()].concat()
}

impl Checkpoint {
    /// `None` before the session's first event.
    pub(super) fn encode(session: &Session, setup_checksum: u32, place: &Place) -> Option<Vec<u8>> {
        let (session, engine) = session.save()?;
        let mut bytes = preamble(VERSION);
        let mut place = place.clone();
        // The session has long gone on from it.
        place.carried.facts.iter_mut().for_each(|facts| facts.close = None);
        write_value(&mut bytes, &Head { setup_checksum, place, session });
        write_record(&mut bytes, |bytes| bytes.extend(engine));
        Some(bytes)
    }

    /// The place of one of any version and any setup. It fails only if the file is damaged.
    pub(super) fn place_in(path: &Path) -> Result<Option<Place>> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes?,
        };
        let mut rest = bytes.get(preamble(VERSION).len()..).unwrap_or_default();
        let mut contents = Vec::new();
        while let Record::Whole { content, length } = Record::at(rest) {
            contents.push(content);
            rest = &rest[length..];
        }
        match contents[..] {
            [head, _, ..] if rest.is_empty() && bytes.starts_with(SIGNATURE) => {
                Ok(read_value(head).ok().map(|PlaceOnly { place }| place))
            }
            _ => Err(ErrorKind::Stored.because("it is damaged")),
        }
    }

    /// `None` if there is no file. An error says why the one that is there cannot be used. A session
    /// that `follows_facts` takes them from the journal, whatever its files now say.
    pub(super) fn read(path: &Path, setup_checksum: u32, follows_facts: bool) -> Result<Option<Self>> {
        let bytes = match std::fs::read(path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            bytes => bytes?,
        };
        let damaged = || ErrorKind::Stored.because("it is damaged");
        let records_of = |version| Some((version, bytes.strip_prefix(preamble(version).as_slice())?));
        let Some((version, records)) = records_of(VERSION).or_else(|| records_of(PLACE_ONLY_VERSION)) else {
            return Err(if bytes.starts_with(SIGNATURE) {
                ErrorKind::Stored.because("it is of another version")
            } else {
                damaged()
            });
        };
        let Record::Whole { content: head, length } = Record::at(records) else { return Err(damaged()) };
        let Record::Whole { content: engine, length: engine_length } = Record::at(&records[length..]) else {
            return Err(damaged());
        };
        if version == PLACE_ONLY_VERSION {
            return read_value(head).map(|PlaceOnly { place }| Some(Self { place, state: None, mark: None }));
        }
        let rest = &records[length + engine_length..];
        let mark = match Record::at(rest) {
            Record::Whole { content, .. } => Some(read_value(content)?),
            _ if rest.is_empty() => None,
            _ => return Err(damaged()),
        };
        let head: Head = read_value(head)?;
        let has_facts = head.place.carried.facts.is_some();
        let is_ours = if has_facts { follows_facts } else { head.setup_checksum == setup_checksum };
        if !is_ours {
            return Err(ErrorKind::Stored.because("the settings, bonds, curves or shard have changed"));
        }
        Ok(Some(Self { place: head.place, state: Some((head.session, Engine::from_bytes(engine)?)), mark }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const CHECKPOINT_V1: &[u8] = include_bytes!("../../tests/fixtures/live/v1.checkpoint");
    const JOURNAL_V1: &[u8] = include_bytes!("../../tests/fixtures/live/v1.journal");

    fn read(bytes: &[u8]) -> Result<Checkpoint> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, bytes).unwrap();
        Checkpoint::read(file.path(), 0, true).map(Option::unwrap)
    }

    #[test]
    fn version_1_gives_its_place_and_no_state() {
        let Checkpoint { place, state, .. } = read(CHECKPOINT_V1).unwrap();
        assert_eq!((place.number, place.offset, state.is_none()), (1, JOURNAL_V1.len() as u64, true));
    }

    #[test]
    fn a_damaged_or_later_one_gives_nothing() {
        let cause = |bytes: &[u8]| read(bytes).err().unwrap().to_string();
        assert_eq!(cause(&CHECKPOINT_V1[..CHECKPOINT_V1.len() - 1]), "it is damaged");
        let later = [&preamble(VERSION + 1), &CHECKPOINT_V1[preamble(1).len()..]].concat();
        assert_eq!(cause(&later), "it is of another version");
    }
}
