//! SIMD arithmetic, eight floats at a time.
//!
//! The width is fixed and no multiply is fused with an add, so every instruction set rounds alike
//! and gives the same bytes.

use serde::{Deserialize, Serialize};
use std::f64::consts::LOG2_E;
use std::ops::{Index, IndexMut};

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, u64x8};

pub(super) const WIDTH: usize = 8;

/// One vector's worth of memory, on one cache line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[repr(align(64))]
pub(super) struct Lanes(pub(super) [f64; WIDTH]);

impl Lanes {
    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0)
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&mut self, vector: f64x8<S>) {
        vector.store_array(&mut self.0);
    }
}

/// One number for each issue, padded to whole vectors.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Column(pub(super) Vec<Lanes>);

impl Column {
    pub(super) fn filled(issues: usize, value: f64) -> Self {
        Self(vec![Lanes([value; WIDTH]); issues.div_ceil(WIDTH)])
    }
}

impl Index<usize> for Column {
    type Output = f64;

    #[inline(always)]
    fn index(&self, issue: usize) -> &f64 {
        &self.0[issue / WIDTH].0[issue % WIDTH]
    }
}

impl IndexMut<usize> for Column {
    #[inline(always)]
    fn index_mut(&mut self, issue: usize) -> &mut f64 {
        &mut self.0[issue / WIDTH].0[issue % WIDTH]
    }
}

/// `e^x` to about 1e-14, for `x` held within ±700.
#[inline(always)]
pub(super) fn exp<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    // Adding this leaves the nearest whole number, plus the exponent's bias, in the low bits.
    const ROUNDER: f64 = (3u64 << 51) as f64 + 1023.0;
    const LN_2_HIGH: f64 = 0.693_145_751_953_125;
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    const TAYLOR: [f64; 12] = {
        let mut terms = [1.0; 12];
        let mut power = 1;
        while power < terms.len() {
            terms[power] = terms[power - 1] / power as f64;
            power += 1;
        }
        terms
    };

    let x = x.max(-700.0).min(700.0);
    let rounded = x * LOG2_E + ROUNDER;
    let doublings = rounded - ROUNDER;
    let rest = x - doublings * LN_2_HIGH - doublings * LN_2_LOW;
    let square = rest * rest;
    let mut sum = f64x8::splat(simd, 0.0);
    for pair in TAYLOR.chunks_exact(2).rev() {
        sum = sum * square + (rest * pair[1] + pair[0]);
    }
    let bits: u64x8<S> = rounded.to_bits();
    sum * f64x8::from_bits(bits << 52)
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;

    #[test]
    fn exp_agrees_with_the_standard_library() {
        for step in -2000..2000 {
            let x = Lanes(std::array::from_fn(|lane| f64::from(step) * 0.05 + lane as f64 * 0.0061));
            let ours = dispatch!(Level::new(), simd => exp(simd, x.load(simd)).to_array());
            for (x, ours) in x.0.into_iter().zip(ours) {
                assert!((ours / x.exp() - 1.0).abs() < 2e-14, "e^{x} gave {ours}");
            }
        }
    }
}
