//! The curve as a formula: Nelson-Siegel with nine Gaussian terms (clauses 4.1 and 4.2).

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8};
use serde::{Deserialize, Serialize};

use super::simd::{Lanes, WIDTH};
use crate::bond::{CashFlows, libm_exp};

pub(crate) const PARAMS: usize = 13;
pub(crate) const TAU: usize = 3;
pub(crate) const FIRST_HUMP: usize = 4;
pub(crate) const HUMPS: usize = PARAMS - FIRST_HUMP;
pub(crate) const BP_PER_UNIT: f64 = 10_000.0;
pub(crate) const BP_PER_PCT: f64 = 100.0;

/// The exchange's names for the parameters, in their order.
pub(crate) const PARAM_NAMES: [&str; PARAMS] =
    ["B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"];

/// The terms at which the exchange publishes yields.
pub(crate) const PUBLISHED_TERMS_YEARS: [f64; 12] =
    [0.25, 0.5, 0.75, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0, 20.0, 30.0];

/// The terms at which two curves are compared. Few bonds lie outside them.
pub(crate) const COMPARED_TERMS_YEARS: [f64; 7] = [1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0];

/// A zero-coupon yield curve in Moscow Exchange's parametric form.
///
/// ```
/// // The exchange's curve of 2026-06-24, and the one-year yield that it published.
/// let curve = bondtape::Curve::new([
///     1521.439389, -171.755139, -574.458809, 0.860877,
///     0.049362, 0.678947, 0.129863, -2.920334, 3.347373, 4.310632, -1.328817, 0.0, 0.0,
/// ]).unwrap();
/// assert_eq!(format!("{:.4}", curve.yield_pct(1.0)), "13.4350");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Unchecked")]
pub struct Curve(pub(crate) [f64; PARAMS]);

#[derive(Deserialize)]
struct Unchecked([f64; PARAMS]);

impl TryFrom<Unchecked> for Curve {
    type Error = &'static str;

    fn try_from(Unchecked(params): Unchecked) -> Result<Self, Self::Error> {
        Self::new(params).ok_or("the curve's parameters are impossible")
    }
}

impl Curve {
    /// A curve from β0, β1, β2, τ and g1 to g9, which the exchange calls B1, B2, B3, T1 and G1 to
    /// G9. τ is in years and the others in basis points. `None` unless τ is positive and no
    /// parameter is beyond ±100,000.
    pub fn new(params: [f64; 13]) -> Option<Self> {
        (params[TAU] > 0.0 && params.iter().all(|param| param.abs() <= 1e5)).then_some(Self(params))
    }

    /// The parameters, in the order of [`Curve::new`].
    pub fn params(&self) -> [f64; 13] {
        self.0
    }

    /// The annually compounded zero-coupon yield at a term.
    pub fn yield_pct(&self, years: f64) -> f64 {
        100.0 * libm::expm1(self.rate_bp(years) / BP_PER_UNIT)
    }

    /// The value today of 1 paid at a term.
    pub fn discount(&self, years: f64) -> f64 {
        libm::exp(-years * self.rate_bp(years) / BP_PER_UNIT)
    }

    /// The mean distance between two curves' yields at [`COMPARED_TERMS_YEARS`].
    pub(crate) fn distance_bp(&self, other: &Self) -> f64 {
        let distances_pct =
            COMPARED_TERMS_YEARS.map(|years| (self.yield_pct(years) - other.yield_pct(years)).abs());
        BP_PER_PCT * distances_pct.iter().sum::<f64>() / distances_pct.len() as f64
    }

    /// G(t), the continuously compounded rate.
    pub(crate) fn rate_bp(&self, years: f64) -> f64 {
        self.rate_of_shapes_bp(years, hump_exponents(years).map(libm::exp), libm::exp(-(years / self.0[TAU])))
    }

    /// The same, given the term's Gaussian shapes and its e^(−t/τ).
    #[inline(always)]
    fn rate_of_shapes_bp(&self, years: f64, shapes: [f64; HUMPS], decay: f64) -> f64 {
        let [level, slope, bend, tau, humps_bp @ ..] = self.0;
        let scaled = years / tau;
        let mean_decay = if scaled == 0.0 { 1.0 } else { -libm::expm1(-scaled) / scaled };
        let humps: f64 = humps_bp.iter().zip(shapes).map(|(height, shape)| height * shape).sum();
        level + (slope + bend) * mean_decay - bend * decay + humps
    }

    /// The dirty value of a bond's payments on the curve (6.2.1).
    pub(crate) fn value_pct(&self, flows: &CashFlows) -> f64 {
        let mut value_pct = 0.0;
        for flows in flows.flows().chunks(WIDTH) {
            let years = Lanes(std::array::from_fn(|lane| flows[lane.min(flows.len() - 1)].years));
            let shapes = hump_shapes(&years);
            let decays = exp_of(years.0.map(|years| -(years / self.0[TAU])));
            let mut exponents = [0.0; WIDTH];
            for (lane, flow) in flows.iter().enumerate() {
                let shapes = std::array::from_fn(|hump| shapes[hump].0[lane]);
                exponents[lane] =
                    -flow.years * self.rate_of_shapes_bp(flow.years, shapes, decays[lane]) / BP_PER_UNIT;
            }
            for (flow, discount) in flows.iter().zip(exp_of(exponents)) {
                value_pct += flow.amount_pct * discount;
            }
        }
        value_pct
    }
}

/// Each Gaussian term's centre and width, in years.
const HUMP_PLACES: [(f64, f64); HUMPS] = {
    let (mut places, mut at) = ([(0.0, 0.6); HUMPS], 1);
    while at < HUMPS {
        let (centre, width) = places[at - 1];
        places[at] = (centre + width, width * 1.6);
        at += 1;
    }
    places
};

fn hump_exponents(years: f64) -> [f64; HUMPS] {
    HUMP_PLACES.map(|(centre, width)| (years - centre) / width).map(|distance| -distance * distance)
}

/// The height of each Gaussian term at eight terms, for a unit `g`.
pub(super) fn hump_shapes(years: &Lanes) -> [Lanes; HUMPS] {
    let mut shapes = [Lanes::default(); HUMPS];
    dispatch!(Level::new(), simd => {
        for (shape, (centre, width)) in shapes.iter_mut().zip(HUMP_PLACES) {
            let distance = (years.load(simd) - centre) / width;
            shape.store(libm_exp(simd, -distance * distance));
        }
    });
    shapes
}

fn exp_of(x: [f64; WIDTH]) -> [f64; WIDTH] {
    dispatch!(Level::new(), simd => libm_exp(simd, f64x8::load_array(simd, x)).to_array())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bond::Bond;

    #[test]
    fn a_value_found_eight_payments_at_a_time_has_the_bits_of_a_plain_sum() {
        let curve = Curve([1521.4, -171.7, -574.4, 0.86, 0.05, 0.68, 0.13, -2.9, 3.3, 4.3, -1.3, 0.7, -0.2]);
        for maturity in ["2026-06-26", "2030-05-01", "2030-12-01", "2056-05-15"] {
            let bond = Bond::ofz("A", 7.1, maturity.parse().unwrap());
            let flows = bond.cash_flows("2026-06-25".parse().unwrap()).unwrap();
            let plain = flows.flows().iter().map(|flow| flow.amount_pct * curve.discount(flow.years));
            assert_eq!(curve.value_pct(&flows), plain.sum::<f64>());
        }
    }
}
