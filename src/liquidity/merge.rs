//! The walk for L, one step or eight at a time. Both give the same bits as the plain walk.
//!
//! A step ends wherever a level of either side does, so the walk is a merge of the two sides'
//! cumulative sizes. Each round of eight sorts the next eight ends. Which side each came from then tells
//! which bid and which ask every step has. Lanes run backward, as the levels do: the last is first.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8, mask64x8, u8x64};

use super::ratio::{LANES, sum_of_lanes};
use super::steps::{Steps, WINDOW, Window};

/// For each byte of a vector, the byte that it is taken from.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Shuffle([u8; 8 * LANES]);

/// Puts each step's bid in its lane. The index has a bit for each of the lanes from 1 up, which is set
/// if the step there ends a bid.
static BID_OF_STEP: [Shuffle; 1 << (LANES - 1)] = {
    let mut table = [Shuffle([0; 8 * LANES]); 1 << (LANES - 1)];
    let mut at = 0;
    while at < table.len() * 8 * LANES {
        let (ends_bid, byte) = (at / (8 * LANES), at % (8 * LANES));
        let used_up = (ends_bid >> (byte / 8)).count_ones() as usize;
        table[ends_bid].0[byte] = (8 * (LANES - 1 - used_up) + byte % 8) as u8;
        at += 1;
    }
    table
};

/// Which side's level ends first is a toss-up, so it takes no branch.
#[inline(always)]
pub(super) fn ratio_by_ones(bids: &Steps, asks: &Steps) -> f64 {
    let (ask_shift, mut last_end) = (bids.total() - asks.total(), bids.total());
    let (bids, asks) = (bids.whole(), asks.whole());
    let (mut bid, mut ask) = (bids.behind.len().wrapping_sub(1), asks.behind.len().wrapping_sub(1));
    let (mut sums, mut step) = ([0.0; LANES], 0);
    while bid < bids.behind.len() && ask < asks.behind.len() {
        let (bid_end, ask_end) = (bids.behind[bid], asks.behind[ask] + ask_shift);
        let (end, spread_pct) = (bid_end.max(ask_end), bids.yields_pct[bid] - asks.yields_pct[ask]);
        if spread_pct > 0.0 {
            sums[step % LANES] += (last_end - end) as f64 / spread_pct;
        }
        bid = bid.wrapping_sub(usize::from(bid_end >= ask_end));
        ask = ask.wrapping_sub(usize::from(bid_end < ask_end));
        (last_end, step) = (end, step + 1);
    }
    sum_of_lanes(sums)
}

#[inline(always)]
pub(super) fn ratio_by_eights<S: Simd>(simd: S, bids: &Steps, asks: &Steps) -> f64 {
    let mut walk = Walk {
        simd,
        ask_shift: bids.total() - asks.total(),
        last_ends: i64x8::splat(simd, bids.total()),
        sums: f64x8::splat(simd, 0.0),
    };
    let (mut bids_left, mut asks_left) = (bids.len(), asks.len());
    while bids_left > 0 && asks_left > 0 {
        let (bids, asks) = (bids.window(bids_left), asks.window(asks_left));
        // Where two rounds end is found apart from them, so the next pair need not wait for this one.
        let in_both = walk.bids_ahead(bids, 0, asks, LANES) + walk.bids_ahead(bids, LANES, asks, 0);
        let in_first = walk.bids_ahead(bids, LANES, asks, LANES);
        walk.round(bids, LANES, asks, LANES);
        walk.round(bids, LANES - in_first, asks, in_first);
        bids_left = bids_left.saturating_sub(in_both);
        asks_left = asks_left.saturating_sub(WINDOW - in_both);
    }
    sum_of_lanes(walk.sums.reverse().to_array())
}

/// A place in the walk is the size of the bids that is left there.
struct Walk<S: Simd> {
    simd: S,
    /// From the size behind an ask to the place where it ends.
    ask_shift: i64,
    last_ends: i64x8<S>,
    sums: f64x8<S>,
}

impl<S: Simd> Walk<S> {
    /// Where a vector of bids end, and a vector of asks in reverse.
    #[inline(always)]
    fn ends(&self, bids: Window, bid: usize, asks: Window, ask: usize) -> [i64x8<S>; 2] {
        let behind_asks = i64x8::from_slice(self.simd, &asks.behind[ask..][..LANES]);
        [i64x8::from_slice(self.simd, &bids.behind[bid..][..LANES]), behind_asks.reverse() + self.ask_shift]
    }

    /// How many of the first eight ends among these bids and asks are those of bids.
    #[inline(always)]
    fn bids_ahead(&self, bids: Window, bid: usize, asks: Window, ask: usize) -> usize {
        let [bid_ends, ask_ends] = self.ends(bids, bid, asks, ask);
        (bid_ends.simd_ge(ask_ends).to_bitmask() as u8).count_ones() as usize
    }

    /// Takes eight steps.
    #[inline(always)]
    fn round(&mut self, bids: Window, bid: usize, asks: Window, ask: usize) {
        let simd = self.simd;
        let [bid_ends, ask_ends] = self.ends(bids, bid, asks, ask);
        // The lowest bit marks a bid's end, and puts it first in a tie.
        let marked =
            sort_bitonic(simd, bid_ends.simd_ge(ask_ends).select((bid_ends << 1) | 1, ask_ends << 1));
        let ends_bid = (marked & 1).simd_eq(1).to_bitmask() as u8;
        let bid_of_step = u8x64::load_array_ref(simd, &BID_OF_STEP[usize::from(ends_bid >> 1)].0);
        // Each step before a lane has used up either a bid or an ask.
        let ask_of_step =
            u8x64::from_fn(simd, |byte| (8 * (LANES - 1) + byte + byte % 8) as u8) - bid_of_step;
        let spreads_pct = f64x8::from_slice(simd, &bids.yields_pct[bid..][..LANES]).swizzle_dyn(bid_of_step)
            - f64x8::from_slice(simd, &asks.yields_pct[ask..][..LANES]).swizzle_dyn(ask_of_step);
        let ends = marked >> 1;
        let matched: f64x8<S> = (ends.slide::<1>(self.last_ends) - ends).to_float();
        self.sums = spreads_pct.simd_gt(0.0).select(self.sums + matched / spreads_pct, self.sums);
        self.last_ends = ends;
    }
}

/// Sorts lanes that fall and then rise.
#[inline(always)]
fn sort_bitonic<S: Simd>(simd: S, lanes: i64x8<S>) -> i64x8<S> {
    let lanes = order_pairs(simd, lanes, 4, 0b1111_0000);
    let lanes = order_pairs(simd, lanes, 2, 0b1100_1100);
    order_pairs(simd, lanes, 1, 0b1010_1010)
}

/// Of each two lanes `apart` from each other, the one in `upper` gets the larger.
#[inline(always)]
fn order_pairs<S: Simd>(simd: S, lanes: i64x8<S>, apart: usize, upper: u64) -> i64x8<S> {
    let others = lanes.swizzle_dyn(u8x64::from_fn(simd, |byte| (byte ^ (8 * apart)) as u8));
    mask64x8::from_bitmask(simd, upper).select(lanes.max(others), lanes.min(others))
}
