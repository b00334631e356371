//! Simulated days around a known curve: accuracy at any density, a jump, fat fingers, thin markets.

use bondtape::{Action, Anchor, Curve, Price, Qty, Settings, Side};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::engine::fixture::{Fixture, Plain, distance_bp, published, trade};

const SESSION_S: f64 = 31_800.0;
const STEP_S: f64 = 30.0;
/// Days to maturity, spread as the OFZ are.
const DAYS: [u64; 24] = [
    83, 223, 468, 573, 692, 993, 1161, 1385, 1525, 1721, 1910, 2183, 2337, 2666, 2876, 3310, 3548, 3688,
    4003, 4346, 4703, 5074, 5214, 5438,
];

struct Market {
    fixture: Fixture,
    dice: Xoshiro256PlusPlus,
    offsets_pct: Vec<f64>,
    quotes: Vec<Option<[Price; 2]>>,
    /// Which bonds are quoted and traded.
    active: Vec<usize>,
    has_quotes: bool,
    trades: f64,
    trades_made: f64,
    now_s: f64,
}

impl Market {
    /// The exchange anchor gets persistent offsets, and knows them. The market anchor gets none.
    fn new(anchor: Anchor, days: &[u64], trades: u32) -> Self {
        let mut dice = Xoshiro256PlusPlus::seed_from_u64(u64::from(trades));
        let offset = |_| if anchor == Anchor::Exchange { dice.random_range(-0.3..0.3) } else { 0.0 };
        let offsets_pct: Vec<f64> = days.iter().map(offset).collect();
        let mut fixture = Fixture::cold(Settings::default().with_anchor(anchor), days);
        fixture.start_from(published(), &offsets_pct);
        let (quotes, active) = (vec![None; days.len()], (0..days.len()).collect());
        Self {
            fixture,
            dice,
            offsets_pct,
            quotes,
            active,
            has_quotes: true,
            trades: trades.into(),
            trades_made: 0.0,
            now_s: 0.0,
        }
    }

    /// Every 30 seconds each bond is quoted anew, 1 to 4 bp wide and up to 1 bp off. Trades fall
    /// within 3 bp of the truth, and mostly in the long bonds.
    fn run_until(&mut self, end_s: f64, truth: impl Fn(f64) -> Curve) {
        while self.now_s < end_s {
            let curve = truth(self.now_s);
            let fair_pct = |(plain, offset_pct): (&Plain, &f64)| plain.yield_on(&curve) + offset_pct;
            let fair_pct: Vec<f64> = self.fixture.bonds.iter().zip(&self.offsets_pct).map(fair_pct).collect();
            for bond in if self.has_quotes { self.active.clone() } else { Vec::new() } {
                let (mid, half) = (
                    fair_pct[bond] + self.dice.random_range(-0.01..0.01),
                    self.dice.random_range(0.005..0.02),
                );
                self.quote(bond, [mid + half, mid - half].map(|pct| self.fixture.bonds[bond].price(pct)));
            }
            let edges =
                |(plain, fair): (&Plain, &f64)| [fair + 0.03, fair - 0.03].map(|pct| plain.price(pct).0);
            let edges: Vec<[i64; 2]> = self.fixture.bonds.iter().zip(&fair_pct).map(edges).collect();
            let count = (self.trades * (self.now_s + STEP_S) / SESSION_S - self.trades_made).floor();
            for step in 0..count as u32 {
                let bond =
                    self.active[(self.dice.random::<f64>().sqrt() * self.active.len() as f64) as usize];
                let price = Price(self.dice.random_range(edges[bond][0]..=edges[bond][1]));
                self.fixture.send(
                    self.now_s + STEP_S * (f64::from(step) + 0.5) / count,
                    bond,
                    trade(price, 50),
                );
            }
            self.fixture.updates.clear();
            (self.trades_made, self.now_s) = (self.trades_made + count, self.now_s + STEP_S);
        }
    }

    fn quote(&mut self, bond: usize, prices: [Price; 2]) {
        let old = self.quotes[bond].replace(prices).into_iter().map(|old| (old, 0));
        for (prices, qty) in old.chain([(prices, 500)]) {
            for (side, price) in [Side::Buy, Side::Sell].into_iter().zip(prices) {
                let mut event =
                    self.fixture.event(self.now_s, bond, Action::Level { side, price, qty: Qty(qty) });
                event.more = qty == 0 || side == Side::Buy;
                self.fixture.play(event);
            }
        }
    }

    fn close(mut self) -> Curve {
        self.fixture.close().curve.unwrap().curve
    }

    /// The largest miss of the close at 1 to 15 years, after a wandering day.
    fn closing_error_bp(mut self) -> f64 {
        self.run_until(SESSION_S, wandering);
        distance_bp(&self.close(), &wandering(SESSION_S))
    }
}

fn moved(level_bp: f64, slope_bp: f64, bend_bp: f64) -> Curve {
    let mut params = published().params();
    params[..3].iter_mut().zip([level_bp, slope_bp, bend_bp]).for_each(|(param, by)| *param += by);
    Curve::new(params).unwrap()
}

/// A lively day, in which the level, the slope and the bend all move.
fn wandering(seconds: f64) -> Curve {
    let done = seconds / SESSION_S;
    moved(15.0 * done + 6.0 * (9.0 * done).sin(), -25.0 * done, 40.0 * (2.0 * done).sin())
}

fn with_each_anchor<T: Clone>(cases: &[T]) -> impl Iterator<Item = (Anchor, T)> {
    [Anchor::Exchange, Anchor::Market]
        .into_iter()
        .flat_map(|anchor| cases.iter().map(move |case| (anchor, case.clone())))
}

/// Prints each miss, and fails if one is above the limit.
fn assert_within(limit_bp: f64, misses: impl IntoIterator<Item = (String, f64)>) {
    let misses = misses.into_iter().inspect(|(case, miss_bp)| println!("{case}: {miss_bp:.2} bp"));
    let beyond: Vec<_> = misses.filter(|&(_, miss_bp)| miss_bp.is_nan() || miss_bp > limit_bp).collect();
    assert_eq!(beyond, []);
}

#[test]
fn the_close_is_within_2_bp_of_the_truth_at_any_number_of_trades() {
    let miss = |(anchor, trades)| {
        (format!("{anchor}, {trades} trades"), Market::new(anchor, &DAYS, trades).closing_error_bp())
    };
    assert_within(2.0, with_each_anchor(&[1_000, 100_000, 1_000_000]).map(miss));
}

#[test]
fn trades_alone_are_enough() {
    let miss = |(anchor, trades)| {
        let market = Market { has_quotes: false, ..Market::new(anchor, &DAYS, trades) };
        (format!("{anchor}, {trades} trades and no quotes"), market.closing_error_bp())
    };
    assert_within(4.0, with_each_anchor(&[1_000, 100_000]).map(miss));
}

#[test]
fn a_cold_start_finds_the_curve() {
    let mut market = Market {
        fixture: Fixture::cold(Settings::default(), &DAYS),
        ..Market::new(Anchor::Market, &DAYS, 5_000)
    };
    market.run_until(STEP_S, wandering);
    assert_within(5.0, [("a cold start, after its first quotes".to_owned(), market.fixture.moved_bp())]);
    assert_within(2.0, [("a cold start".to_owned(), market.closing_error_bp())]);
}

#[test]
fn a_jump_of_300_bp_is_followed_to_within_10_bp_in_ten_minutes() {
    // Over ten minutes or at once; up or down; the whole curve or the short end.
    let jumps = [
        (600.0, 300.0, 0.0),
        (1.0, 300.0, 0.0),
        (600.0, -300.0, 0.0),
        (600.0, 50.0, 250.0),
        (1.0, 0.0, 300.0),
    ];
    let miss = |(anchor, (trades, (lasts_s, level_bp, slope_bp)))| {
        let truth = |seconds: f64| {
            let done = f64::clamp((seconds - 1800.0) / lasts_s, 0.0, 1.0);
            moved(level_bp * done, slope_bp * done, 0.0)
        };
        let mut market = Market::new(anchor, &DAYS, trades);
        market.run_until(2400.0 + lasts_s, truth);
        let case = format!("{anchor}, {trades} trades, level {level_bp} and slope {slope_bp} in {lasts_s} s");
        (case, distance_bp(&market.fixture.engine.curve().unwrap(), &truth(SESSION_S)))
    };
    assert_within(
        10.0,
        with_each_anchor(&[1_000, 100_000].map(|trades| jumps.map(|jump| (trades, jump))).concat()).map(miss),
    );
}

#[test]
fn one_fat_finger_moves_no_term_by_more_than_5_bp() {
    let miss = |(anchor, (is_quote, bond, gap_bp)): (Anchor, (bool, usize, f64))| {
        let mut market = Market::new(anchor, &DAYS, 10_000);
        market.run_until(600.0, |_| published());
        if is_quote {
            market.quote(
                bond,
                [gap_bp + 1.0, gap_bp - 1.0].map(|gap_bp| market.fixture.off_curve(bond, gap_bp)),
            );
            market.active.remove(bond);
        } else {
            market.fixture.send(600.0, bond, trade(market.fixture.off_curve(bond, gap_bp), 100_000));
        }
        let mut largest_bp = market.fixture.moved_bp();
        for _ in 0..60 {
            market.run_until(market.now_s + STEP_S, |_| published());
            largest_bp = largest_bp.max(market.fixture.moved_bp());
        }
        let case = format!(
            "{anchor}, a {} {gap_bp} bp off in bond {bond}",
            if is_quote { "quote" } else { "trade" }
        );
        (case, largest_bp.max(distance_bp(&market.close(), &published())))
    };
    let cases =
        [false, true].map(|is_quote| [(is_quote, 0, 500.0), (is_quote, 2, -500.0), (is_quote, 23, 500.0)]);
    assert_within(5.0, with_each_anchor(&cases.concat()).map(miss));
}

#[test]
fn a_half_empty_market_keeps_a_sane_curve_from_end_to_end() {
    let miss = |(anchor, active): (Anchor, std::ops::Range<usize>)| {
        let mut market = Market { active: active.clone().collect(), ..Market::new(anchor, &DAYS, 20_000) };
        market.run_until(SESSION_S, wandering);
        let (curve, truth) = (market.close(), wandering(SESSION_S));
        let misses = [0.01, 0.25, 1.0, 15.0, 30.0]
            .map(|years| 100.0 * (curve.yield_pct(years) - truth.yield_pct(years)).abs());
        (format!("{anchor}, only bonds {active:?}"), misses.into_iter().max_by(f64::total_cmp).unwrap())
    };
    assert_within(50.0, with_each_anchor(&[12..24, 0..12, 23..24]).map(miss));
}

#[test]
fn a_bonds_last_days_do_not_bend_the_short_end() {
    let miss = |(anchor, ())| {
        let mut market = Market::new(anchor, &[&[2, 4, 9], &DAYS[..]].concat(), 20_000);
        // A few ticks are worth this much yield so close to redemption.
        market.offsets_pct[..3].copy_from_slice(&[6.0, 3.0, 1.5]);
        market.run_until(3600.0, |_| published());
        (
            format!("{anchor}, last days"),
            100.0 * (market.close().yield_pct(0.25) - published().yield_pct(0.25)).abs(),
        )
    };
    assert_within(10.0, with_each_anchor(&[()]).map(miss));
}

#[test]
fn a_cold_start_leaves_out_an_issue_whose_first_word_is_a_fat_finger() {
    let miss = |(is_first, bond, gap_bp): (bool, usize, f64)| {
        let mut market = Market {
            fixture: Fixture::cold(Settings::default(), &DAYS),
            ..Market::new(Anchor::Market, &DAYS, 5_000)
        };
        market.active.remove(bond);
        market.run_until(if is_first { 0.0 } else { 600.0 }, |_| published());
        market.quote(bond, [gap_bp + 1.0, gap_bp - 1.0].map(|gap_bp| market.fixture.off_curve(bond, gap_bp)));
        market.run_until(660.0, |_| published());
        (
            format!("a cold start, bond {bond} first quoted {gap_bp} bp off, first: {is_first}"),
            distance_bp(&market.close(), &published()),
        )
    };
    let cases =
        [false, true].map(|is_first| [(is_first, 1, 500.0), (is_first, 9, -500.0), (is_first, 23, 500.0)]);
    assert_within(5.0, cases.concat().into_iter().map(miss));
}

#[test]
fn slips_that_are_hours_apart_are_no_jump() {
    let mut market = Market::new(Anchor::Market, &DAYS, 5_000);
    for bond in [20, 12, 3] {
        market.run_until(market.now_s + 3600.0, |_| published());
        market.quote(bond, [501.0, 499.0].map(|gap_bp| market.fixture.off_curve(bond, gap_bp)));
        market.active.remove(bond);
    }
    market.run_until(market.now_s + 60.0, |_| published());
    assert_within(5.0, [("three slips".to_owned(), distance_bp(&market.close(), &published()))]);
}
