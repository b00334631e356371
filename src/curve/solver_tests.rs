//! Every use of the root solver keeps its bits. The digests are those of version 0.1.0, in which each
//! had a loop of its own. The bonds are made up.

use chrono::{Days, NaiveDate};
use fearless_simd::{Level, dispatch};

use super::Curve;
use super::pricer::{Payments, Priced, price};
use crate::bond::{Bond, Coupon, DayCount, Period};

const TODAY: NaiveDate = NaiveDate::from_ymd_opt(2026, 6, 25).unwrap();
const CURVE: Curve = Curve([1500.0, -300.0, -500.0, 1.5, 1.0, -2.0, 4.0, -3.0, 3.0, 4.0, -1.0, 0.0, 0.0]);

/// 96 bonds, of a day to 28 years.
fn bonds() -> Vec<Bond> {
    let bond = |n: usize| Bond {
        period: Some([Period::Days(182), Period::Months(6), Period::Months(12)][n % 3]),
        day_count: [DayCount::Act365, DayCount::ActAct, DayCount::Thirty360, DayCount::ThirtyE360][n % 4],
        ..Bond::ofz("X", 3.1 * (n % 7) as f64, TODAY + Days::new((1 + 13 * n + n * n) as u64))
    };
    let mut bonds: Vec<_> = (0..96).map(bond).collect();
    // It matures on 30 November. A past coupon keeps it on 30 May, as in the digests, and off the 31st.
    bonds[46].known_coupons = vec![Coupon::new(TODAY - Days::new(207), TODAY - Days::new(26), 62.0)];
    bonds
}

/// FNV-1a.
fn digest(values: impl Iterator<Item = f64>) -> u64 {
    let bytes = values.flat_map(|value| value.to_bits().to_le_bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
}

/// Of each bond at 43 prices, some of which have no yield.
fn digest_at_prices(solve: impl Fn(&Bond, f64) -> Option<f64>) -> u64 {
    let (bonds, solve) = (bonds(), &solve);
    let prices = (1..=40).map(|step| 4.03 * f64::from(step)).chain([-50.0, 1e-9, 1e6]);
    digest(prices.flat_map(|pct| bonds.iter().map(move |bond| solve(bond, pct).unwrap_or(f64::MAX))))
}

#[test]
fn effective_yields_keep_their_bits() {
    assert_eq!(
        digest_at_prices(|bond, pct| bond.cash_flows(TODAY).unwrap().yield_pct(pct)),
        0xaf84_5303_52e9_2f7d
    );
}

#[test]
fn nominal_yields_keep_their_bits() {
    assert_eq!(
        digest_at_prices(|bond, pct| bond.schedule(TODAY).unwrap().yield_pct(TODAY, pct)),
        0x0a12_f952_ee58_408e
    );
}

#[test]
fn z_spreads_keep_their_bits() {
    assert_eq!(
        digest_at_prices(|bond, pct| CURVE.z_spread_bp(&bond.cash_flows(TODAY).unwrap(), pct)),
        0x179c_e654_a305_1172
    );
}

#[test]
fn yields_on_a_curve_and_their_gradients_keep_their_bits() {
    let payments = |bond: &Bond| {
        bond.cash_flows(TODAY).unwrap().flows().iter().map(|flow| (flow.years, flow.amount_pct)).collect()
    };
    let issues: Vec<Vec<_>> = bonds().iter().map(payments).collect();
    let values = issues.chunks(8).map(Payments::of_group).flat_map(|group| {
        let mut priced = Priced::default();
        dispatch!(Level::new(), simd => price(simd, &group, &CURVE.0, &mut priced));
        priced.gradient.into_iter().chain([priced.yield_bp, priced.curvature]).flat_map(|lanes| lanes.0)
    });
    assert_eq!(digest(values), 0x9448_3b66_4594_c9ab);
}
