//! How much each issue has traded: what a review of the calculation base goes by (3.3.2 to 3.3.4).

use std::collections::BTreeMap;
use std::ops::Range;

use chrono::{Datelike, Months, NaiveDate};
use serde::{Deserialize, Serialize};

use super::BP_PER_PCT;
use crate::bond::Bond;
use crate::event::Qty;

/// A class of sizes is a float's exponent and four bits of its mantissa. So sizes up to 32 each
/// have their own, and no class is more than 6% wide.
const CLASS_SHIFT: u32 = 48;
const CLASSES: usize = 16 * 41;
/// A review looks back over three whole months, during a fourth.
const MONTHS_KEPT: u32 = 3;

/// An issue's trading over the three months, after its largest trades are dropped.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Activity {
    pub(crate) trades: u64,
    /// In face amount.
    pub(crate) volume: f64,
    /// The root mean square of the changes between successive trades' yields.
    pub(crate) rms_change_bp: Option<f64>,
}

fn trimmed_count(trades: u64, trim_pct: f64) -> u64 {
    (trades as f64 * trim_pct.min(100.0) / 100.0).floor() as u64
}

impl Activity {
    /// From every trade's face amount and yield, in order of time.
    pub(crate) fn of_trades(trades: &[(f64, Option<f64>)], trim_pct: f64) -> Self {
        let mut kept: Vec<usize> = (0..trades.len()).collect();
        kept.sort_by(|&a, &b| trades[a].0.total_cmp(&trades[b].0));
        kept.truncate(trades.len() - trimmed_count(trades.len() as u64, trim_pct) as usize);
        kept.sort_unstable();
        let mut changes = Changes::default();
        kept.iter().filter_map(|&at| trades[at].1).fold(None, |last, yield_pct| changes.add(last, yield_pct));
        let volume = kept.iter().fold(0.0, |volume, &at| volume + trades[at].0);
        Self { trades: kept.len() as u64, volume, rms_change_bp: changes.rms_bp() }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Changes {
    count: u64,
    squares_bp: f64,
}

impl Changes {
    /// Gives the yield to compare the next one with.
    #[inline]
    fn add(&mut self, last_pct: Option<f64>, yield_pct: f64) -> Option<f64> {
        let square_bp = last_pct.map(|last_pct| (BP_PER_PCT * (yield_pct - last_pct)).powi(2));
        if let Some(square_bp) = square_bp.filter(|square_bp| square_bp.is_finite()) {
            self.count += 1;
            self.squares_bp += square_bp;
        }
        Some(yield_pct)
    }

    fn rms_bp(self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares_bp / self.count as f64).sqrt())
    }
}

/// One issue's trades of one day, in fixed memory.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct TradeCounter {
    /// Trades and bonds, by class of size.
    classes: Vec<(u64, u64)>,
    changes: Changes,
    last_yield_pct: Option<f64>,
}

impl TradeCounter {
    pub(crate) fn new() -> Self {
        Self { classes: vec![(0, 0); CLASSES], changes: Changes::default(), last_yield_pct: None }
    }

    #[inline]
    pub(crate) fn count(&mut self, qty: Qty, yield_pct: f64) {
        let class = ((qty.0.max(1) as f64).to_bits() - 1f64.to_bits()) >> CLASS_SHIFT;
        let (trades, bonds) = &mut self.classes[(class as usize).min(CLASSES - 1)];
        (*trades, *bonds) = (*trades + 1, bonds.saturating_add(qty.0));
        self.last_yield_pct = self.changes.add(self.last_yield_pct, yield_pct);
    }

    pub(crate) fn summary(&self) -> TradeSummary {
        let classes = (0..).zip(self.classes.iter().copied()).filter(|&(_, (trades, _))| trades > 0);
        TradeSummary { classes: classes.collect(), changes: self.changes }
    }
}

/// One issue's trades of any number of days.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TradeSummary {
    classes: BTreeMap<u16, (u64, u64)>,
    changes: Changes,
}

impl TradeSummary {
    fn absorb(&mut self, other: &Self) {
        for (&class, &(trades, bonds)) in &other.classes {
            let total = self.classes.entry(class).or_default();
            *total = (total.0.saturating_add(trades), total.1.saturating_add(bonds));
        }
        self.changes.count = self.changes.count.saturating_add(other.changes.count);
        self.changes.squares_bp += other.changes.squares_bp;
    }

    /// Where the trim ends inside a class, the trades that it drops there are of the mean size.
    fn activity(&self, face: f64, trim_pct: f64) -> Activity {
        let all = self.classes.values().fold(0, |all: u64, &(trades, _)| all.saturating_add(trades));
        let trades = all - trimmed_count(all, trim_pct).min(all);
        let (mut left, mut bonds) = (trades, 0.0);
        for &(in_class, class_bonds) in self.classes.values().filter(|&&(in_class, _)| in_class > 0) {
            let kept = left.min(in_class);
            bonds += class_bonds as f64 * kept as f64 / in_class as f64;
            left -= kept;
        }
        Activity { trades, volume: bonds * face, rms_change_bp: self.changes.rms_bp() }
    }
}

/// The trades of the last closes, by the first day of their month.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct TradeLog(BTreeMap<NaiveDate, Month>);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Month {
    days: u32,
    issues: BTreeMap<String, TradeSummary>,
}

/// The three months before that of `date` (3.3.3).
pub(crate) fn retrospective(date: NaiveDate) -> Range<NaiveDate> {
    let first = date.with_day(1).unwrap_or(date);
    first.checked_sub_months(Months::new(MONTHS_KEPT)).unwrap_or(first)..first
}

impl TradeLog {
    pub(crate) fn add_day<'a>(
        &mut self,
        date: NaiveDate,
        issues: impl Iterator<Item = (&'a str, &'a TradeSummary)>,
    ) {
        let period = retrospective(date);
        self.0.retain(|&month, _| month >= period.start);
        let month = self.0.entry(period.end).or_default();
        month.days = month.days.saturating_add(1);
        issues.for_each(|(symbol, day)| month.issues.entry(symbol.to_owned()).or_default().absorb(day));
    }

    /// The number of closed days in the months before that of `date`, and each issue's trading in them.
    pub(crate) fn before(
        &self,
        date: NaiveDate,
        bonds: &BTreeMap<String, Bond>,
        trim_pct: f64,
    ) -> (u32, BTreeMap<String, Activity>) {
        let mut total = Month::default();
        for month in self.0.range(retrospective(date)).map(|(_, month)| month) {
            total.days = total.days.saturating_add(month.days);
            month
                .issues
                .iter()
                .for_each(|(symbol, more)| total.issues.entry(symbol.clone()).or_default().absorb(more));
        }
        let last_day = retrospective(date).end.pred_opt().unwrap_or(date);
        let activities = total.issues.into_iter().map(|(symbol, summary)| {
            let face = bonds.get(&symbol).map_or(0.0, |bond| bond.face_on(last_day));
            (symbol, summary.activity(face, trim_pct))
        });
        (total.days, activities.collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn classes_of_size_give_nearly_the_exact_trim() {
        let sizes: Vec<u64> = (0..5000).map(|at| 1 + at * at % 7919 * (at % 13)).collect();
        let mut counter = TradeCounter::new();
        sizes.iter().zip(0..).for_each(|(&size, at)| counter.count(Qty(size), f64::from(at % 2) * 0.03));
        let activity = counter.summary().activity(1000.0, 5.0);

        let mut sorted = sizes;
        sorted.sort_unstable();
        let exact = 1000.0 * sorted[..4750].iter().sum::<u64>() as f64;
        assert_eq!(activity.trades, 4750);
        assert!((activity.volume / exact - 1.0).abs() < 0.002, "{} against {exact}", activity.volume);
        assert!((activity.rms_change_bp.unwrap() - 3.0).abs() < 1e-9);
    }

    #[test]
    fn a_review_in_january_looks_at_october_to_december() {
        let date = |text: &str| text.parse::<NaiveDate>().unwrap();
        let mut log = TradeLog::default();
        for day in ["2025-09-30", "2025-10-01", "2025-12-31", "2026-01-05"] {
            log.add_day(date(day), std::iter::empty());
        }
        assert_eq!(retrospective(date("2026-01-15")), date("2025-10-01")..date("2026-01-01"));
        assert_eq!(log.before(date("2026-01-15"), &BTreeMap::new(), 5.0).0, 2);
    }
}
