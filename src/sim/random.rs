//! Random draws that come out the same on every machine.
//!
//! The distributions are written on `libm`: those of `rand_distr` switch to the platform's maths
//! as soon as any crate in the build turns on `num-traits/std`.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

#[derive(Clone, Debug)]
pub(super) struct Random(Xoshiro256PlusPlus);

impl Random {
    /// Independent streams of one seed, so that more draws from one leave the others alone.
    pub(super) fn streams<const N: usize>(seed: u64) -> [Self; N] {
        let mut generator = Xoshiro256PlusPlus::seed_from_u64(seed);
        std::array::from_fn(|_| {
            generator.jump();
            Self(generator.clone())
        })
    }

    /// A new stream, for the price of one draw.
    pub(super) fn fork(&mut self) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(self.0.next_u64()))
    }

    /// Uniform from 0 up to, but not including, 1.
    pub(super) fn unit(&mut self) -> f64 {
        (self.0.next_u64() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Like [`Self::unit`], but half of the draws are under a quarter.
    pub(super) fn low_unit(&mut self) -> f64 {
        let unit = self.unit();
        unit * unit
    }

    pub(super) fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Uniform among the numbers under `count`, or 0 if there are none.
    pub(super) fn below(&mut self, count: usize) -> usize {
        (self.unit() * count as f64) as usize
    }

    pub(super) fn normal(&mut self) -> f64 {
        libm::sqrt(-2.0 * libm::log(1.0 - self.unit())) * libm::cos(TAU * self.unit())
    }

    /// A log-logistic draw. One in ten is above `median · 9^spread`, and the tail is a power law.
    pub(super) fn heavy_tailed(&mut self, median: f64, spread: f64) -> f64 {
        let unit = self.unit();
        median * libm::pow(unit / (1.0 - unit), spread)
    }
}
