//! What one day of composite quotes and indices leaves to the next.

use std::collections::BTreeMap;

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::index::{CbondsState, CcilState, Index};
use crate::quotes::ComposerState;

/// A change to any type in [`ProductState`] needs a new version, a migration, and a file of that
/// version in `tests/fixtures/desk`.
///
/// Version 2 added each listed bond's holding, and the yields behind the model prices. The indices
/// work them out when they restore a state of version 1.
const VERSION: u32 = 2;

/// The default is the state before the first day. A product that has never run has no part in it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ProductState {
    /// It comes first, so that a newer format is refused by its number and not as damage.
    pub(super) version: Version,
    pub(super) last_date: Option<NaiveDate>,
    pub(super) quotes: Option<ComposerState>,
    pub(super) cbonds: Option<CbondsState>,
    pub(super) ccil: Option<CcilState>,
    /// For the charts.
    pub(super) history: BTreeMap<Index, Vec<Point>>,
}

impl ProductState {
    /// The day whose rows a family's last review read: its last day of the month before, or its first.
    pub(super) fn reviewed(&self, is_ccil: bool) -> Option<NaiveDate> {
        let family = self.history.iter().filter(|(index, _)| index.is_ccil() == is_ccil);
        let dates = family.flat_map(|(_, points)| points).map(|&(date, _)| date);
        let month = dates.clone().max()?.with_day(1)?;
        dates.clone().filter(|&date| date < month).max().or_else(|| dates.min())
    }
}

/// A date, with the total return and price indices.
pub(super) type Point = (NaiveDate, [f64; 2]);

/// A state stays at version 1 until an index has run on it, as nothing else in it has changed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
pub(super) struct Version(u32);

impl Version {
    pub(super) const LATEST: Self = Self(VERSION);
}

impl Default for Version {
    fn default() -> Self {
        Self(1)
    }
}

impl TryFrom<u32> for Version {
    type Error = String;

    fn try_from(version: u32) -> Result<Self, String> {
        (1..=VERSION).contains(&version).then_some(Self(version)).ok_or_else(|| {
            format!(
                "the state has version {version}, and this bondtape reads up to {VERSION}; use a newer one"
            )
        })
    }
}

impl From<Version> for u32 {
    fn from(Version(version): Version) -> Self {
        version
    }
}
