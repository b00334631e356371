//! One side of a book: its price levels, in order.
//!
//! Searching and shifting a sorted list is most of a plain book's time. Here a level stays in one
//! slot, which its orders remember, so a cancel needs no search. A level that empties stays too,
//! vacant, because its price is likely to come back, so most adds shift nothing. With thousands of
//! bonds the time goes to cache misses, so what every event reads is kept apart and small.

use std::hint::select_unpredictable;

use super::level::{Level, Resize};
use crate::event::{Price, Qty, Side, Timestamp};

/// Most orders come this close to the best price, where a search needs no loop.
const NEAR_PLACES: usize = STRIDE * STRIDE;
const STRIDE: usize = 5;
/// Vacant levels are swept out when there are this many, and one more for every four levels.
const SPARE_PLACES: usize = 8;
/// The fewest slots that are added at a time.
const NEW_SLOTS: usize = 64;
const NO_RANK: i64 = i64::MIN;
const NO_BEST: Place = Place { rank: NO_RANK, slot: Slot(u32::MAX) };

/// Where a level is kept. It holds for as long as the level has any size.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot(pub(super) u32);

#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
struct Place {
    /// The price's [`Side::rank`].
    rank: i64,
    slot: Slot,
}

/// Zero for a vacant level.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
struct Size {
    qty: u64,
    orders: u32,
}

#[derive(Clone, Copy, Debug)]
struct Origin {
    price: Price,
    since: Timestamp,
}

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    side: Side,
    best: Place,
    /// How many levels are not vacant.
    levels: u32,
    /// By slot.
    sizes: Box<[Size]>,
    origins: Box<[Origin]>,
    /// Every slot once. The first `priced` are in order, worst first, so that a new level near the
    /// best moves few others. The rest are free.
    places: Box<[Place]>,
    priced: u32,
    /// The places up to the best level and including it. Those above it are vacant.
    through_best: u32,
}

impl Ladder {
    pub(super) fn new(side: Side) -> Self {
        let (sizes, origins, places) = Default::default();
        Self { side, best: NO_BEST, levels: 0, sizes, origins, places, priced: 0, through_best: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.levels as usize
    }

    #[inline]
    pub(super) fn best(&self) -> Option<Price> {
        (self.best.rank != NO_RANK).then_some(self.price_of(self.best))
    }

    /// The levels of at least `least`, which is not zero, best first.
    #[inline]
    pub(super) fn levels_from(&self, least: Qty) -> impl Iterator<Item = Level> {
        let places = self.places[..self.through_best as usize].iter().rev();
        places.filter(move |place| self.qty(place.slot) >= least).map(|&place| {
            let (Size { qty, orders }, since) =
                (self.sizes[place.slot.0 as usize], self.origins[place.slot.0 as usize].since);
            Level { price: self.price_of(place), qty: Qty(qty), since, orders }
        })
    }

    /// The prices and sizes of up to `N` levels, and how many those are, for each `N` places from the
    /// best down. It takes no branch on whether a place is vacant.
    #[inline]
    pub(super) fn runs<const N: usize>(&self) -> impl Iterator<Item = ([(Price, Qty); N], usize)> {
        self.places[..self.through_best as usize].rchunks(N).map(|places| {
            let (mut run, mut count) = ([(Price(0), Qty(0)); N], 0);
            for &place in places.iter().rev() {
                let qty = self.qty(place.slot);
                run[count % N] = (self.price_of(place), qty);
                count += usize::from(qty.0 > 0);
            }
            (run, count)
        })
    }

    #[inline]
    pub(super) fn price(&self, slot: Slot) -> Price {
        self.origins[slot.0 as usize].price
    }

    #[inline]
    pub(super) fn qty_at(&self, price: Price) -> Qty {
        self.find(price).map_or(Qty(0), |slot| self.qty(slot))
    }

    pub(super) fn clear(&mut self) {
        (self.best, self.levels, self.priced, self.through_best) = (NO_BEST, 0, 0, 0);
    }

    /// Adds to the level at `price`, which is made if need be. `qty` is not zero.
    #[inline(always)]
    pub(super) fn grow(&mut self, time: Timestamp, price: Price, qty: Qty, orders: u32) -> (Slot, Resize) {
        let (slot, before) = match self.find(price) {
            Ok(slot) => (slot, self.sizes[slot.0 as usize]),
            Err(at) => (self.insert(at, price), Size::default()),
        };
        let after = Size { qty: before.qty + qty.0, orders: before.orders + orders };
        self.sizes[slot.0 as usize] = after;
        // Whether it was vacant is a toss-up, so the choice is of an address and not of a branch.
        let mut unused = Origin { price, since: time };
        *select_unpredictable(before.qty == 0, &mut self.origins[slot.0 as usize], &mut unused) =
            Origin { price, since: time };
        self.levels += u32::from(before.qty == 0);
        let rank = self.side.rank(price);
        if rank > self.best.rank {
            self.raise_best(Place { rank, slot });
        }
        (slot, Resize { side: self.side, price, before: Qty(before.qty), after: Qty(after.qty) })
    }

    #[inline(always)]
    pub(super) fn shrink(&mut self, slot: Slot, qty: Qty, orders: u32) -> Resize {
        let size = &mut self.sizes[slot.0 as usize];
        let (before, after) = (size.qty, size.qty - qty.0);
        *size = Size { qty: after, orders: size.orders - orders };
        self.levels -= u32::from(after == 0);
        // One branch, and a rare one, where each half of the test alone is a toss-up.
        if after | u64::from(slot.0 ^ self.best.slot.0) == 0 {
            self.lower_best();
        }
        Resize { side: self.side, price: self.price(slot), before: Qty(before), after: Qty(after) }
    }

    /// Sets a level's size, unless the level is made of orders.
    pub(super) fn set(&mut self, time: Timestamp, price: Price, qty: Qty) -> Option<Resize> {
        let slot = self.find(price).ok();
        let size = slot.map_or_else(Size::default, |slot| self.sizes[slot.0 as usize]);
        let before = (size.orders == 0).then_some(Qty(size.qty))?;
        Some(match slot {
            _ if qty > before => self.grow(time, price, Qty(qty.0 - before.0), 0).1,
            Some(slot) if qty < before => self.shrink(slot, Qty(before.0 - qty.0), 0),
            _ => Resize { side: self.side, price, before, after: qty },
        })
    }

    #[inline]
    fn qty(&self, slot: Slot) -> Qty {
        Qty(self.sizes[slot.0 as usize].qty)
    }

    #[inline]
    fn price_of(&self, place: Place) -> Price {
        // A rank's rank is the price.
        Price(self.side.rank(Price(place.rank)))
    }

    #[inline]
    fn raise_best(&mut self, best: Place) {
        let above = self.places[self.through_best as usize..].iter();
        self.through_best += 1 + above.take_while(|place| place.slot.0 != best.slot.0).count() as u32;
        self.best = best;
    }

    #[inline]
    fn lower_best(&mut self) {
        let places = &self.places[..self.through_best as usize];
        let best = places.iter().rposition(|place| self.qty(place.slot).0 > 0);
        (self.through_best, self.best) = best.map_or((0, NO_BEST), |at| (at as u32 + 1, places[at]));
    }

    /// The price's slot, or the place where it would go.
    #[inline(always)]
    pub(super) fn find(&self, price: Price) -> Result<Slot, usize> {
        let (rank, places) = (self.side.rank(price), &self.places[..self.priced as usize]);
        let is_worse = |place: &Place| { place.rank } < rank;
        // Two places of the window are above the best, for the orders that improve on it.
        let end = places.len().min(self.through_best as usize + 2);
        let at = match places[..end].last_chunk::<NEAR_PLACES>() {
            Some(near) if is_worse(&near[0]) && places.get(end).is_none_or(|above| !is_worse(above)) => {
                // In strides, then within one: two rounds of loads that wait for nothing else.
                let mut last_worse = 0;
                for step in [STRIDE, 1] {
                    let from = last_worse;
                    for n in 1..STRIDE {
                        let at = from + n * step;
                        last_worse = select_unpredictable(is_worse(&near[at]), at, last_worse);
                    }
                }
                end - NEAR_PLACES + last_worse + 1
            }
            _ => places.partition_point(is_worse),
        };
        places.get(at).filter(|place| place.rank == rank).map(|place| place.slot).ok_or(at)
    }

    /// Gives a free slot the place `at`.
    #[inline(never)]
    fn insert(&mut self, mut at: usize, price: Price) -> Slot {
        if self.priced as usize >= self.len() + self.len() / 4 + SPARE_PLACES {
            self.sweep();
            at = self.find(price).expect_err("a sweep adds no level");
        }
        let priced = self.priced as usize;
        if priced == self.places.len() {
            self.add_slots();
        }
        let slot = self.places[priced].slot;
        self.places.copy_within(at..priced, at + 1);
        self.places[at] = Place { rank: self.side.rank(price), slot };
        self.priced += 1;
        self.through_best += u32::from(at < self.through_best as usize);
        slot
    }

    #[cold]
    fn add_slots(&mut self) {
        let new = self.places.len()..self.places.len() * 3 / 2 + NEW_SLOTS;
        let origins = new.clone().map(|_| Origin { price: Price(0), since: Timestamp::MIN });
        self.origins = self.origins.iter().copied().chain(origins).collect();
        self.sizes = self.sizes.iter().copied().chain(new.clone().map(|_| Size::default())).collect();
        let places = new.map(|slot| Place { rank: NO_RANK, slot: Slot(slot as u32) });
        self.places = self.places.iter().copied().chain(places).collect();
    }

    /// Frees the slots of the vacant levels.
    fn sweep(&mut self) {
        let mut kept = 0;
        for at in 0..self.through_best as usize {
            let has_size = self.qty(self.places[at].slot).0 > 0;
            self.places.swap(kept, at);
            kept += usize::from(has_size);
        }
        (self.priced, self.through_best) = (self.levels, self.levels);
    }
}
