//! What the indices need to know of a bond beyond its terms.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Rating;
use crate::bond::{Bond, Dated};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Seniority {
    #[default]
    SeniorUnsecured,
    Secured,
    Subordinated,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Structure {
    /// Loan participation notes.
    Lpn,
    #[default]
    Global,
    /// Neither of those, but listed on an international exchange.
    Listed,
    Other,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BondClass {
    #[default]
    Regular,
    /// Issued outside the auctions, such as oil and fertiliser bonds.
    Special,
}

/// The default is an unrated, senior unsecured, global bond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Profile {
    /// By Moody's, S&P and Fitch.
    pub(crate) ratings: [Option<Rating>; 3],
    pub(crate) seniority: Seniority,
    pub(crate) structure: Structure,
    pub(crate) class: BondClass,
    /// `None` where the structure does not say.
    pub(crate) is_domestic: Option<bool>,
    /// With no such column, every bond of a table is taken for a government's.
    pub(crate) has_issuer_column: bool,
}

/// A bond with all its rows.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Issue {
    pub(crate) terms: Bond,
    pub(crate) profiles: Dated<Profile>,
}

/// The row of a bond that is in force on a day.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    pub(crate) terms: &'a Bond,
    pub(crate) profile: Profile,
}

impl Issue {
    /// `None` before the first row.
    pub(crate) fn row(&self, date: NaiveDate) -> Option<Row<'_>> {
        let terms = self.terms.row_on(date)?;
        Some(Row { terms, profile: self.profiles.on(date).copied().unwrap_or_default() })
    }
}

impl Row<'_> {
    /// The footnote to clause 2.2 of the composite quotes. Ours: where the structure does not say,
    /// the currency does.
    pub(crate) fn is_russian_domestic(&self) -> bool {
        matches!(self.terms.country.as_deref(), Some("RU" | "RUS" | "RUSSIA"))
            && self.profile.is_domestic.unwrap_or(self.terms.currency == "RUB")
    }
}

/// The bonds in order of symbol. Quotes, trades and results name a bond by its place here.
#[derive(Clone, Debug)]
pub(crate) struct Universe {
    issues: Vec<Issue>,
    places: FxHashMap<String, usize>,
}

impl Universe {
    /// Of two issues with one symbol, the later wins.
    pub(crate) fn new(issues: impl IntoIterator<Item = Issue>) -> Self {
        let by_symbol: std::collections::BTreeMap<_, _> =
            issues.into_iter().map(|issue| (issue.terms.symbol.clone(), issue)).collect();
        let places = by_symbol.keys().cloned().zip(0..).collect();
        Self { issues: by_symbol.into_values().collect(), places }
    }

    pub(crate) fn issues(&self) -> &[Issue] {
        &self.issues
    }

    pub(crate) fn find(&self, symbol: &str) -> Option<usize> {
        self.places.get(symbol).copied()
    }

    pub(crate) fn row(&self, bond: usize, date: NaiveDate) -> Option<Row<'_>> {
        self.issues[bond].row(date)
    }

    pub(crate) fn terms(&self, bond: usize) -> &Bond {
        &self.issues[bond].terms
    }

    pub(crate) fn symbol(&self, bond: usize) -> &str {
        &self.terms(bond).symbol
    }
}
