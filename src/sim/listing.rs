//! The simulated bonds: real OFZ terms first, then invented corporate bonds.

use chrono::{Days, NaiveDate};

use super::random::Random;
use crate::bond::Bond;
use crate::curve::BP_PER_PCT;

const OFFSET_DEVIATION_BP: f64 = 8.0;
/// The activity of the first invented bond. That of the n-th is this over the root of n.
const INVENTED_ACTIVITY: f64 = 1_500.0;

/// Symbol, coupon in percent, maturity, bonds placed, and roughly the day's trades, for the quoted
/// fixed-coupon OFZ of 2026-06-24. Any first few of them span the maturities.
const OFZ: [(&str, f64, &str, u32, u32); 32] = [
    ("SU26238RMFS4", 7.1, "2041-05-15", 863_759_897, 14_800),
    ("SU26232RMFS7", 6.0, "2027-10-06", 447_933_708, 400),
    ("SU26235RMFS0", 5.9, "2031-03-12", 664_822_701, 800),
    ("SU26246RMFS7", 12.0, "2036-03-12", 1_078_084_728, 5_300),
    ("SU26242RMFS6", 9.0, "2029-08-29", 529_356_615, 1_600),
    ("SU26207RMFS9", 8.15, "2027-02-03", 370_200_604, 500),
    ("SU26252RMFS5", 12.5, "2033-10-12", 799_895_627, 4_600),
    ("SU26248RMFS3", 12.25, "2040-05-16", 1_000_000_000, 15_300),
    ("SU26236RMFS8", 5.7, "2028-05-17", 498_594_408, 600),
    ("SU26228RMFS5", 7.65, "2030-04-10", 595_544_826, 700),
    ("SU26250RMFS9", 12.0, "2037-06-10", 622_134_655, 16_100),
    ("SU26249RMFS1", 11.0, "2032-06-16", 886_527_533, 5_600),
    ("SU26226RMFS9", 7.95, "2026-10-07", 367_210_831, 1_000),
    ("SU26254RMFS1", 13.0, "2040-10-03", 679_273_239, 17_400),
    ("SU26212RMFS9", 7.05, "2028-01-19", 348_053_926, 700),
    ("SU26244RMFS2", 11.25, "2034-03-15", 996_093_956, 1_700),
    ("SU26237RMFS6", 6.7, "2029-03-14", 454_302_319, 800),
    ("SU26247RMFS5", 12.25, "2039-05-11", 1_000_000_000, 9_500),
    ("SU26218RMFS6", 8.5, "2031-09-17", 498_881_813, 1_000),
    ("SU26233RMFS5", 6.1, "2035-07-18", 594_872_958, 6_700),
    ("SU26219RMFS4", 7.75, "2026-09-16", 361_974_169, 600),
    ("SU26243RMFS4", 9.8, "2038-05-19", 750_000_000, 2_800),
    ("SU26251RMFS7", 9.5, "2030-08-28", 489_953_874, 800),
    ("SU26241RMFS8", 9.5, "2032-11-17", 750_000_000, 1_000),
    ("SU26240RMFS0", 7.0, "2036-07-30", 605_891_182, 4_000),
    ("SU26224RMFS4", 6.9, "2029-05-23", 446_905_792, 400),
    ("SU26253RMFS3", 13.0, "2038-10-06", 423_776_281, 6_400),
    ("SU26225RMFS1", 7.25, "2034-05-10", 467_658_469, 1_300),
    ("SU26239RMFS2", 6.9, "2031-07-23", 549_008_541, 1_200),
    ("SU26245RMFS9", 12.0, "2035-09-26", 1_038_064_856, 4_700),
    ("SU26221RMFS0", 7.7, "2033-03-23", 396_268_622, 800),
    ("SU26230RMFS1", 7.7, "2039-03-16", 479_052_967, 2_700),
];

/// A bond, and what only the simulator knows about it.
#[derive(Clone, Debug)]
pub(crate) struct Listing {
    pub(crate) bond: Bond,
    /// How far its fair yield lies above the curve's: a small offset, or a credit spread.
    pub(crate) offset_pct: f64,
    /// Its weight in the draw for the next event.
    pub(super) activity: f64,
}

pub(super) fn list(count: usize, first_day: NaiveDate, offsets: bool, random: &mut Random) -> Vec<Listing> {
    let listing = |index| match OFZ.get(index) {
        Some(&terms) => real(terms, offsets, random),
        None => invented(index - OFZ.len() + 1, first_day, random),
    };
    (0..count).map(listing).collect()
}

fn real(terms: (&str, f64, &str, u32, u32), offsets: bool, random: &mut Random) -> Listing {
    let (symbol, coupon_pct, maturity, placed, trades) = terms;
    let mut bond = Bond::ofz(symbol, coupon_pct, maturity.parse().expect("the table's dates are valid"));
    bond.name = Some(format!("OFZ {} (simulated)", &symbol[2..7]));
    bond.outstanding = Some(f64::from(placed) * bond.face);
    // Four decimals of a percentage point, as the exchange publishes corrections.
    let offset_pct = (OFFSET_DEVIATION_BP * random.normal() * 100.0).round() / (100.0 * BP_PER_PCT);
    Listing { bond, offset_pct: if offsets { offset_pct } else { 0.0 }, activity: f64::from(trades) }
}

fn invented(number: usize, first_day: NaiveDate, random: &mut Random) -> Listing {
    let maturity = first_day + Days::new(270 + (3_400.0 * random.low_unit()) as u64);
    let coupon_pct = 12.0 + 0.25 * random.below(29) as f64;
    let mut bond = Bond::ofz(&format!("SIM{number:04}"), coupon_pct, maturity);
    bond.name = Some(format!("Corporate {number} (simulated)"));
    bond.outstanding = Some((1 + random.below(50)) as f64 * 1e9);
    bond.issuer_kind = Some("corporate".to_owned());
    let credit_spread_bp = (80.0 + 420.0 * random.low_unit()).round();
    let activity = INVENTED_ACTIVITY / libm::sqrt(number as f64);
    Listing { bond, offset_pct: credit_spread_bp / BP_PER_PCT, activity }
}
