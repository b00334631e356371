//! One side of a book: its price levels, in order.
//!
//! Searching and shifting a sorted list is most of a plain book's time. Here a level stays in one
//! slot, which its orders remember, so a cancel needs no search. A level that empties stays too,
//! vacant, because its price is likely to come back, so most adds shift nothing.

use std::cmp::Ordering;
use std::hint::select_unpredictable;

use super::level::{Level, Resize};
use crate::event::{Price, Qty, Side, Timestamp};

/// Most orders come this close to the best price, where counting beats a binary search.
const NEAR_PLACES: usize = 16;
/// Vacant levels are swept out when there are this many, and one more for every four levels.
const SPARE_PLACES: usize = 8;
/// The fewest slots that are added at a time.
const NEW_SLOTS: usize = 32;
const NO_RANK: i64 = i64::MIN;
const VACANT: Level = Level { price: Price(0), qty: Qty(0), since: Timestamp::MIN, orders: 0 };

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

#[derive(Clone, Debug)]
pub(super) struct Ladder {
    side: Side,
    best_rank: i64,
    /// How many levels are not vacant.
    levels: u32,
    slots: Box<[Level]>,
    /// Every slot once. The first `priced` are in order, worst first, so that a new level near the
    /// best moves few others. The rest are free.
    places: Box<[Place]>,
    priced: u32,
    /// The places up to the best level and including it. Those above it are vacant.
    through_best: u32,
}

impl Ladder {
    pub(super) fn new(side: Side) -> Self {
        let (slots, places) = Default::default();
        Self { side, best_rank: NO_RANK, levels: 0, slots, places, priced: 0, through_best: 0 }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.levels as usize
    }

    #[inline]
    pub(super) fn best(&self) -> Option<Price> {
        // A rank's rank is the price.
        (self.best_rank != NO_RANK).then_some(Price(self.side.rank(Price(self.best_rank))))
    }

    /// From the best level down, with the vacant ones.
    #[inline]
    pub(super) fn places(&self) -> impl Iterator<Item = &Level> {
        self.places[..self.through_best as usize].iter().rev().map(|place| self.level(place.slot))
    }

    #[inline]
    pub(super) fn best_first(&self) -> impl ExactSizeIterator<Item = &Level> {
        let mut levels = self.places().filter(|level| level.qty.0 > 0);
        (0..self.len()).map(move |_| levels.next().expect("the levels are counted"))
    }

    #[inline]
    pub(super) fn level(&self, slot: Slot) -> &Level {
        &self.slots[slot.0 as usize]
    }

    #[inline]
    pub(super) fn qty_at(&self, price: Price) -> Qty {
        self.find(price).map_or(Qty(0), |slot| self.level(slot).qty)
    }

    pub(super) fn clear(&mut self) {
        (self.best_rank, self.levels, self.priced, self.through_best) = (NO_RANK, 0, 0, 0);
    }

    /// The slot of the level at `price`. A vacant level's holds only until the next call.
    #[inline(always)]
    pub(super) fn slot_for(&mut self, price: Price) -> Slot {
        self.find(price).unwrap_or_else(|at| self.insert(at, price))
    }

    #[inline(always)]
    pub(super) fn grow(&mut self, slot: Slot, time: Timestamp, qty: Qty, orders: u32) -> Resize {
        let level = &mut self.slots[slot.0 as usize];
        let (price, before, after) = (level.price, level.qty, Qty(level.qty.0 + qty.0));
        level.qty = after;
        level.orders += orders;
        level.since = select_unpredictable(before.0 == 0, time, level.since);
        self.levels += u32::from(before.0 == 0);
        if self.side.rank(price) > self.best_rank {
            self.raise_best(self.side.rank(price));
        }
        Resize { side: self.side, price, before, after }
    }

    #[inline(always)]
    pub(super) fn shrink(&mut self, slot: Slot, qty: Qty, orders: u32) -> Resize {
        let level = &mut self.slots[slot.0 as usize];
        let (price, before, after) = (level.price, level.qty, Qty(level.qty.0 - qty.0));
        level.qty = after;
        level.orders -= orders;
        self.levels -= u32::from(after.0 == 0);
        // One branch, and a rare one: whether a level has emptied is a toss-up.
        if after.0 | (self.side.rank(price) ^ self.best_rank) as u64 == 0 {
            self.lower_best();
        }
        Resize { side: self.side, price, before, after }
    }

    /// Sets a level's size, unless the level is made of orders.
    pub(super) fn set(&mut self, time: Timestamp, price: Price, qty: Qty) -> Option<Resize> {
        let slot = self.slot_for(price);
        let before = Some(self.level(slot)).filter(|level| level.orders == 0)?.qty;
        Some(match qty.cmp(&before) {
            Ordering::Greater => self.grow(slot, time, Qty(qty.0 - before.0), 0),
            Ordering::Less => self.shrink(slot, Qty(before.0 - qty.0), 0),
            Ordering::Equal => Resize { side: self.side, price, before, after: qty },
        })
    }

    #[inline]
    fn raise_best(&mut self, rank: i64) {
        let above = self.places[self.through_best as usize..].iter();
        self.through_best += 1 + above.take_while(|place| place.rank != rank).count() as u32;
        self.best_rank = rank;
    }

    #[inline]
    fn lower_best(&mut self) {
        let places = &self.places[..self.through_best as usize];
        let best = places.iter().rposition(|place| self.level(place.slot).qty.0 > 0);
        (self.through_best, self.best_rank) = best.map_or((0, NO_RANK), |at| (at as u32 + 1, places[at].rank));
    }

    /// The price's slot, or the place where it would go.
    #[inline(always)]
    fn find(&self, price: Price) -> Result<Slot, usize> {
        let (rank, places) = (self.side.rank(price), &self.places[..self.priced as usize]);
        let is_worse = |place: &Place| { place.rank } < rank;
        // Two places of the window are above the best, for the orders that improve on it.
        let end = places.len().min(self.through_best as usize + 2);
        let at = match places[..end].last_chunk::<NEAR_PLACES>() {
            Some(near) if is_worse(&near[0]) && places.get(end).is_none_or(|above| !is_worse(above)) => {
                end - NEAR_PLACES + near.iter().map(|place| usize::from(is_worse(place))).sum::<usize>()
            }
            _ => places.partition_point(is_worse),
        };
        places.get(at).filter(|place| place.rank == rank).map(|place| place.slot).ok_or(at)
    }

    /// Makes a vacant level, whose place is `at`.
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
        self.slots[slot.0 as usize] = Level { price, ..VACANT };
        self.priced += 1;
        self.through_best += u32::from(at < self.through_best as usize);
        slot
    }

    #[cold]
    fn add_slots(&mut self) {
        let new = self.slots.len()..self.slots.len() * 3 / 2 + NEW_SLOTS;
        let places = new.clone().map(|slot| Place { rank: NO_RANK, slot: Slot(slot as u32) });
        self.places = self.places.iter().copied().chain(places).collect();
        self.slots = self.slots.iter().copied().chain(new.map(|_| VACANT)).collect();
    }

    /// Frees the slots of the vacant levels.
    fn sweep(&mut self) {
        let mut kept = 0;
        for at in 0..self.through_best as usize {
            let has_size = self.level(self.places[at].slot).qty.0 > 0;
            self.places.swap(kept, at);
            kept += usize::from(has_size);
        }
        (self.priced, self.through_best) = (self.levels, self.levels);
    }
}
