//! What one day of composite quotes and indices leaves to the next.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::index::{CbondsState, CcilState, Index};
use crate::quotes::ComposerState;

/// A change to any type in [`ProductState`] needs a new version, a migration, and a file of that
/// version in `tests/fixtures/desk`.
const VERSION: u32 = 1;

/// The default is the state before the first day. A product that has never run has no part in it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProductState {
    /// It comes first, so that a newer format is refused by its number and not as damage.
    version: Version,
    pub(super) last_date: Option<NaiveDate>,
    pub(super) quotes: Option<ComposerState>,
    pub(super) cbonds: Option<CbondsState>,
    pub(super) ccil: Option<CcilState>,
    /// For the charts.
    pub(super) history: BTreeMap<Index, Vec<Point>>,
}

/// A date, with the total return and price indices.
pub(super) type Point = (NaiveDate, [f64; 2]);

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
struct Version;

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        (version == VERSION).then_some(Self).ok_or_else(|| {
            format!(
                "the state has version {version}, and this bondtape reads up to {VERSION}; use a newer one"
            )
        })
    }
}

impl From<Version> for u32 {
    fn from(Version: Version) -> Self {
        VERSION
    }
}
