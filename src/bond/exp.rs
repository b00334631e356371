//! `libm::exp` of eight numbers at once, to the last bit.
//!
//! Stored curves and yields rest on those bits, so this takes libm's formula and its coefficients.

use std::f64::consts::LOG2_E;

use fearless_simd::f64x8;
use fearless_simd::prelude::*;

/// The first has so few bits that a whole multiple of it is exact.
const LN_2_PARTS: [f64; 2] = [0.693_147_180_369_123_8, 1.908_214_929_270_587_7e-10];
/// Of the best polynomial for `x · coth(x / 2) − 2` in `x²`, from the highest power down.
const COEFFICIENTS: [f64; 5] = [
    4.138_136_797_057_238_5e-8,
    -1.653_390_220_546_525_2e-6,
    6.613_756_321_437_934e-5,
    -2.777_777_777_701_559_3e-3,
    0.166_666_666_666_666_02,
];
/// Under these sizes `x` is not reduced, and `1 + x` is the answer. They are just over ln 2 / 2 and 2⁻²⁸.
const SMALL: f64 = f64::from_bits(0x3fd6_2e43 << 32);
const TINY: f64 = f64::from_bits(0x3e30_0001 << 32);
/// Within this size the answer is a normal float.
const NORMAL: f64 = 700.0;
const GIVES_ZERO: f64 = -746.0;
/// Added to a whole number, it leaves that number's power of two in the low bits.
const TO_EXPONENT: f64 = (3u64 << 51) as f64 + 1023.0;

#[inline(always)]
pub(crate) fn libm_exp<S: Simd>(simd: S, x: f64x8<S>) -> f64x8<S> {
    let (zero, one) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 1.0));
    let (size, is_zero) = (x.abs(), x.simd_lt(GIVES_ZERO));
    if !(size.simd_lt(NORMAL) | is_zero).all_true() {
        return f64x8::load_array(simd, x.to_array().map(libm::exp));
    }
    let x = is_zero.select(zero, x);
    let nearest = (x * LOG2_E + f64x8::splat(simd, 0.5).copysign(x)).trunc();
    let doublings = size.simd_lt(SMALL).select(zero, nearest);
    let (high, low) = (x - doublings * LN_2_PARTS[0], doublings * LN_2_PARTS[1]);
    let rest = high - low;
    let (square, mut series) = (rest * rest, zero);
    for coefficient in COEFFICIENTS {
        series = (series + coefficient) * square;
    }
    let bent = rest - series;
    let of_rest = rest * bent / (one + one - bent) - low + high + 1.0;
    let power = of_rest * f64x8::from_bits((doublings + TO_EXPONENT).to_bits() << 52);
    is_zero.select(zero, size.simd_lt(TINY).select(x + 1.0, power))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::LN_2;

    use fearless_simd::{Level, dispatch};
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn every_path_gives_the_bits_of_libm() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let mut xs = vec![0.0, f64::INFINITY, f64::MAX, f64::MIN_POSITIVE];
        for edge in [SMALL, TINY, NORMAL, GIVES_ZERO, 0.5 * LN_2, 1.5 * LN_2, 2.5 * LN_2, 708.4, 745.13] {
            let near = (0..40).flat_map(|power| [1 << power, 0, -1 << power]);
            xs.extend(near.map(|ulps| f64::from_bits(edge.to_bits().wrapping_add_signed(ulps))));
        }
        for scale in [1e-8, 0.5, 5.0, 690.0, 2000.0] {
            xs.extend((0..4000).map(|_| scale * random.random::<f64>()));
        }
        xs.extend(xs.clone().iter().map(|x| -x));
        for level in [Level::new(), Level::fallback()] {
            let exp = |x: f64| dispatch!(level, simd => libm_exp(simd, f64x8::splat(simd, x)).to_array()[3]);
            xs.iter().for_each(|&x| assert_eq!(exp(x).to_bits(), libm::exp(x).to_bits(), "{x:e}"));
            assert!(exp(f64::NAN).is_nan());
            for lanes in xs.as_chunks::<8>().0 {
                let ours =
                    dispatch!(level, simd => libm_exp(simd, f64x8::from_slice(simd, lanes)).to_array());
                assert_eq!(ours, lanes.map(libm::exp));
            }
        }
    }
}
