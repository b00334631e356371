//! The curve that lies nearest to one set of yields, by least squares. The method is ours.
//!
//! Unlike a cold start it depends on no setting, so it is the same yardstick in every report.

use chrono::NaiveDate;
use nalgebra::{SMatrix, SVector};

use super::params::{BP_PER_UNIT, FIRST_HUMP, PARAMS, TAU, hump_shapes};
use super::simd::{Lanes, WIDTH};
use super::{BP_PER_PCT, Curve};
use crate::bond::{CashFlows, DAYS_PER_YEAR};

/// Nelson and Siegel's four parameters could pass through fewer, whatever their prices.
pub(crate) const LEAST_FITTED_BONDS: usize = 6;

/// B1 to B3 and G1 to G7. The exchange leaves G8 and G9 at zero.
const FREE: usize = 10;
const FREE_HUMPS: usize = FREE - TAU;
/// So much of B2 or B3, or of a Gaussian term, costs as much as missing one bond by 1 bp.
const SHAPE_BP: f64 = 100.0;
const HUMP_BP: f64 = 4.0;
const TAU_RANGE_YEARS: [f64; 2] = [0.3, 5.0];
const TAU_STEPS: u32 = 12;
const REFINEMENTS: usize = 2;
const NEWTON_STEPS: usize = 3;

type Vector = SVector<f64, FREE>;

/// A bond at a market yield.
#[derive(Clone, Debug)]
pub(crate) struct PricedBond {
    /// Years from the trade date, as the curve counts them (6.2.1), and amounts.
    payments: Vec<(f64, f64)>,
    /// The yield, compounded continuously.
    rate: f64,
}

impl PricedBond {
    pub(crate) fn new(flows: &CashFlows, trade_date: NaiveDate, yield_pct: f64) -> Self {
        let years = |date: NaiveDate| (date - trade_date).num_days() as f64 / DAYS_PER_YEAR;
        let payments = flows.flows().iter().map(|flow| (years(flow.date), flow.amount_pct)).collect();
        Self { payments, rate: libm::log1p(yield_pct / 100.0) }
    }

    /// The market yield, less the yield of the bond's value on `curve`.
    pub(crate) fn residual_bp(&self, curve: &Curve) -> f64 {
        100.0 * BP_PER_PCT * (libm::exp(self.rate) - libm::exp(self.rate_on(curve)))
    }

    pub(crate) fn years_to_redemption(&self) -> f64 {
        self.payments.last().map_or(0.0, |&(years, _)| years)
    }

    fn rate_on(&self, curve: &Curve) -> f64 {
        let target: f64 = self.payments.iter().map(|&(years, amount)| amount * curve.discount(years)).sum();
        // The logarithm of the value is nearly straight in the rate.
        (0..NEWTON_STEPS).fold(curve.rate_bp(self.years_to_redemption()) / BP_PER_UNIT, |rate, _| {
            let (value, timed) = self
                .discounted(rate)
                .fold((0.0, 0.0), |(sum, timed), (years, value)| (sum + value, timed + years * value));
            rate + libm::log(value / target) * value / timed
        })
    }

    fn discounted(&self, rate: f64) -> impl Iterator<Item = (f64, f64)> {
        self.payments.iter().map(move |&(years, amount)| (years, amount * libm::exp(-rate * years)))
    }
}

/// To first order a bond's rate is a mean of the curve's rates, weighted by time and present value.
struct Weights {
    by_term: Vec<(f64, f64)>,
    humps: [f64; FREE_HUMPS],
}

impl Weights {
    fn of(bond: &PricedBond) -> Self {
        let mut by_term =
            Vec::from_iter(bond.discounted(bond.rate).map(|(years, value)| (years, years * value)));
        let (total, mut humps) = (by_term.iter().map(|(_, weight)| weight).sum::<f64>(), [0.0; FREE_HUMPS]);
        for terms in by_term.chunks_mut(WIDTH) {
            let shapes = hump_shapes(&Lanes(std::array::from_fn(|lane| terms[lane.min(terms.len() - 1)].0)));
            for (lane, (_, weight)) in terms.iter_mut().enumerate() {
                *weight /= total;
                humps.iter_mut().zip(&shapes).for_each(|(sum, shape)| *sum += *weight * shape.0[lane]);
            }
        }
        Self { by_term, humps }
    }

    /// What 1 bp of each free parameter adds to the bond's rate.
    fn loadings(&self, tau_years: f64) -> Vector {
        let mut shape = [1.0, 0.0, 0.0];
        for &(years, weight) in self.by_term.iter().filter(|(years, _)| *years > 0.0) {
            let decay = libm::exp(-years / tau_years);
            let mean_decay = (1.0 - decay) * tau_years / years;
            shape[1] += weight * mean_decay;
            shape[2] += weight * (mean_decay - decay);
        }
        Vector::from_iterator(shape.into_iter().chain(self.humps))
    }
}

/// The linear problem at one τ.
struct Trial {
    tau_years: f64,
    loadings: Vec<Vector>,
    params: Vector,
}

impl Trial {
    fn penalties() -> Vector {
        Vector::from_fn(|param, _| match param {
            0 => 0.0,
            1 | 2 => 1.0 / (SHAPE_BP * SHAPE_BP),
            _ => 1.0 / (HUMP_BP * HUMP_BP),
        })
    }

    /// One Gauss-Newton step, given by how much the present parameters miss each bond.
    fn step(&mut self, misses_bp: impl Iterator<Item = f64>) -> Option<()> {
        let mut normal = SMatrix::<f64, FREE, FREE>::from_diagonal(&Self::penalties());
        let mut force = -Self::penalties().component_mul(&self.params);
        for (loadings, miss_bp) in self.loadings.iter().zip(misses_bp) {
            normal.ger(1.0, loadings, loadings, 1.0);
            force += loadings * miss_bp;
        }
        self.params += normal.cholesky()?.solve(&force);
        Some(())
    }

    fn cost(&self, rates_bp: impl Iterator<Item = f64>) -> f64 {
        let misses = self.loadings.iter().zip(rates_bp).map(|(row, rate_bp)| rate_bp - row.dot(&self.params));
        misses.map(|miss| miss * miss).sum::<f64>()
            + Self::penalties().component_mul(&self.params).dot(&self.params)
    }

    fn curve(&self) -> Option<Curve> {
        let (mut params, free) = ([0.0; PARAMS], self.params.as_slice());
        params[..TAU].copy_from_slice(&free[..TAU]);
        params[TAU] = self.tau_years;
        params[FIRST_HUMP..][..FREE_HUMPS].copy_from_slice(&free[TAU..]);
        Curve::new(params)
    }
}

/// `None` if the bonds are too few, or so wild that no curve comes of them.
pub(crate) fn best_fit(bonds: &[&PricedBond]) -> Option<Curve> {
    if bonds.len() < LEAST_FITTED_BONDS {
        return None;
    }
    let weights = Vec::from_iter(bonds.iter().map(|bond| Weights::of(bond)));
    let rates_bp = || bonds.iter().map(|bond| bond.rate * BP_PER_UNIT);
    let [low, high] = TAU_RANGE_YEARS;
    let trials = (0..=TAU_STEPS).filter_map(|step| {
        let tau_years = low * libm::pow(high / low, f64::from(step) / f64::from(TAU_STEPS));
        let loadings = weights.iter().map(|weights| weights.loadings(tau_years)).collect();
        let mut trial = Trial { tau_years, loadings, params: Vector::zeros() };
        trial.step(rates_bp())?;
        Some((trial.cost(rates_bp()), trial))
    });
    let (_, mut best) = trials.min_by(|a, b| a.0.total_cmp(&b.0))?;
    for _ in 0..REFINEMENTS {
        let curve = best.curve()?;
        best.step(bonds.iter().map(|bond| (bond.rate - bond.rate_on(&curve)) * BP_PER_UNIT))?;
    }
    best.curve()
}

#[cfg(test)]
mod tests {
    use chrono::Days;

    use super::*;
    use crate::bond::Bond;

    /// The exchange's curve of 2026-06-24.
    const KNOWN: Curve = Curve([
        1521.439389,
        -171.755139,
        -574.458809,
        0.860877,
        0.049362,
        0.678947,
        0.129863,
        -2.920334,
        3.347373,
        4.310632,
        -1.328817,
        0.0,
        0.0,
    ]);
    const DATE: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 24).unwrap();

    /// Half a year to 15 years, with low and high coupons in turn.
    fn market() -> Vec<CashFlows> {
        let bond = |at: u64| Bond::ofz("X", [6.0, 12.5][at as usize % 2], DATE + Days::new(180 + 183 * at));
        (0..30).map(|at| bond(at).cash_flows(DATE).unwrap()).collect()
    }

    fn plain_yield_pct(flows: &CashFlows, curve: &Curve) -> f64 {
        flows.yield_of_dirty_pct(curve.value_pct(flows)).unwrap()
    }

    fn fit(market: &[CashFlows], yields_pct: &[f64]) -> Option<Curve> {
        let priced = market.iter().zip(yields_pct).map(|(flows, &pct)| PricedBond::new(flows, DATE, pct));
        best_fit(&Vec::from_iter(&Vec::from_iter(priced)))
    }

    #[test]
    fn a_residual_is_the_gap_to_the_yield_of_the_value_on_the_curve() {
        for (flows, gap_bp) in market().iter().zip([-70.0, 0.0, 5_000.0].into_iter().cycle()) {
            let bond = PricedBond::new(flows, DATE, plain_yield_pct(flows, &KNOWN) + gap_bp / 100.0);
            assert!((bond.residual_bp(&KNOWN) - gap_bp).abs() < 1e-6);
        }
    }

    #[test]
    fn bonds_priced_on_a_known_curve_give_it_back_unless_they_are_too_few() {
        let market = market();
        let yields_pct = Vec::from_iter(market.iter().map(|flows| plain_yield_pct(flows, &KNOWN)));
        let fitted = fit(&market, &yields_pct).unwrap();
        for years in [0.5, 1.0, 2.0, 3.0, 5.0, 7.0, 10.0, 15.0] {
            let gap_bp = 100.0 * (fitted.yield_pct(years) - KNOWN.yield_pct(years));
            assert!(gap_bp.abs() < 1.0, "{gap_bp} bp at {years} years");
        }
        assert!(fit(&market[..6], &yields_pct).is_some() && fit(&market[..5], &yields_pct).is_none());
    }

    #[test]
    fn a_plain_search_finds_no_better_fit_to_scattered_yields() {
        let market = market();
        let scattered = |(at, flows)| plain_yield_pct(flows, &KNOWN) + 0.3 * (at as f64 * 0.7).sin();
        let yields_pct = Vec::from_iter(market.iter().enumerate().map(scattered));
        let cost = |curve: &Curve| {
            let rate_bp = |yield_pct: f64| 1e4 * (yield_pct / 100.0).ln_1p();
            let miss = |(flows, &pct)| rate_bp(pct) - rate_bp(plain_yield_pct(flows, curve));
            let sizes =
                curve.0[1..3].iter().map(|bp| bp / 100.0).chain(curve.0[4..].iter().map(|bp| bp / 4.0));
            market.iter().zip(&yields_pct).map(miss).chain(sizes).map(|term| term * term).sum::<f64>()
        };
        let fitted = fit(&market, &yields_pct).unwrap();
        let mut best = (cost(&fitted), fitted);
        for step_bp in [8.0, -8.0, 2.0, -2.0, 0.5, -0.5, 0.1, -0.1].repeat(3) {
            for param in (0..11).filter(|&param| param != TAU) {
                let mut moved = best.1;
                moved.0[param] += step_bp;
                best = std::cmp::min_by(best, (cost(&moved), moved), |a, b| a.0.total_cmp(&b.0));
            }
        }
        assert!(best.0 > 0.999 * cost(&fitted) && cost(&fitted) < cost(&KNOWN), "{best:?} {}", cost(&fitted));
    }
}
