//! The open day as it stands, for those who watch it. Looking changes no result.

use chrono::NaiveDate;

use super::{BondResult, Engine};
use crate::curve::{Curve, IssueState, IssueValue};
use crate::event::{Instrument, Price, Qty, Side, Timestamp};
use crate::liquidity::ratio_of_book;

/// One bond now.
#[derive(Debug)]
pub(crate) struct BondNow {
    /// Its day so far, without scores.
    pub(crate) day: BondResult,
    /// `None` while the book is not sound.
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
    /// The latest time of any event.
    pub(crate) fn now(&self) -> Option<Timestamp> {
        (self.now > Timestamp::MIN).then_some(self.now)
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

    /// `None` before the bond's first event of the day, and inside one of its transactions. It
    /// walks the book, and borrows mutably only to fill the cache of yields.
    pub(crate) fn bond_now(&mut self, instrument: Instrument, depth: usize) -> Option<BondNow> {
        let bond = self.day.as_mut()?.bonds.get_mut(instrument.index())?.as_deref_mut()?;
        if bond.in_transaction {
            return None;
        }
        let (day, book, yields) = (bond.result_so_far(), &bond.book, &mut bond.yields);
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
        let yields = yields.as_mut().filter(|_| bond.is_sound && day.l_max.is_some());
        let l = yields.map(|yields| ratio_of_book(&self.settings.liquidity, book, yields));
        Some(BondNow { day, l, is_sound: bond.is_sound, in_base: bond.base.is_some(), sides })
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
