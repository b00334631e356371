//! What corrected terms do to the open day.

use std::collections::BTreeSet;

use super::Day;
use crate::bond::{Bond, stale_terms_warning};
use crate::book::Change;
use crate::curve::Bounds;
use crate::engine::listing::Listing;
use crate::engine::registry::Registry;
use crate::engine::{Settings, Update};
use crate::event::{Instrument, Timestamp};

impl Day {
    /// `registry` has new terms for the `changed` symbols.
    pub(in crate::engine) fn amend(
        &mut self,
        settings: &Settings,
        registry: &Registry,
        changed: &BTreeSet<&str>,
        now: Timestamp,
        on_update: &mut impl FnMut(Update),
    ) {
        if let Some(prices) = &mut self.prices {
            prices.terms = registry.histories();
        }
        self.stale_terms = stale_terms_warning(registry.terms.values(), self.date, self.settlement);
        for &symbol in changed {
            let terms = registry.terms.get(symbol);
            match registry.find(symbol).filter(|&instrument| self.bond(instrument).is_some()) {
                Some(instrument) => {
                    terms.into_iter().for_each(|terms| self.relist(settings, instrument, terms))
                }
                None => self.relist_silent(settings, symbol, terms),
            }
        }
        let has_restarted = self.amend_base(settings, registry, changed);
        for instrument in self.by_symbol() {
            let is_due = self.bond(instrument).is_some_and(|bond| {
                !bond.in_transaction
                    && (changed.contains(bond.symbol()) || has_restarted && bond.base.is_some())
            });
            if is_due {
                self.end_transaction(now, instrument, &mut (), on_update);
            }
        }
        self.publish_curve(now, on_update);
    }

    fn relist(&mut self, settings: &Settings, instrument: Instrument, terms: &Bond) {
        let Some(bond) = &mut self.bonds[instrument.index()] else { return };
        let old_face = bond.face();
        bond.relist(settings, terms, self.settlement);
        let (Some(prices), Some(old), Some(new)) = (&mut self.prices, old_face, bond.face()) else { return };
        for (_, _, face_amount) in prices.trades.iter_mut().filter(|trade| trade.0 == instrument) {
            *face_amount *= new / old;
        }
    }

    fn relist_silent(&mut self, settings: &Settings, symbol: &str, terms: Option<&Bond>) {
        match terms.filter(|terms| terms.is_in_issue(self.date)) {
            None => self.silent.remove(symbol),
            terms => {
                self.silent.insert(symbol.to_owned(), Listing::new(settings, symbol, terms, self.settlement))
            }
        };
    }

    /// True if the curve has started again, and so needs each issue's orders.
    fn amend_base(&mut self, settings: &Settings, registry: &Registry, changed: &BTreeSet<&str>) -> bool {
        let Some(base) = &mut self.base else { return false };
        if !base.amend(settings, &registry.terms, changed, (self.date, self.settlement), &mut self.warnings) {
            return false;
        }
        for (number, bond) in (0..).zip(&mut self.bonds) {
            let Some(bond) = bond else { continue };
            let mut bounds = Bounds::new(&settings.curve);
            bounds.note(Change::Many);
            bond.base = base.join(bond.symbol(), Instrument(number)).map(|at| (at, bounds));
        }
        true
    }
}
