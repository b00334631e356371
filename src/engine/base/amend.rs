//! What corrected terms do to the curve of the open day. The rule is ours.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use super::Base;
use crate::bond::{Bond, BondKind};
use crate::curve::{IssueState, Issues};
use crate::engine::Settings;
use crate::engine::opening::Opening;

impl Base {
    /// Takes the new terms of the `changed` symbols. If an issue's payments are other than they were,
    /// the curve starts again from its present parameters and corrections, and this is true.
    pub(in crate::engine) fn amend(
        &mut self,
        settings: &Settings,
        terms: &BTreeMap<String, Bond>,
        changed: &BTreeSet<&str>,
        dates @ (date, settlement): (NaiveDate, NaiveDate),
        warnings: &mut Vec<String>,
    ) -> bool {
        let payments = |bond: &Bond| {
            let flows = bond.cash_flows(date).ok().zip(bond.cash_flows(settlement).ok());
            flows.filter(|_| bond.kind == BondKind::Fixed)
        };
        let mut repriced = Vec::new();
        for (symbol, new) in changed.iter().filter_map(|&symbol| Some((symbol, terms.get(symbol)?))) {
            let is_repriced = match self.issues.iter_mut().find(|issue| issue.bond.symbol == symbol) {
                Some(issue) => payments(&std::mem::replace(&mut issue.bond, new.clone())) != payments(new),
                None => self.absent.contains_key(symbol) && payments(new).is_some(),
            };
            repriced.extend(is_repriced.then_some(symbol));
        }
        if repriced.is_empty() {
            return false;
        }
        let mut said =
            vec![format!("the curve went on with new terms within the day: {}", repriced.join(", "))];
        let opening = Opening {
            anchor: self.anchor,
            curve: self.curve(),
            base: self.present_issues(&repriced),
            takes_all_eligible: self.takes_all_eligible,
            warnings: Vec::new(),
        };
        let old = std::mem::replace(self, Self::new(settings, opening, terms, dates, &mut said));
        self.go_on_from(old);
        said.retain(|warning| !warnings.contains(warning));
        warnings.extend(said);
        true
    }

    /// What the day has made of a repriced issue's correction rests on its old terms, and is dropped.
    fn present_issues(&self, repriced: &[&str]) -> Issues {
        let mut issues = self.absent.clone();
        for (at, issue) in self.issues.iter().enumerate() {
            let is_kept = self.curve().is_some() && !repriced.contains(&issue.bond.symbol.as_str());
            let correction_pct =
                is_kept.then(|| self.tracker.correction_pct(at)).or(issue.state.correction_pct);
            issues.insert(issue.bond.symbol.clone(), IssueState { correction_pct, ..issue.state });
        }
        issues
    }

    /// Takes over what the close tells of the day so far.
    fn go_on_from(&mut self, old: Self) {
        for issue in &mut self.issues {
            if let Some(old) = old.issues.iter().find(|old| old.bond.symbol == issue.bond.symbol) {
                (issue.last_trade, issue.updated) = (old.last_trade, old.updated);
            }
        }
        (self.published, self.updated) = (old.published, old.updated);
        (self.path, self.opening) = (old.path, old.opening);
    }
}
