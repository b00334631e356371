//! A live order, in eight bytes: with thousands of bonds, the books' size sets their speed.

use super::MAX_LEVELS;
use super::ladder::Slot;
use crate::event::{MAX_QTY, Qty, Side};

const QTY_BITS: u32 = 40;
const SLOT_SHIFT: u32 = QTY_BITS + 1;
const NO_SLOT: u32 = (u64::MAX >> SLOT_SHIFT) as u32;
// A ladder has about twice as many slots as the most levels it has had, at most.
const _: () = assert!(MAX_QTY < 1 << QTY_BITS && 4 * MAX_LEVELS < NO_SLOT as usize);

/// From the lowest bit: what is left of it, its side, and its level's slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Order(u64);

impl Order {
    /// A market order is on no level, and has no `slot`.
    #[inline]
    pub(super) fn new(side: Side, slot: Option<Slot>, left: Qty) -> Self {
        let slot = slot.map_or(NO_SLOT, |slot| slot.0);
        Self(u64::from(slot) << SLOT_SHIFT | (side as u64) << QTY_BITS | left.0)
    }

    #[inline]
    pub(super) fn left(self) -> Qty {
        Qty(self.0 & ((1 << QTY_BITS) - 1))
    }

    #[inline]
    pub(super) fn side(self) -> Side {
        if self.0 >> QTY_BITS & 1 == 0 { Side::Buy } else { Side::Sell }
    }

    #[inline]
    pub(super) fn slot(self) -> Option<Slot> {
        Some(Slot((self.0 >> SLOT_SHIFT) as u32)).filter(|slot| slot.0 != NO_SLOT)
    }
}
