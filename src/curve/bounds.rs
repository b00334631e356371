//! The qualifying bid and ask of one issue (5.5, 5.6).

use serde::{Deserialize, Serialize};

use super::{BP_PER_PCT, CurveSettings, Method};
use crate::book::{Book, Change};
use crate::event::{Price, Qty, Side, Timestamp, seconds_to_ns};

/// The yields of the qualifying ask and bid, in basis points (5.7). An absent bound is an infinite one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct YieldBounds(pub(super) [f64; 2]);

impl YieldBounds {
    pub(super) const NONE: Self = Self([f64::NEG_INFINITY, f64::INFINITY]);

    #[inline]
    pub(super) fn new([bid_pct, ask_pct]: [Option<f64>; 2]) -> Self {
        let floor = ask_pct.map_or(Self::NONE.0[0], |ask_pct| ask_pct * BP_PER_PCT);
        Self([floor, bid_pct.map_or(Self::NONE.0[1], |bid_pct| bid_pct * BP_PER_PCT)])
    }

    #[inline]
    pub(super) fn spread_bp(self) -> f64 {
        self.0[1] - self.0[0]
    }

    /// `None` unless there are both bounds, at most `widest_bp` apart.
    #[inline]
    pub(super) fn middle_bp(self, widest_bp: f64) -> Option<f64> {
        (self.spread_bp() <= widest_bp).then_some((self.0[0] + self.0[1]) / 2.0)
    }

    #[inline]
    pub(super) fn nearest_bp(self, yield_bp: f64) -> f64 {
        yield_bp.max(self.0[0]).min(self.0[1])
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Bounds {
    min_size: Qty,
    min_age_ns: i64,
    /// By [`Side`].
    prices: [Option<Price>; 2],
    /// The rank of each price. A level that ranks lower cannot matter.
    ranks: [i64; 2],
    /// No later than when a better level, large enough already, comes of age.
    next_of_age: [Timestamp; 2],
    is_stale: [bool; 2],
    /// Every change of the book makes them stale, since it sets off a recalculation (5.2).
    heeds_every_order: bool,
}

impl Bounds {
    pub(crate) fn new(settings: &CurveSettings) -> Self {
        Self {
            min_size: Qty(settings.min_size.max(1)),
            min_age_ns: seconds_to_ns(settings.min_age_s.get()),
            prices: [None; 2],
            ranks: [i64::MIN; 2],
            next_of_age: [Timestamp::MAX; 2],
            is_stale: [false; 2],
            heeds_every_order: settings.method == Method::Plain,
        }
    }

    /// The bid, then the ask.
    pub(crate) fn prices(&self) -> [Option<Price>; 2] {
        self.prices
    }

    #[inline]
    pub(crate) fn next_of_age(&self) -> Timestamp {
        self.next_of_age[0].min(self.next_of_age[1])
    }

    #[inline]
    pub(crate) fn is_stale(&self) -> bool {
        self.is_stale[0] | self.is_stale[1]
    }

    /// Whether an order has come or gone that calls for a recalculation, even with the same bounds.
    #[inline]
    pub(crate) fn has_event(&self) -> bool {
        self.heeds_every_order & self.is_stale()
    }

    #[inline(always)]
    pub(crate) fn note(&mut self, change: Change) {
        match change {
            Change::None => {}
            Change::One(resize) => {
                let side = resize.side as usize;
                let (was_large, is_large) = (resize.before >= self.min_size, resize.after >= self.min_size);
                let rank = resize.side.rank(resize.price);
                let matters = if resize.after > resize.before {
                    // A new level comes of age no sooner than one that is waited for, and is found then.
                    let can_wait = (resize.before == Qty(0)) & (self.next_of_age[side] != Timestamp::MAX);
                    !was_large & is_large & (rank >= self.ranks[side]) & !can_wait
                } else {
                    // Any better level is too young, so its going changes nothing.
                    was_large & !is_large & (rank == self.ranks[side])
                };
                self.is_stale[side] |= matters | self.heeds_every_order;
            }
            Change::Many => self.is_stale = [true; 2],
        }
    }

    /// Brings the bounds up to `now`, and says whether they changed. A book that is not sound
    /// is `None`, and gives no bounds.
    #[inline]
    pub(crate) fn update(&mut self, now: Timestamp, book: Option<&Book>) -> bool {
        let mut changed = false;
        for side in Side::BOTH {
            let at = side as usize;
            if self.is_stale[at] || self.next_of_age[at] <= now {
                let (price, next_of_age) =
                    book.map_or((None, Timestamp::MAX), |book| self.qualify(now, book, side));
                changed |= price != self.prices[at];
                self.prices[at] = price;
                self.ranks[at] = price.map_or(i64::MIN, |price| side.rank(price));
                self.next_of_age[at] = next_of_age;
                self.is_stale[at] = false;
            }
        }
        changed
    }

    #[inline]
    fn qualify(&self, now: Timestamp, book: &Book, side: Side) -> (Option<Price>, Timestamp) {
        let mut next_of_age = Timestamp::MAX;
        for level in book.levels_from(side, self.min_size) {
            let of_age = level.since.plus_ns(self.min_age_ns);
            if of_age <= now {
                return (Some(level.price), next_of_age);
            }
            next_of_age = next_of_age.min(of_age);
        }
        // A feed without sizes or ages is taken at its word.
        (book.unsized_best(side), next_of_age)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;
    use crate::event::Action;

    #[test]
    fn bounds_that_are_updated_only_when_due_are_the_best_levels_that_qualify() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for min_age_ns in [0, 7, 60] {
            let mut bounds = Bounds {
                min_size: Qty(3),
                min_age_ns,
                prices: [None; 2],
                ranks: [i64::MIN; 2],
                next_of_age: [Timestamp::MAX; 2],
                is_stale: [false; 2],
                heeds_every_order: false,
            };
            let (mut book, mut now) = (Book::default(), Timestamp(0));
            for _ in 0..20_000 {
                now.0 += random.random_range(0..3);
                let (side, price) = (Side::BOTH[random.random_range(0..2)], Price(random.random_range(1..8)));
                bounds.note(
                    book.change(now, &Action::Level { side, price, qty: Qty(random.random_range(0..5)) }).0,
                );
                if bounds.is_stale() || bounds.next_of_age() <= now {
                    bounds.update(now, Some(&book));
                }
                let best = |side| {
                    book.levels(side).find(|level| level.qty.0 >= 3 && now.0 - level.since.0 >= min_age_ns)
                };
                assert_eq!(bounds.prices(), Side::BOTH.map(|side| best(side).map(|level| level.price)));
            }
        }
    }
}
