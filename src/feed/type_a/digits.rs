//! Reads two numbers at once, from known places in a row.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{i16x16, u8x16, u8x32, u16x16, u64x4};

/// The most bytes that a number takes in a row, and the most digits that it has.
pub(super) const WIDTH: usize = 16;
/// Marks a decimal place that holds a zero.
const ZERO: u8 = 0x80;

/// The bytes from a row's start on. A position is a `u8`, so no load needs a bounds check.
pub(super) type Window = [u8; 256 + WIDTH];

#[inline(always)]
pub(super) fn bytes_at(row: &Window, at: u8) -> &[u8; WIDTH] {
    row[usize::from(at)..].first_chunk().expect("the window is longer than any load")
}

/// Where in a row a number's digits are.
#[derive(Clone, Copy)]
pub(super) struct Digits {
    start: u8,
    /// For each decimal place, the highest first, how far its digit is from `start`.
    places: [u8; WIDTH],
}

impl Digits {
    pub(super) const NONE: Self = Self { start: 0, places: [ZERO; WIDTH] };

    /// A number with a `whole` part and a `fraction`, counted in units of its last of `decimals`.
    pub(super) fn new(whole: Range<usize>, fraction: Range<usize>, decimals: usize) -> Option<Self> {
        let (start, first) = (whole.start, (WIDTH - decimals).checked_sub(whole.len())?);
        if whole.is_empty() || fraction.len() > decimals || fraction.end > start + WIDTH {
            return None;
        }
        let mut places = [ZERO; WIDTH];
        for (place, at) in places[first..].iter_mut().zip(whole.chain(fraction)) {
            *place = (at - start) as u8;
        }
        Some(Self { start: start as u8, places })
    }
}

/// Two numbers, as one vector takes them.
#[derive(Clone, Copy)]
pub(super) struct Pair {
    places: [u8; 2 * WIDTH],
    starts: [u8; 2],
}

impl Pair {
    pub(super) fn new(first: Digits, second: Digits) -> Self {
        let places = std::array::from_fn(|at| [&first, &second][at / WIDTH].places[at % WIDTH]);
        Self { places, starts: [first.start, second.start] }
    }

    /// The row must have digits in those places.
    #[inline(always)]
    pub(super) fn values<S: Simd>(&self, simd: S, row: &Window) -> [u64; 2] {
        let [a, b, c, d] = self.halves(simd, row);
        [a * 100_000_000 + b, c * 100_000_000 + d]
    }

    /// Each number's upper and lower eight digits.
    #[inline(always)]
    pub(super) fn halves<S: Simd>(&self, simd: S, row: &Window) -> [u64; 4] {
        let first = u8x16::load_array_ref(simd, bytes_at(row, self.starts[0]));
        let text = first.combine(u8x16::load_array_ref(simd, bytes_at(row, self.starts[1])));
        let places = u8x32::load_array_ref(simd, &self.places);
        let moved = (text & 0x0F).swizzle_dyn_within_blocks(places);
        let digits = places.simd_eq(ZERO).select(u8x32::splat(simd, 0), moved);
        // Each step joins neighbours: into pairs, fours and eights.
        let pairs = (digits.bitcast::<u16x16<S>>() * (10 << 8 | 1)) >> 8;
        let fours = weighted_sums(simd, pairs.bitcast(), 1 << 48 | 100 << 32 | 1 << 16 | 100);
        weighted_sums(simd, (fours | (fours >> 16)).bitcast(), 1 << 16 | 10_000).to_array()
    }
}

/// Multiplies the lanes by four repeating `weights`, and adds each two neighbours.
#[inline(always)]
fn weighted_sums<S: Simd>(simd: S, lanes: i16x16<S>, weights: u64) -> u64x4<S> {
    lanes.pairwise_dot_product(u64x4::splat(simd, weights).bitcast::<i16x16<S>>()).bitcast()
}
