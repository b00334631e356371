//! What a journal holds, and how it is read back.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::facts::StoredFacts;
use crate::bond::Bond;
use crate::error::{ErrorKind, Result};
use crate::event::{Instrument, Timestamp};
use crate::feed::packed::Packed;
use crate::feed::{Batch, Fingerprint, Note};
use crate::store::read_value;

pub(in crate::feed) const SIGNATURE: &[u8] = b"bondtape-journal";
/// A change to [`Carried`] or [`Entry`] needs a new version, a reader for the old one, and a file of
/// the new one in `tests/fixtures/live`.
pub(super) const VERSION: u32 = 3;
pub(crate) const PREAMBLE_BYTES: usize = SIGNATURE.len() + 4;
/// Beyond this, the stream that has been silent longest is forgotten.
const MAX_STREAMS: usize = 1024;

/// All that a reader must know to start at some place in the journal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Carried {
    pub(crate) last_closed: Option<NaiveDate>,
    pub(crate) symbols: Vec<String>,
    terms: BTreeMap<Instrument, Bond>,
    sessions: BTreeMap<NaiveDate, (NaiveDate, Option<NaiveDate>)>,
    /// The last row of each named stream, the latest last.
    pub(super) positions: Vec<Position>,
    /// The latest time that was believed when the file began. A jump ahead is measured from it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) believed: Option<Timestamp>,
    /// The length of the file before, if its last records have moved into this one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) previous_bytes: Option<u64>,
    /// The latest. Shards and earlier releases keep none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) facts: Option<StoredFacts>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Position {
    pub(crate) stream: String,
    pub(crate) seq: u64,
    /// Of a stream that `publish` has named after its rows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) fingerprint: Option<Fingerprint>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Entry(pub(super) Option<Position>, pub(super) Packed);

impl Carried {
    /// What brings a new reader up to this place.
    pub(crate) fn notes(&self) -> impl Iterator<Item = Note> {
        let symbols = self.symbols.iter().cloned().map(Note::Symbol);
        let terms =
            self.terms.iter().map(|(&instrument, bond)| Note::Terms(instrument, Box::new(bond.clone())));
        let sessions = (self.sessions.iter()).map(|(&date, &(trading_day, settlement))| Note::Session {
            date,
            trading_day,
            settlement,
        });
        let facts = self.facts.clone().map(|facts| Note::Facts(Box::new(facts)));
        facts.into_iter().chain(symbols).chain(terms).chain(sessions)
    }

    /// Reads a record's content as a batch, and moves past it.
    pub(crate) fn read_entry(&mut self, content: &[u8]) -> Result<Batch> {
        let Entry(position, packed) = read_value(content)?;
        let batch = packed.unpack(self.symbols.len()).map_err(|cause| ErrorKind::Stored.because(cause))?;
        self.pass(&batch, position);
        Ok(batch)
    }

    pub(crate) fn pass(&mut self, batch: &Batch, position: Option<Position>) {
        for (_, note) in &batch.notes {
            match *note {
                Note::Symbol(ref symbol) => self.symbols.push(symbol.clone()),
                Note::Facts(ref facts) => self.facts = Some((**facts).clone()),
                Note::Terms(instrument, ref bond) => drop(self.terms.insert(instrument, (**bond).clone())),
                Note::Session { date, trading_day, settlement } => {
                    self.sessions.insert(date, (trading_day, settlement));
                }
                _ => {}
            }
        }
        let Some(position) = position else { return };
        match self.positions.iter().rposition(|known| known.stream == position.stream) {
            Some(at) => drop(self.positions.remove(at)),
            None if self.positions.len() == MAX_STREAMS => drop(self.positions.remove(0)),
            None => {}
        }
        self.positions.push(position);
    }
}

pub(crate) fn check_preamble(bytes: &[u8]) -> Result<()> {
    match bytes.strip_prefix(SIGNATURE).and_then(<[u8]>::first_chunk).map(|bytes| u32::from_le_bytes(*bytes))
    {
        // An earlier version only lacks what was added.
        Some(1..=VERSION) => Ok(()),
        Some(other) => Err(ErrorKind::Stored.because(format!(
            "the journal has version {other}, and this bondtape reads up to {VERSION}; use a newer one"
        ))),
        None => {
            Err(ErrorKind::Stored
                .because("this is not a bondtape journal; if it was one, run `bondtape repair`"))
        }
    }
}
