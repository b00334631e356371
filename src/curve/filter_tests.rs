//! The fast filter against a plain one: scalar pricing, numerical gradients, the textbook gain.

use chrono::{Days, NaiveDate};
use fearless_simd::Level;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::bounds::YieldBounds;
use super::filter::Filter;
use super::linear::{Linear, MAX_ERROR_BP, Params};
use super::orders::{Stop, ZERO_CRITERION};
use super::params::{PARAMS, TAU};
use super::tuned::Tuned;
use super::{Anchor, Curve, IssueState, Member};
use crate::bond::{Bond, CashFlows};
use crate::event::Timestamp;

const TODAY: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 25).unwrap();
const START: Params = [1521.4, -171.8, -574.5, 0.86, 0.05, 0.68, 0.13, -2.92, 3.35, 4.31, -1.33, 0.0, 0.0];
const PRIOR_SD: Params = [50.0, 20.0, 30.0, 0.05, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0, 0.0, 0.0];

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

fn flows(coupon_pct: f64, days: u64) -> CashFlows {
    Bond::ofz("X", coupon_pct, TODAY + Days::new(days)).cash_flows(TODAY).unwrap()
}

#[derive(Clone, Debug)]
struct Issue {
    flows: CashFlows,
    precision: f64,
    weight: f64,
    correction_bp: f64,
    /// The floor and the ceiling, from the corrected yield at the start.
    bounds_bp: [Option<f64>; 2],
}

fn issues() -> impl Strategy<Value = Vec<Issue>> {
    let terms = (0.0..14.0, 20..5500u64, 2.0..20.0, 0.2..1.0);
    let quotes = (-30.0..30.0, -6.0..6.0, 0.1..5.0, 0..8u8);
    let issue = (terms, quotes).prop_map(
        |((coupon_pct, days, sigma_bp, weight), (correction_bp, mid, half, sides))| {
            let (sigma_bp, mid, half): (f64, f64, f64) = (sigma_bp, mid, half);
            Issue {
                flows: flows(coupon_pct, days),
                precision: weight / (sigma_bp * sigma_bp),
                weight,
                correction_bp,
                bounds_bp: [(sides != 0).then_some(mid - half), (sides != 1).then_some(mid + half)],
            }
        },
    );
    prop::collection::vec(issue, 1..36)
}

fn fast(issues: &[Issue], max_iterations: u32) -> Filter {
    let payments =
        |issue: &Issue| issue.flows.flows().iter().map(|flow| (flow.years, flow.amount_pct)).collect();
    let mut model = Linear::new(Level::new(), &issues.iter().map(payments).collect::<Vec<_>>(), PRIOR_SD);
    issues.iter().enumerate().for_each(|(at, issue)| model.precision[at] = issue.precision);
    let mut filter = Filter::new(model, START, 0.3..=5.0, max_iterations);
    for (at, issue) in issues.iter().enumerate() {
        (filter.weights[at], filter.corrections[at]) = (issue.weight, issue.correction_bp);
        [filter.floors[at], filter.ceilings[at]] = bounds(issue);
    }
    filter
}

fn yield_bp(x: &Params, issue: &Issue) -> f64 {
    100.0 * issue.flows.yield_of_dirty_pct(Curve(*x).value_pct(&issue.flows)).unwrap()
}

fn bounds(issue: &Issue) -> [f64; 2] {
    let corrected = yield_bp(&START, issue) + issue.correction_bp;
    let [floor, ceiling] = issue.bounds_bp;
    [corrected + floor.unwrap_or(f64::NEG_INFINITY), corrected + ceiling.unwrap_or(f64::INFINITY)]
}

/// Clause 6.2.3 takes the derivatives numerically.
fn gradient(x: &Params, issue: &Issue) -> Params {
    std::array::from_fn(|param| {
        let step = if param == TAU { 1e-4 } else { 0.05 };
        let moved = |by: f64| std::array::from_fn(|other| x[other] + if other == param { by } else { 0.0 });
        (yield_bp(&moved(step), issue) - yield_bp(&moved(-step), issue)) / (2.0 * step)
    })
}

fn dot(a: &Params, b: &Params) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `P·h / (σ²/w + h·P·h)`, where `P` is the prior with τ known, after each of the other issues has been observed.
fn gain(issues: &[Issue], gradients: &[Params], traded: usize) -> Params {
    let mut p: [Params; PARAMS] = std::array::from_fn(|i| {
        std::array::from_fn(|j| if i == j && i != TAU { PRIOR_SD[i].powi(2) } else { 0.0 })
    });
    let kalman = |p: &[Params; PARAMS], at: usize| {
        let ph = p.map(|row| dot(&row, &gradients[at]));
        (ph, ph.map(|ph_i| ph_i / (1.0 / issues[at].precision + dot(&ph, &gradients[at]))))
    };
    for other in (0..issues.len()).filter(|&other| other != traded) {
        let (ph, gain) = kalman(&p, other);
        p = std::array::from_fn(|i| std::array::from_fn(|j| p[i][j] - gain[i] * ph[j]));
    }
    kalman(&p, traded).1
}

/// Clauses 7.2 to 7.4, on the yields' tangents at the start.
fn plain_orders(issues: &[Issue], max_iterations: u32) -> (Params, Stop) {
    let gradients: Vec<Params> = issues.iter().map(|issue| gradient(&START, issue)).collect();
    let gaps = |x: &Params| -> Vec<f64> {
        let moved = std::array::from_fn(|param| x[param] - START[param]);
        let gap = |(issue, gradient): (&Issue, &Params)| {
            let (shift, [floor, ceiling]) = (dot(gradient, &moved), issue.bounds_bp);
            shift.clamp(floor.unwrap_or(f64::MIN), ceiling.unwrap_or(f64::MAX)) - shift
        };
        issues.iter().zip(&gradients).map(gap).collect()
    };
    let criterion =
        |x: &Params| gaps(x).iter().zip(issues).map(|(gap, issue)| issue.weight * gap * gap).sum::<f64>();
    let mut x = START;
    for _ in 0..max_iterations {
        if criterion(&x) <= ZERO_CRITERION {
            break;
        }
        let gaps = gaps(&x);
        let size = |at: usize| issues[at].weight * gaps[at].abs();
        let worst = (0..issues.len()).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap();
        let gain = gain(issues, &gradients, worst);
        let next = std::array::from_fn(|param| x[param] + gaps[worst] * gain[param]);
        if criterion(&next) > criterion(&x) {
            return (x, Stop::CriterionRose);
        }
        x = next;
    }
    (x, if criterion(&x) <= ZERO_CRITERION { Stop::BoundsMet } else { Stop::IterationLimit })
}

fn distance_bp(a: &Params, b: &Params) -> f64 {
    let terms = [0.1, 0.5, 1.0, 2.0, 5.0, 10.0, 15.0];
    terms
        .map(|years| (Curve(*a).rate_bp(years) - Curve(*b).rate_bp(years)).abs())
        .into_iter()
        .fold(0.0, f64::max)
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn yields_and_analytic_gradients_are_the_plain_ones(issues in issues()) {
        let filter = fast(&issues, 0);
        for (at, issue) in issues.iter().enumerate() {
            prop_assert!((filter.yields[at] - yield_bp(&START, issue)).abs() < 1e-6);
            for (analytic, numerical) in filter.model.priced[at / 8].gradient.iter().zip(gradient(&START, issue)) {
                prop_assert!((analytic.0[at % 8] - numerical).abs() < 1e-5 * (1.0 + numerical.abs()));
            }
        }
    }

    #[test]
    fn a_trade_moves_the_curve_by_the_textbook_gain(issues in issues(), pick in any::<prop::sample::Index>(), spread_bp in -40.0..40.0) {
        let (mut filter, traded) = (fast(&issues, 0), pick.index(issues.len()));
        filter.trade(traded, yield_bp(&START, &issues[traded]) + issues[traded].correction_bp + spread_bp, 1.0);
        let gradients: Vec<Params> = issues.iter().map(|issue| gradient(&START, issue)).collect();
        let gain = gain(&issues, &gradients, traded);
        prop_assert!(distance_bp(&filter.x, &std::array::from_fn(|param| START[param] + spread_bp * gain[param])) < 1e-3);
    }

    #[test]
    fn the_loop_stops_where_the_plain_one_does(issues in issues(), max_iterations in 0..25u32) {
        let mut filter = fast(&issues, max_iterations);
        let (x, stop) = plain_orders(&issues, max_iterations);
        prop_assert_eq!(filter.process_orders(), stop);
        prop_assert!(distance_bp(&filter.x, &x) < 1e-3);
        for (at, issue) in issues.iter().enumerate() {
            let (on_curve, [floor, ceiling]) = (yield_bp(&x, issue), bounds(issue));
            let least = (on_curve + issue.correction_bp).clamp(floor, ceiling) - on_curve;
            prop_assert!((filter.corrections[at] - least).abs() < MAX_ERROR_BP);
        }
    }

    #[test]
    fn linear_yields_stay_within_the_stated_error(issues in issues(), trades in prop::collection::vec((0..64usize, -3.0..4.0), 60)) {
        let mut filter = fast(&issues, 0);
        for (traded, spread_bp) in trades {
            let traded = traded % issues.len();
            filter.x[TAU] += 5e-4 * spread_bp;
            filter.trade(traded, filter.corrected_bp(traded) + spread_bp, 1.0);
            for (at, issue) in issues.iter().enumerate() {
                prop_assert!((filter.yields[at] - yield_bp(&filter.x, issue)).abs() < MAX_ERROR_BP);
            }
        }
    }

    #[test]
    fn no_nearby_curve_fits_better_than_the_refitted_one(issues in issues()) {
        let mut filter = fast(&issues, 0);
        filter.refit();
        let target = |issue: &Issue| (yield_bp(&START, issue) + issue.correction_bp).clamp(bounds(issue)[0], bounds(issue)[1]);
        let targets: Vec<f64> = issues.iter().map(target).collect();
        let cost = |x: &Params| {
            let misses = issues.iter().zip(&targets).map(|(issue, target)| issue.precision * (target - yield_bp(x, issue)).powi(2));
            misses.chain((0..11).map(|param| ((x[param] - START[param]) / PRIOR_SD[param]).powi(2))).sum::<f64>()
        };
        for (param, sign) in (0..11).flat_map(|param| [(param, -1.0), (param, 1.0)]) {
            let mut nearby = filter.x;
            nearby[param] += sign * 0.05 * PRIOR_SD[param];
            prop_assert!(cost(&nearby) > cost(&filter.x));
        }
        for (at, target) in targets.iter().enumerate() {
            prop_assert!((filter.corrected_bp(at) - target).abs() < 1e-6);
        }
    }
}

fn quoted(days: u64, floor_bp: f64, ceiling_bp: f64) -> Issue {
    let bounds_bp = [Some(floor_bp), Some(ceiling_bp)];
    Issue { flows: flows(10.0, days), precision: 1.0, weight: 1.0, correction_bp: 0.0, bounds_bp }
}

#[test]
fn each_of_the_three_stops_is_reached() {
    let stop = |issues: &[Issue], limit| fast(issues, limit).process_orders();
    assert_eq!(stop(&[quoted(2000, 5.0, 6.0)], 20), Stop::BoundsMet);
    // Twins quoted at different yields: what helps one hurts the other more.
    assert_eq!(stop(&[quoted(2000, 5.0, 6.0), quoted(2000, -6.0, -5.0)], 20), Stop::CriterionRose);
    // A twin with room to spare halves each step, so the gap closes only slowly.
    assert_eq!(stop(&[quoted(2000, 5.0, 6.0), quoted(2000, -50.0, 50.0)], 3), Stop::IterationLimit);
}

#[test]
fn damping_keeps_its_share_and_a_base_issue_gets_no_correction() {
    let mut filter = fast(&[quoted(700, -99.0, 99.0), quoted(2000, 5.0, 6.0)], 0);
    (filter.anchors[0], filter.corrections[0], filter.correctable[1]) = (10.0, 30.0, 0.0);
    filter.damp(0.25, 0.0);
    filter.process_orders();
    assert_eq!([filter.corrections[0], filter.corrections[1]], [15.0, 0.0]);
}

#[test]
fn a_narrow_quote_draws_the_correction_to_its_middle() {
    let mut filter = fast(&[quoted(700, -1.0, 9.0), quoted(2000, -1.0, f64::INFINITY)], 0);
    filter.damp(0.25, 10.0);
    // Three quarters of the way to half of 4 bp.
    assert!((filter.corrections[0] - 1.5).abs() < 1e-6 && filter.corrections[1] == 0.0);
}

#[test]
fn tau_stays_within_its_limits() {
    let mut filter = fast(&[quoted(300, 0.0, 0.0), quoted(900, 0.0, 0.0), quoted(4000, 0.0, 0.0)], 0);
    filter.tau_years = 0.859..=0.861;
    filter.floors[1] += 80.0;
    filter.ceilings[1] += 80.0;
    filter.refit();
    assert!([0.859, 0.861].contains(&filter.x[TAU]), "{}", filter.x[TAU]);
}

#[test]
fn every_instruction_set_gives_the_same_bits() {
    let best = Level::new();
    let mut levels = vec![Level::fallback(), Level::baseline()];
    #[cfg(target_arch = "x86_64")]
    levels
        .extend([best.as_sse4_2().map(Level::Sse4_2), best.as_avx2().map(Level::Avx2)].into_iter().flatten());
    let settings = toml::from_str::<toml::Table>(include_str!("../../config/default.toml")).unwrap();
    let settings = settings["curve"].clone().try_into().unwrap();
    let member =
        |at: u64| Member { flows: flows(6.0 + at as f64 / 4.0, 90 + 250 * at), state: IssueState::default() };
    let members: Vec<Member> = (0..21).map(member).collect();
    let curves_on = |level, start| {
        let mut tracker = Tuned::with_simd(level, &settings, Anchor::Market, start, &members);
        let mut curves = Vec::new();
        for step in 0..3000 {
            let (now, issue) = (Timestamp(step * 100_000_000), step as usize * 8 % 21);
            let mid_pct =
                Curve(START).yield_pct(0.3 + issue as f64 / 3.0) + 0.05 * (step as f64 / 70.0).sin();
            tracker.trade(now, issue, 100.0 * mid_pct);
            tracker.set_bounds(now, issue, YieldBounds::new([Some(mid_pct + 0.01), Some(mid_pct - 0.01)]));
            tracker.recalculate(now);
            curves.extend(tracker.curve());
        }
        tracker.close(Timestamp(300 * 1_000_000_000));
        curves.into_iter().chain(tracker.curve()).map(|curve| curve.0.map(f64::to_bits)).collect::<Vec<_>>()
    };
    for start in [Curve::new(START), None] {
        let expected = curves_on(best, start);
        assert!(expected.len() > 2900 && expected.first() != expected.last());
        levels.iter().for_each(|&level| assert!(curves_on(level, start) == expected, "{level:?}"));
    }
}
