//! The open day as it stands, for those who watch it. Looking changes no result.

use chrono::NaiveDate;

use super::bond_day::BondDay;
use super::{BondResult, Engine};
use crate::curve::{Curve, IssueState, IssueValue, Publications};
use crate::event::{Instrument, Price, Qty, Side, Timestamp};

/// One bond now.
#[derive(Debug)]
pub(crate) struct BondNow {
    /// Its day so far, without scores.
    pub(crate) day: BondResult,
    /// `None` while the book is suspect or in an auction.
    pub(crate) l: Option<f64>,
    pub(crate) is_sound: bool,
    /// Whether it is in the curve's calculation base.
    pub(crate) in_base: bool,
    /// The bids and the asks, best first.
    pub(crate) sides: [Vec<LevelNow>; 2],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelNow {
    pub(crate) price: Price,
    /// `None` in a feed that gives no sizes.
    pub(crate) qty: Option<Qty>,
    pub(crate) yield_pct: Option<f64>,
}

/// The curve now, with its calculation base valued on it.
#[derive(Debug)]
pub(crate) struct CurveNow {
    pub(crate) date: NaiveDate,
    pub(crate) time: Timestamp,
    pub(crate) curve: Curve,
    pub(crate) issues: Vec<IssueValue>,
}

impl Engine {
    /// The latest time of any event, be it the feed's or the curve route's.
    pub(crate) fn now(&self) -> Option<Timestamp> {
        (self.now > Timestamp::MIN).then_some(self.now).max(self.route.now)
    }

    /// No event before this time starts a date.
    pub(crate) fn midnight(&self) -> Timestamp {
        self.midnight
    }

    /// By instrument.
    pub(crate) fn symbols(&self) -> &[String] {
        self.registry.symbols()
    }

    pub(crate) fn last_closed(&self) -> Option<NaiveDate> {
        self.last_closed
    }

    /// Whether the open day's feed has given order sizes for any bond.
    pub(crate) fn has_sizes(&self) -> bool {
        self.day.iter().flat_map(|day| day.bonds.iter().flatten()).any(|bond| bond.has_depth)
    }

    /// Every bond's scores, were the open day to close now.
    pub(crate) fn scores_now(&self) -> Option<Vec<BondResult>> {
        Some(self.day.as_ref()?.scored(&self.settings, BondDay::liquidity))
    }

    /// `None` before the bond's first event of the day, and inside one of its transactions. It
    /// walks the book, and borrows mutably only to fill the cache of yields. `has_sizes` is from
    /// [`Self::has_sizes`].
    pub(crate) fn bond_now(
        &mut self,
        instrument: Instrument,
        depth: usize,
        has_sizes: bool,
    ) -> Option<BondNow> {
        let date = self.date()?;
        let bond = self.day.as_mut()?.bonds.get_mut(instrument.index())?.as_deref_mut()?;
        if bond.in_transaction {
            return None;
        }
        let mut day = BondResult { mark: bond.show_mark(), ..bond.liquidity(&self.settings, date) };
        day.judge_empty_book(has_sizes);
        let (book, yields) = (&bond.book, &mut bond.yields);
        let sides = Side::BOTH.map(|side| {
            let sized = book.levels(side).take(depth).map(|level| (level.price, Some(level.qty)));
            let bare = book.best(side).filter(|_| sized.len() == 0).map(|price| (price, None));
            let level = |(price, qty)| LevelNow {
                price,
                qty,
                yield_pct: yields.as_mut().map(|table| table.yield_pct(price)),
            };
            sized.chain(bare).map(level).collect()
        });
        let l = day.l_max.and_then(|_| bond.l());
        Some(BondNow { day, l, is_sound: bond.is_sound, in_base: bond.base.is_some(), sides })
    }

    /// What the open day has had of the exchange's curve, and the curve that it opened with.
    pub(crate) fn published_now(&self) -> Option<(Publications, Option<Curve>)> {
        self.day.as_ref().map(|day| (day.publications(self.now), day.route.follower.opening))
    }

    /// It solves for several yields of each issue, so it is not for every event.
    pub(crate) fn curve_now(&self) -> Option<CurveNow> {
        let day = self.day.as_ref()?;
        let Some(base) = &day.base else {
            let (closed, _) = day.closed_curve.as_ref()?;
            return Some(CurveNow {
                date: day.date,
                time: closed.time,
                curve: closed.curve,
                issues: closed.issues.clone(),
            });
        };
        let curve = base.curve()?;
        let value = |(at, issue): (usize, &super::base::Issue)| {
            let state = IssueState { correction_pct: Some(base.tracker.correction_pct(at)), ..issue.state };
            let value = IssueValue::new(&curve, &issue.bond, state, day.date, day.settlement)?;
            Some(issue.quoted(value, issue.instrument.and_then(|instrument| day.bond(instrument))))
        };
        let mut issues: Vec<IssueValue> = base.issues.iter().enumerate().filter_map(value).collect();
        issues.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        Some(CurveNow { date: day.date, time: base.updated.unwrap_or(self.now), curve, issues })
    }
}
