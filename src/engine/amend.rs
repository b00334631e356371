//! New terms, rates and settings for an engine that is running.

use std::collections::BTreeSet;

use super::{Engine, Settings, Update};
use crate::bond::Bond;
use crate::liquidity::Rates;

impl Engine {
    /// Between two days, takes these settings and bonds in place of all that it had.
    pub(crate) fn renew(&mut self, settings: Settings, bonds: &[Bond]) {
        self.settings = settings;
        self.keeps_unknown_books = bonds.is_empty();
        self.registry.forget_terms();
        bonds.iter().for_each(|bond| self.registry.describe(bond.clone()));
    }

    /// Makes these terms and rates count for the open day. A bond that is not among them keeps its own.
    pub(crate) fn amend(&mut self, bonds: &[Bond], fx: Option<Rates>, mut on_update: impl FnMut(Update)) {
        let Some(day) = &mut self.day else { return };
        if let Some(fx) = fx {
            self.settings.fx = fx;
        }
        let mut changed = BTreeSet::new();
        for bond in bonds {
            let before = self.registry.terms.get(&bond.symbol).cloned();
            self.registry.describe(bond.clone());
            if self.registry.terms.get(&bond.symbol) != before.as_ref() {
                changed.insert(bond.symbol.as_str());
            }
        }
        day.amend(&self.settings, &self.registry, &changed, self.now, &mut on_update);
    }
}
