//! What a service's files and flags said, as its journal keeps it. `run` knows what is inside.

use std::fmt;
use std::sync::Arc;

use chrono::NaiveDate;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::bond::Bond;
use crate::error::{ErrorKind, Result};
use crate::event::Timestamp;
use crate::store::read_value;

/// The head of each journal has the facts then in force, and a later record has each change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredFacts {
    /// The bonds, in order of symbol.
    pub(crate) terms: Squeezed,
    pub(crate) rest: Squeezed,
    /// The last trading day that had opened when this starting curve came. It is new to the day after.
    pub(crate) curve_after: Option<NaiveDate>,
    /// Whether the service's first day left the closes in its output folder alone.
    pub(crate) is_fresh: bool,
    /// Whether none of it counts for the day that is open.
    pub(crate) waits: bool,
    /// In a head, the snapshot of the close that the day goes on from.
    pub(crate) close: Option<Squeezed>,
    /// If that close is the service's own, the latest time that was then believed.
    pub(crate) believed: Option<Timestamp>,
}

impl StoredFacts {
    pub(crate) fn bonds(&self) -> Result<Vec<Bond>> {
        self.terms.open()
    }

    /// Whether both are of one reading of the files.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        (&self.terms, &self.rest, self.curve_after) == (&other.terms, &other.rest, other.curve_after)
    }
}

/// A value as MessagePack in zstd. It is cheap to copy.
#[derive(Clone, PartialEq)]
pub(crate) struct Squeezed(Arc<[u8]>);

impl Squeezed {
    pub(crate) fn new(value: &impl Serialize) -> Self {
        let plain = rmp_serde::to_vec_named(value).expect("every length is known");
        Self(zstd::encode_all(plain.as_slice(), 3).expect("memory takes every write").into())
    }

    pub(crate) fn open<T: DeserializeOwned>(&self) -> Result<T> {
        let damaged = |error| ErrorKind::Stored.because(format!("the journal's facts are damaged: {error}"));
        read_value(&zstd::decode_all(&*self.0).map_err(damaged)?)
    }
}

impl fmt::Debug for Squeezed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} bytes", self.0.len())
    }
}

impl Serialize for Squeezed {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Squeezed {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        <&[u8]>::deserialize(from).map(|bytes| Self(bytes.into()))
    }
}
