//! Rate after rate, to find the knee: the highest that holds.

use serde::{Deserialize, Serialize};

use super::rate::{Step, keeps_up};
use super::sample::Row;
use crate::error::Result;

/// A rate holds while its p99 is at most this many times the sweep's lowest,
const RISE: u64 = 10;
/// or at most this, since one interruption by the system is many times an engine's p99.
const LEAST_LIMIT_NS: u64 = 1_000_000;
/// One failure may be the machine's doing, so it takes this many in a row to end the doubling.
const FAILURES: usize = 2;
const MOST_DOUBLINGS: usize = 30;
/// They leave the knee within an eighth of a doubling, which is 9%.
const BISECTIONS: usize = 3;
/// In less time than this, a backlog hardly shows.
const BURST_SECONDS: f64 = 0.1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Sweep {
    /// `engine` or `live`.
    pub(super) path: String,
    /// In order of rate.
    pub(super) points: Vec<Point>,
    pub(super) p99_limit_ns: u64,
    pub(super) knee_per_s: Option<u64>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Point {
    pub(super) rate_per_s: u64,
    pub(super) delivered_per_s: u64,
    pub(super) holds: bool,
    pub(super) latency: Row,
}

impl Point {
    /// The maximum stands in where there are too few events for a p99.
    fn p99_ns(&self) -> u64 {
        self.latency.p99_ns.or(self.latency.max_ns).unwrap_or(0)
    }
}

pub(super) fn run(
    path: &str,
    first_rate: u64,
    mut measure: impl FnMut(u64) -> Result<Step>,
) -> Result<Sweep> {
    let mut sweep = Sweep { path: path.to_owned(), points: Vec::new(), p99_limit_ns: 0, knee_per_s: None };
    for doublings in 0..MOST_DOUBLINGS {
        sweep.add(measure(first_rate << doublings)?);
        if sweep.points.iter().rev().take_while(|point| !point.holds).count() >= FAILURES {
            break;
        }
    }
    for _ in 0..BISECTIONS {
        let Some(rate) = sweep.rate_above_knee() else { break };
        sweep.add(measure(rate)?);
    }
    Ok(sweep)
}

impl Sweep {
    pub(super) fn warning(&self) -> Option<String> {
        let knee = self.points.iter().rfind(|point| point.holds)?;
        let seconds = knee.latency.count as f64 / knee.rate_per_s as f64;
        (seconds < BURST_SECONDS)
            .then(|| format!("the knee's rate lasted only {seconds:.3} s, so it may not hold for longer"))
    }

    fn add(&mut self, Step { rate, delivered, mut rows }: Step) {
        let latency = Row { name: rate.to_string(), ..rows.swap_remove(0) };
        self.points.push(Point { rate_per_s: rate, delivered_per_s: delivered, holds: false, latency });
        self.points.sort_by_key(|point| point.rate_per_s);
        let lowest_ns = self.points.iter().map(Point::p99_ns).min().unwrap_or(0);
        self.p99_limit_ns = (lowest_ns * RISE).max(LEAST_LIMIT_NS);
        for point in &mut self.points {
            point.holds =
                keeps_up(point.rate_per_s, point.delivered_per_s) && point.p99_ns() <= self.p99_limit_ns;
        }
        self.knee_per_s = self.points.iter().rfind(|point| point.holds).map(|point| point.rate_per_s);
    }

    /// The geometric mean of the knee and the next rate, which failed.
    fn rate_above_knee(&self) -> Option<u64> {
        let knee = self.knee_per_s?;
        let failed = self.points.iter().map(|point| point.rate_per_s).find(|&rate| rate > knee)?;
        let between = (knee as f64 * failed as f64).sqrt() as u64;
        let last_digit = 10_u64.pow(between.ilog10().saturating_sub(2));
        Some(between / last_digit * last_digit).filter(|&rate| rate > knee)
    }
}
