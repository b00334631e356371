//! What the indices need to know of a bond beyond its terms.

use chrono::NaiveDate;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::Rating;
use crate::bond::Bond;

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

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum BondClass {
    #[default]
    Regular,
    /// Issued outside the auctions, such as oil and fertiliser bonds.
    Special,
}

/// The default is an unrated, senior unsecured, global bond that was placed long ago.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Profile {
    pub(crate) placement: Option<NaiveDate>,
    /// By Moody's, S&P and Fitch.
    pub(crate) ratings: [Option<Rating>; 3],
    pub(crate) seniority: Seniority,
    pub(crate) structure: Structure,
    pub(crate) class: BondClass,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Issue {
    pub(crate) terms: Bond,
    pub(crate) profile: Profile,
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

    pub(crate) fn terms(&self, bond: usize) -> &Bond {
        &self.issues[bond].terms
    }

    pub(crate) fn symbol(&self, bond: usize) -> &str {
        &self.terms(bond).symbol
    }
}
