//! The facts, how they are stored, and how two readings differ.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use crate::bond::{Bond, Calendar};
use crate::close::Ledger;
use crate::close::products::ProductReference;
use crate::curve::{Curve, Issues};
use crate::engine::{Settings, WholeSettings};
use crate::error::Result;
use crate::feed::journal::{Squeezed, StoredFacts};
use crate::quotes::Stop;
use crate::run::start::Curves;
use crate::run::updates::Topics;

/// A change to any type in here needs a new version of the journal.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Facts {
    /// In order of symbol. They are stored apart, for readers that need no more.
    #[serde(skip)]
    pub(crate) bonds: Vec<Bond>,
    /// Each bond's main board, where the exchange's own rows gave its terms.
    pub(crate) boards: BTreeMap<String, String>,
    /// The earliest trading day of those rows.
    #[serde(skip)]
    pub(crate) listed_on: Option<NaiveDate>,
    /// With the rates and the calendar.
    #[serde(with = "WholeSettings")]
    pub(crate) settings: Settings,
    pub(in crate::run) curves: Curves,
    pub(in crate::run) bases: BTreeMap<NaiveDate, Issues>,
    pub(in crate::run) published: BTreeMap<NaiveDate, Curve>,
    pub(in crate::run) reference: ProductReference,
    pub(in crate::run) topics: Topics,
    /// Whether the first day leaves the closes in the output folder alone.
    #[serde(skip)]
    pub(in crate::run) is_fresh: bool,
}

impl Facts {
    pub(crate) fn open(stored: &StoredFacts) -> Result<Self> {
        Ok(Self { bonds: stored.bonds()?, is_fresh: stored.is_fresh, ..stored.rest.open()? })
    }

    /// As the first facts of a journal that has closed the days up to `last_closed`.
    pub(crate) fn store(&self, last_closed: Option<NaiveDate>) -> StoredFacts {
        let is_new = |closed: &NaiveDate| {
            self.curves.given.as_ref().is_some_and(|given| given.date.is_none_or(|date| date >= *closed))
        };
        StoredFacts {
            terms: Squeezed::new(&self.bonds),
            rest: Squeezed::new(self),
            curve_after: last_closed.filter(is_new),
            is_fresh: self.is_fresh,
            waits: false,
            close: None,
            believed: None,
        }
    }

    /// As the facts that follow `before`, once the days up to `last_opened` have opened. It comes with
    /// the names of what has changed.
    pub(crate) fn store_after(
        mut self,
        before: &StoredFacts,
        last_opened: Option<NaiveDate>,
    ) -> Result<(StoredFacts, Vec<&'static str>)> {
        let old = Self::open(before)?;
        if self.settings.index.cbonds.enabled || self.settings.index.ccil.enabled {
            self.keep_bonds_of(&old);
        }
        let stored = StoredFacts { is_fresh: before.is_fresh, ..self.store(None) };
        // What is not stored cannot count as a change.
        let new = Self::open(&stored)?;
        let curve_after = if new.curves.starts_as(&old.curves) { before.curve_after } else { last_opened };
        Ok((StoredFacts { curve_after, ..stored }, new.changes_from(&old)))
    }

    /// An index's lists may hold a bond for a month, and a close fails without its terms.
    fn keep_bonds_of(&mut self, old: &Self) {
        let is_gone = |bond: &&Bond| self.bonds.binary_search_by_key(&bond.symbol(), Bond::symbol).is_err();
        let gone = Vec::from_iter(old.bonds.iter().filter(is_gone).cloned());
        self.bonds.extend(gone);
        self.bonds.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        self.reference = laid_over(&self.reference, &old.reference);
    }

    fn changes_from(&self, old: &Self) -> Vec<&'static str> {
        let (settings, was) = (&self.settings, &old.settings);
        let has_other_terms = (&self.bonds, &self.boards) != (&old.bonds, &old.boards);
        let has_other_settings = keys_of(settings) != keys_of(was) || settings.anchor != was.anchor;
        let parts = [
            (
                "terms",
                has_other_terms || !has_other_settings && self.reference.profiles != old.reference.profiles,
            ),
            ("rates", settings.fx != was.fx),
            ("calendar", settings.calendar != was.calendar),
            ("base", self.bases != old.bases),
            ("curve", self.curves != old.curves),
            ("published curves", self.published != old.published),
            ("stop list", self.reference.stops != old.reference.stops),
            ("settings", has_other_settings),
            ("topics", self.topics != old.topics),
        ];
        parts.into_iter().filter_map(|(name, has_changed)| has_changed.then_some(name)).collect()
    }

    /// For a day that is about to open.
    pub(in crate::run) fn renew(&self, ledger: &mut Ledger) {
        (ledger.published, ledger.reference) = (self.published.clone(), self.reference.clone());
        ledger.given = self.curves.given.as_ref().and_then(|state| Some((state.date?, state.curve)));
    }

    /// For the open day, whose bonds stay though these facts may lack them.
    pub(in crate::run) fn amend(&self, ledger: &mut Ledger) {
        ledger.published.clone_from(&self.published);
        if self.settings.has_quotes_or_indices() {
            ledger.reference = laid_over(&self.reference, &ledger.reference);
        }
    }

    /// For a run of books and liquidity alone.
    pub(super) fn drop_curve(&mut self) {
        self.settings = Settings { anchor: None, ..self.settings.clone().without_curve() };
        self.curves = Curves { snapshot: self.curves.snapshot.take(), ..Curves::default() };
    }
}

/// What a file of settings can say.
pub(super) fn keys_of(settings: &Settings) -> Settings {
    Settings { fx: Default::default(), calendar: Calendar::weekdays(), anchor: None, ..settings.clone() }
}

/// `new`, with the profiles of the bonds that only `old` has.
fn laid_over(new: &ProductReference, old: &ProductReference) -> ProductReference {
    let mut whole = ProductReference { profiles: old.profiles.clone(), stops: Vec::new() };
    whole.profiles.extend(new.profiles.clone());
    whole.stops = stops_in(&whole, new);
    whole
}

/// The stops of `from`, each naming its bond by its place in `to`.
pub(super) fn stops_in(to: &ProductReference, from: &ProductReference) -> Vec<Stop> {
    let moved = |stop: &Stop| {
        let Some(place) = stop.bond else { return Some(stop.clone()) };
        let symbol = from.profiles.keys().nth(place)?;
        Some(Stop { bond: Some(to.profiles.keys().position(|other| other == symbol)?), ..stop.clone() })
    };
    from.stops.iter().filter_map(moved).collect()
}
