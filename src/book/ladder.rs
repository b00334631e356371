//! One side of a book: its price levels, in order.
//!
//! Searching and shifting a sorted list is most of a plain book's time. Here a level stays in one
//! slot, which its orders remember, so a cancel needs no search. A level that empties stays too,
//! vacant, because its price is likely to come back, so most adds shift nothing. With thousands of
//! bonds the time goes to cache misses, so what every event reads is kept separate and small.

use std::hint::select_unpredictable;

use super::level::{Level, Resize};
use super::prefetch::{LINE_BYTES, prefetch, prefetch_all};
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

/// A level without its age. A vacant one has no size and no orders.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
struct Size {
    price: Price,
    qty: u64,
    orders: u32,
}

impl Size {
    #[inline]
    fn vacant(price: Price) -> Self {
        Self { price, qty: 0, orders: 0 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    side: Side,
    best: Place,
    /// The best price's rank in a feed that gives no sizes.
    unsized_rank: i64,
    /// The best level's rank or, if there is no level, `unsized_rank`.
    top_rank: i64,
    /// How many levels are not vacant.
    levels: u32,
    /// The size of them all.
    total: u64,
    /// By slot.
    sizes: Box<[Size]>,
    since: Box<[Timestamp]>,
    /// Every slot once. The first `priced` are in order, worst first, so that a new level near the
    /// best moves few others. The rest are free.
    places: Box<[Place]>,
    priced: u32,
    /// The places up to the best level and including it. Those above it are vacant.
    through_best: u32,
}

impl Ladder {
    pub(super) fn new(side: Side) -> Self {
        let (sizes, since, places) = Default::default();
        Self {
            side,
            best: NO_BEST,
            unsized_rank: NO_RANK,
            top_rank: NO_RANK,
            levels: 0,
            total: 0,
            sizes,
            since,
            places,
            priced: 0,
            through_best: 0,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.levels as usize
    }

    #[inline]
    pub(super) fn total(&self) -> Qty {
        Qty(self.total)
    }

    #[inline]
    pub(super) fn best(&self) -> Option<Price> {
        self.price_of(self.top_rank)
    }

    pub(super) fn unsized_best(&self) -> Option<Price> {
        self.price_of(self.unsized_rank)
    }

    pub(super) fn set_unsized_best(&mut self, price: Option<Price>) {
        self.unsized_rank = price.map_or(NO_RANK, |price| self.side.rank(price));
        self.set_best(self.best);
    }

    /// Whether the best price of these bids is at or above that of `asks`.
    #[inline(always)]
    pub(super) fn crosses(&self, asks: &Self) -> bool {
        // An ask's rank is its price inverted.
        (self.top_rank >= !asks.top_rank) & (asks.top_rank != NO_RANK)
    }

    /// The levels of at least `least`, which is not zero, best first.
    #[inline]
    pub(super) fn levels_from(&self, least: Qty) -> impl Iterator<Item = Level> {
        self.slots().filter(move |&slot| self.qty(slot) >= least).map(|Slot(at)| {
            let Size { price, qty, orders } = self.sizes[at as usize];
            Level { price, qty: Qty(qty), since: self.since[at as usize], orders }
        })
    }

    /// Each rank and its size, from the best level down. The vacant levels are among them.
    #[inline]
    pub(super) fn ranked_sizes(&self) -> impl Iterator<Item = (i64, Qty)> {
        let sizes = &*self.sizes;
        let places = self.places[..self.through_best as usize].iter().rev();
        places.map(move |place| (place.rank, Qty(sizes[place.slot.0 as usize].qty)))
    }

    #[inline]
    pub(super) fn price(&self, slot: Slot) -> Price {
        self.sizes[slot.0 as usize].price
    }

    #[inline]
    pub(super) fn qty_at(&self, price: Price) -> Qty {
        self.find(price).map_or(Qty(0), |slot| self.qty(slot))
    }

    /// Asks for the places that [`Self::find`] looks at first. Unless `is_wanted`, only for the best.
    #[inline(always)]
    pub(super) fn prefetch_near(&self, is_wanted: bool) {
        let end = self.places.as_ptr().wrapping_add(self.through_best as usize + 1).addr();
        let step = LINE_BYTES * usize::from(is_wanted);
        (0..size_of::<[Place; NEAR_PLACES]>().div_ceil(LINE_BYTES))
            .for_each(|line| prefetch(end.wrapping_sub(line * step)));
    }

    #[inline]
    pub(super) fn prefetch_levels(&self) {
        prefetch_all(&self.places[..self.through_best as usize]);
        prefetch_all(&self.sizes[..self.priced as usize]);
    }

    pub(super) fn clear(&mut self) {
        (self.best, self.levels, self.total, self.priced, self.through_best) = (NO_BEST, 0, 0, 0, 0);
        self.set_unsized_best(None);
    }

    /// Adds to the level at `price`, which is made if need be. `qty` is not zero.
    #[inline(always)]
    pub(super) fn grow(&mut self, time: Timestamp, price: Price, qty: Qty, orders: u32) -> (Slot, Resize) {
        let (slot, before) = match self.find(price) {
            Ok(slot) => (slot, self.sizes[slot.0 as usize]),
            Err(at) => (self.insert(at, price), Size::vacant(price)),
        };
        let after = Size { price, qty: before.qty + qty.0, orders: before.orders + orders };
        self.sizes[slot.0 as usize] = after;
        // Whether it was vacant is a toss-up.
        let since = &mut self.since[slot.0 as usize];
        *since = select_unpredictable(before.qty == 0, time, *since);
        self.levels += u32::from(before.qty == 0);
        self.total += qty.0;
        let rank = self.side.rank(price);
        if rank > self.best.rank {
            self.raise_best(Place { rank, slot });
        }
        (slot, Resize { side: self.side, price, before: Qty(before.qty), after: Qty(after.qty) })
    }

    #[inline(always)]
    pub(super) fn shrink(&mut self, slot: Slot, qty: Qty, orders: u32) -> Resize {
        let size = &mut self.sizes[slot.0 as usize];
        let (price, before, after) = (size.price, size.qty, size.qty - qty.0);
        (size.qty, size.orders) = (after, size.orders - orders);
        self.levels -= u32::from(after == 0);
        self.total -= qty.0;
        // One branch, and a rare one, where each half of the test alone is a toss-up.
        if after | u64::from(slot.0 ^ self.best.slot.0) == 0 {
            self.lower_best();
        }
        Resize { side: self.side, price, before: Qty(before), after: Qty(after) }
    }

    /// Sets a level's size, unless the level is made of orders.
    pub(super) fn set(&mut self, time: Timestamp, price: Price, qty: Qty) -> Option<Resize> {
        let slot = self.find(price).ok();
        let size = slot.map_or(Size::vacant(price), |slot| self.sizes[slot.0 as usize]);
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

    /// From the best level down.
    #[inline]
    fn slots(&self) -> impl ExactSizeIterator<Item = Slot> {
        self.places[..self.through_best as usize].iter().rev().map(|place| place.slot)
    }

    #[inline]
    fn price_of(&self, rank: i64) -> Option<Price> {
        // A rank's rank is the price.
        (rank != NO_RANK).then_some(Price(self.side.rank(Price(rank))))
    }

    #[inline]
    fn set_best(&mut self, best: Place) {
        self.best = best;
        self.top_rank = if best.rank == NO_RANK { self.unsized_rank } else { best.rank };
    }

    #[inline]
    fn raise_best(&mut self, best: Place) {
        let above = self.places[self.through_best as usize..].iter();
        self.through_best += 1 + above.take_while(|place| place.slot.0 != best.slot.0).count() as u32;
        self.set_best(best);
    }

    #[inline]
    fn lower_best(&mut self) {
        let places = &self.places[..self.through_best as usize];
        let best = places.iter().rposition(|place| self.qty(place.slot).0 > 0);
        self.through_best = best.map_or(0, |at| at as u32 + 1);
        self.set_best(best.map_or(NO_BEST, |at| places[at]));
    }

    /// The price's slot, or the place where it would go.
    #[inline(always)]
    pub(super) fn find(&self, price: Price) -> Result<Slot, usize> {
        let (rank, places) = (self.side.rank(price), &self.places[..self.priced as usize]);
        let is_worse = |place: &Place| { place.rank } < rank;
        // Two places of the window are above the best, for the orders that improve on it.
        let end = places.len().min(self.through_best as usize + 2);
        let at = match places[..end].last_chunk::<NEAR_PLACES>() {
            Some(near) if is_worse(&near[0]) && !is_worse(&near[NEAR_PLACES - 1]) => {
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
        self.since = self.since.iter().copied().chain(new.clone().map(|_| Timestamp::MIN)).collect();
        self.sizes = self.sizes.iter().copied().chain(new.clone().map(|_| Size::vacant(Price(0)))).collect();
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
