//! Which of some yields could lie on one curve, judged with no curve to go by. The rule is ours.
//!
//! The curve's own formula bends enough to pass through a mistyped price at either end of a few
//! bonds. So the yields are set against a stiffer shape: a level, and three terms that die away with
//! duration, each of a likely size. The most likely set of issues wins, at a fixed cost for each
//! that is left out. It is grown from several issues in turn, so that wrong ones cannot hide each other.

const TERMS: usize = 4;
/// The size of each term in basis points, and the years in which it dies away. Every curve that the
/// exchange has published since 2014 is likely under these.
const SHAPE: [(f64, f64); TERMS] = [(10_000.0, f64::INFINITY), (300.0, 0.6), (400.0, 2.0), (400.0, 6.0)];
/// A bond's distance from that shape, and the part that a price's noise adds at a year's duration.
const SCATTER_BP: f64 = 25.0;
const PRICE_NOISE_BP: f64 = 15.0;
/// Where yields are higher than this, all of those sizes grow in proportion.
const USUAL_YIELD_BP: f64 = 1_500.0;
/// In variances. Among close neighbours it leaves out a miss of about [`USUAL_LIMIT_BP`].
const COST_OF_LEAVING_OUT: f64 = 12.0;
const USUAL_LIMIT_BP: f64 = 100.0;
/// The shortest issue may miss the others by the limit at this duration, and by the same error of price
/// at a shorter one. From two years on, about one in 800 of the exchange's curves misses by more.
const SHORT_END_YEARS: f64 = 2.0;
const MAX_SEEDS: usize = 10;

#[derive(Clone, Copy, Debug)]
pub(super) struct Point {
    pub(super) issue: usize,
    pub(super) duration_years: f64,
    pub(super) yield_bp: f64,
}

/// A point, in the terms of the shape.
#[derive(Clone, Copy)]
struct Observation {
    issue: usize,
    loadings: [f64; TERMS],
    noise_variance: f64,
    yield_bp: f64,
}

/// What some points say of the terms, in units of their sizes.
struct Belief {
    mean: [f64; TERMS],
    covariance: [[f64; TERMS]; TERMS],
}

/// The issues that agree. A `limit_bp` above the usual one lets them scatter more.
pub(super) fn agreeing(points: &[Point], limit_bp: f64) -> Vec<usize> {
    let Some(level_bp) = median(points.iter().map(|point| point.yield_bp)) else { return Vec::new() };
    let scale = (level_bp / USUAL_YIELD_BP).max(1.0);
    let noise_scale = scale * (limit_bp / USUAL_LIMIT_BP).max(1.0);
    let observe = |point: &Point| Observation {
        issue: point.issue,
        loadings: SHAPE.map(|(size_bp, years)| scale * size_bp * libm::exp(-point.duration_years / years)),
        noise_variance: noise_scale.powi(2)
            * (SCATTER_BP.powi(2) + (PRICE_NOISE_BP / point.duration_years).powi(2)),
        yield_bp: point.yield_bp - level_bp,
    };
    let observations = Vec::from_iter(points.iter().map(observe));
    let seeds = (0..points.len()).step_by(points.len().div_ceil(MAX_SEEDS));
    let sets = seeds.map(|seed| grow(observations.clone(), seed));
    let mut issues = sets.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, issues)| issues).unwrap_or_default();

    // The shape is loosest beyond the shortest issue, where a fit makes the most of its error.
    let mut taken = Vec::from_iter(points.iter().filter(|point| issues.contains(&point.issue)));
    taken.sort_by(|a, b| a.duration_years.total_cmp(&b.duration_years));
    if let [shortest, others @ ..] = taken.as_slice() {
        let mut belief = Belief::new();
        others.iter().for_each(|point| belief.take_in(&observe(point)));
        let (miss_bp, ..) = belief.predict(&observe(shortest));
        let most_bp = noise_scale * USUAL_LIMIT_BP * (SHORT_END_YEARS / shortest.duration_years).max(1.0);
        issues.retain(|&issue| issue != shortest.issue || others.is_empty() || miss_bp.abs() <= most_bp);
    }
    issues
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    Some((values.get(values.len() / 2)? + values[(values.len() - 1) / 2]) / 2.0)
}

/// Takes in the seed, and then always the cheapest point. Gives the best set on the way, with its cost.
fn grow(mut left: Vec<Observation>, seed: usize) -> (f64, Vec<usize>) {
    let mut belief = Belief::new();
    let (mut taken, mut cost, mut best) = (Vec::new(), 0.0, (f64::INFINITY, 0));
    let mut next = Some(seed);
    while let Some(observation) = next.map(|at| left.swap_remove(at)) {
        cost += belief.cost(&observation);
        belief.take_in(&observation);
        taken.push(observation.issue);
        let total = cost + COST_OF_LEAVING_OUT * left.len() as f64;
        if total < best.0 {
            best = (total, taken.len());
        }
        let costs = left.iter().map(|other| belief.cost(other)).enumerate();
        next = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at);
    }
    taken.truncate(best.1);
    (best.0, taken)
}

impl Belief {
    fn new() -> Self {
        Self {
            mean: [0.0; TERMS],
            covariance: std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j))),
        }
    }

    /// The point's miss, the variance of that, and its covariance with each term.
    fn predict(&self, point: &Observation) -> (f64, f64, [f64; TERMS]) {
        let loaded = |row: &[f64; TERMS]| row.iter().zip(point.loadings).map(|(a, b)| a * b).sum::<f64>();
        let shared = self.covariance.each_ref().map(loaded);
        (point.yield_bp - loaded(&self.mean), point.noise_variance + loaded(&shared), shared)
    }

    /// Twice the negative logarithm of the point's likelihood, less that of a perfect one.
    fn cost(&self, point: &Observation) -> f64 {
        let (miss_bp, variance, _) = self.predict(point);
        miss_bp * miss_bp / variance + libm::log(variance / point.noise_variance)
    }

    fn take_in(&mut self, point: &Observation) {
        let (miss_bp, variance, shared) = self.predict(point);
        for ((mean, row), own) in self.mean.iter_mut().zip(&mut self.covariance).zip(shared) {
            *mean += own * miss_bp / variance;
            row.iter_mut().zip(shared).for_each(|(cell, other)| *cell -= own * other / variance);
        }
    }
}
