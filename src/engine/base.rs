//! The calculation base during one day: it feeds the curve from the books, and closes it.

#[cfg(feature = "files")]
mod amend;

use std::collections::BTreeMap;
use std::hint::select_unpredictable;

use chrono::NaiveDate;

use serde::{Deserialize, Serialize};

use super::bond_day::BondDay;
use super::opening::Opening;
use super::{CurveResult, Settings};
use crate::bond::{Bond, BondKind, Status, Unpriced};
use crate::curve::{
    Anchor, Curve, CurveState, IssueState, IssueValue, Issues, Member, Method, Quote, StartReport, Tracker,
};
use crate::event::{Instrument, NANOS_PER_SECOND, Price, Qty, Side, Timestamp};

#[cfg(all(test, feature = "files"))]
mod plain_tests;

const PATH_STEP_NS: i64 = 60 * NANOS_PER_SECOND;
/// A point a minute for a long weekend and the day after it.
const PATH_POINTS: usize = 4 * 24 * 60;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Base {
    pub(super) tracker: Tracker,
    pub(super) issues: Vec<Issue>,
    /// For each issue, when one of its levels next comes of age.
    of_age: Vec<Timestamp>,
    /// No later than the first of those.
    pub(super) next_of_age: Timestamp,
    min_trade: Qty,
    /// Whether the parameters may have changed since [`Self::take_change`].
    pub(super) is_touched: bool,
    published: Option<Curve>,
    pub(super) updated: Option<Timestamp>,
    path: Vec<(Timestamp, Curve)>,
    opening: Option<Curve>,
    anchor: Anchor,
    method: Method,
    /// Issues whose terms are missing today. They stay in the base for a day that has them.
    absent: Issues,
    takes_all_eligible: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Issue {
    pub(super) bond: Bond,
    pub(super) state: IssueState,
    pub(super) instrument: Option<Instrument>,
    last_trade: Option<Price>,
    /// A trade has moved the curve, and the orders have not been processed since.
    awaits_orders: bool,
    updated: Option<Timestamp>,
}

impl Base {
    pub(super) fn new(
        settings: &Settings,
        opening: Opening,
        terms: &BTreeMap<String, Bond>,
        (date, settlement): (NaiveDate, NaiveDate),
        warnings: &mut Vec<String>,
    ) -> Self {
        warnings.extend(opening.warnings);
        warnings.extend(opening.curve.and_then(|curve| settings.curve.tau_warning(&curve)));
        let (mut members, mut absent) = (Vec::new(), BTreeMap::new());
        for (symbol, state) in opening.base {
            if terms.get(&symbol).is_some_and(|bond| bond.status == Status::Defaulted) {
                warnings.push(format!("{symbol} is in default, and leaves the curve"));
                continue;
            }
            let bond = terms.get(&symbol).filter(|bond| bond.kind == BondKind::Fixed);
            match bond.map(|bond| {
                bond.check_priced(settlement).and(bond.cash_flows(date)).map(|flows| (bond, flows))
            }) {
                Some(Ok((bond, flows))) => members.push((bond.clone(), Member { flows, state })),
                Some(Err(Unpriced::Redeemed)) => {}
                Some(Err(_)) | None => drop(absent.insert(symbol, state)),
            }
        }
        if !absent.is_empty() {
            let symbols = absent.keys().map(String::as_str).collect::<Vec<_>>().join(", ");
            warnings.push(format!("left out of the curve for want of fixed-coupon terms: {symbols}"));
        }
        members.sort_by_key(|(bond, _)| bond.maturity);
        let (bonds, members): (Vec<Bond>, Vec<Member>) = members.into_iter().unzip();
        let issues = bonds.into_iter().zip(&members).map(|(bond, member)| Issue {
            bond,
            state: member.state,
            instrument: None,
            last_trade: None,
            awaits_orders: false,
            updated: None,
        });
        let anchor = opening.anchor.at_open(opening.curve.is_some());
        Self {
            tracker: Tracker::new(&settings.curve, anchor, opening.curve, &members),
            issues: issues.collect(),
            of_age: vec![Timestamp::MAX; members.len()],
            next_of_age: Timestamp::MAX,
            min_trade: Qty(settings.curve.min_trade),
            is_touched: false,
            published: opening.curve,
            updated: None,
            path: Vec::with_capacity(PATH_POINTS),
            opening: opening.curve,
            anchor: opening.anchor,
            method: settings.curve.method,
            takes_all_eligible: opening.takes_all_eligible,
            absent,
        }
    }

    pub(super) fn curve(&self) -> Option<Curve> {
        self.tracker.curve()
    }

    /// The place of a bond in the base, if it has one. Its events will come as `instrument`.
    pub(super) fn join(&mut self, symbol: &str, instrument: Instrument) -> Option<usize> {
        let at = self.issues.iter().position(|issue| issue.bond.symbol == symbol)?;
        self.issues[at].instrument = Some(instrument);
        Some(at)
    }

    pub(super) fn trade(&mut self, now: Timestamp, bond: &mut BondDay, price: Price, qty: Qty) {
        let (Some((at, _)), Some(yields)) = (&bond.base, &mut bond.yields) else { return };
        let issue = &mut self.issues[*at];
        (issue.last_trade, issue.updated, issue.awaits_orders) = (Some(price), Some(now), true);
        if qty >= self.min_trade {
            self.tracker.trade(now, *at, yields.yield_pct(price));
        }
    }

    /// A trade that the curve already holds, as a fresher source has told of its time.
    pub(super) fn note_late_trade(&mut self, bond: &BondDay, price: Price) {
        if let Some((at, _)) = bond.base {
            self.issues[at].last_trade = Some(price);
        }
    }

    /// Puts the curve at `curve`, where it stays until the market moves.
    pub(super) fn place(&mut self, now: Timestamp, curve: Curve) {
        self.tracker.adopt(now, curve);
        self.updated = Some(now);
    }

    /// Processes the orders of a bond that is between transactions, if anything calls for it.
    #[inline(always)]
    pub(super) fn process_orders_if_due(&mut self, now: Timestamp, bond: &mut BondDay) {
        if let Some((at, bounds)) = &bond.base
            && self.issues[*at].awaits_orders | bounds.is_stale() | (bounds.next_of_age() <= now)
        {
            self.process_orders(now, bond);
        }
    }

    #[inline(never)]
    fn process_orders(&mut self, now: Timestamp, bond: &mut BondDay) {
        let (Some((at, bounds)), Some(yields)) = (&mut bond.base, &mut bond.yields) else { return };
        let issue = &mut self.issues[*at];
        let mut is_due = std::mem::take(&mut issue.awaits_orders) | bounds.has_event();
        if bounds.is_stale() || bounds.next_of_age() <= now {
            if bounds.update(now, bond.is_sound.then_some(&bond.book)) {
                issue.updated = Some(now);
                let yields_pct = bounds.prices().map(|price| price.map(|price| yields.yield_pct(price)));
                is_due |= self.tracker.set_bounds(now, *at, yields_pct);
            }
            self.of_age[*at] = bounds.next_of_age();
            self.next_of_age = self.next_of_age.min(bounds.next_of_age());
        }
        if is_due {
            self.tracker.recalculate(now);
            (self.is_touched, self.updated) = (true, Some(now));
        }
    }

    /// The next issue with a level that has come of age by `now`, and when it did.
    pub(super) fn pop_of_age(&mut self, now: Timestamp) -> Option<(Timestamp, Instrument)> {
        if self.next_of_age > now {
            return None;
        }
        // One pass finds the second too, which most often spares the next call its own.
        let (mut at, mut first, mut second) = (0, i64::MAX, i64::MAX);
        for (issue, &Timestamp(time)) in self.of_age.iter().enumerate() {
            at = select_unpredictable(time < first, issue, at);
            (first, second) = (first.min(time), second.min(first.max(time)));
        }
        if first > now.0 {
            self.next_of_age = Timestamp(first);
            return None;
        }
        (self.of_age[at], self.next_of_age) = (Timestamp::MAX, Timestamp(second));
        Some((Timestamp(first), self.issues[at].instrument?))
    }

    /// The curve, if it has changed since this was last called.
    pub(super) fn take_change(&mut self) -> Option<Curve> {
        self.is_touched = false;
        let curve = self.tracker.curve().filter(|&curve| Some(curve) != self.published)?;
        self.published = Some(curve);
        let point = (self.updated?, curve);
        let is_full = self.path.len() == PATH_POINTS;
        match self.path.last_mut() {
            Some(last) if is_full || last.0.0 / PATH_STEP_NS == point.0.0 / PATH_STEP_NS => *last = point,
            _ => self.path.push(point),
        }
        Some(curve)
    }

    /// The last recalculation of the day.
    pub(super) fn finish(&mut self) {
        if let Some(updated) = self.updated {
            self.tracker.close(updated);
        }
    }

    /// Why there is no curve, or why it is not the starting one's successor.
    fn start_warning(&self) -> Option<String> {
        let StartReport { is_set_aside, left_out } = self.tracker.start_report();
        let start = if is_set_aside { "the starting curve is far from the market" } else { "none was given" };
        let symbols =
            Vec::from_iter(left_out.iter().map(|&at| self.issues[at].bond.symbol.as_str())).join(", ");
        match self.tracker.curve() {
            Some(_) => is_set_aside.then(|| format!("{start}, and was set aside for a fit to today's bonds")),
            None if left_out.is_empty() => {
                Some(format!("no curve: {start}, and too few government bonds were quoted to fit one"))
            }
            None => Some(format!(
                "no curve: {start}, and too few government bonds agree to fit one; these are far from the rest: {symbols}"
            )),
        }
    }

    /// The closing curve, and the state that the next day starts from.
    pub(super) fn into_result<'a>(
        self,
        now: Timestamp,
        (date, settlement): (NaiveDate, NaiveDate),
        bond_of: impl Fn(Instrument) -> Option<&'a BondDay>,
        warnings: &mut Vec<String>,
    ) -> Option<(CurveResult, CurveState)> {
        warnings.extend(self.start_warning());
        let curve = self.tracker.curve()?;
        if self.updated.is_none() {
            warnings.push(
                "the curve is the starting one: nothing qualified to move it before its close".to_owned(),
            );
        }
        let mut state = CurveState {
            date: Some(date),
            issues: self.absent,
            takes_all_eligible: self.takes_all_eligible,
            ..CurveState::new(curve)
        };
        let mut values = Vec::new();
        for (at, issue) in self.issues.iter().enumerate() {
            let symbol = &issue.bond.symbol;
            let closing = IssueState { correction_pct: Some(self.tracker.correction_pct(at)), ..issue.state };
            state.issues.insert(symbol.clone(), closing);
            let bond = issue.instrument.and_then(&bond_of);
            values.extend(
                IssueValue::new(&curve, &issue.bond, closing, date, settlement)
                    .map(|value| issue.quoted(value, bond)),
            );
            if let outliers @ 1.. = self.tracker.outliers(at) {
                warnings.push(format!(
                    "{symbol}: trades or quotes held back from the curve as outliers: {outliers}"
                ));
            }
        }
        values.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        let time = self.updated.unwrap_or(now);
        let mut path = self.path;
        if path.last() != Some(&(time, curve)) {
            path.push((time, curve));
        }
        Some((
            CurveResult {
                curve,
                time,
                anchor: self.anchor,
                method: self.method,
                opening: self.opening,
                issues: values,
                path,
            },
            state,
        ))
    }
}

impl Issue {
    /// `value` with the bond's last prices.
    pub(super) fn quoted(&self, value: IssueValue, bond: Option<&BondDay>) -> IssueValue {
        let quote = |price: Option<Price>| Quote::new(price?, bond?.yields.as_ref()?.flows());
        let best = |side: Side| bond.filter(|bond| bond.is_sound)?.book.best(side);
        let (bid, ask) = (quote(best(Side::Buy)), quote(best(Side::Sell)));
        IssueValue { updated: self.updated, bid, ask, last_trade: quote(self.last_trade), ..value }
    }
}
