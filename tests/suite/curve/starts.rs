//! Distant starting curves and mistyped first prices, for both methods. The markets are made up.

use bondtape::{Action, Anchor, Curve, Method, Settings, Side};

use crate::engine::fixture::{Fixture, distance_bp, published, trade};
use crate::harness::{Scratch, block};

const METHODS: [Method; 2] = [Method::Tuned, Method::Plain];
const FEW: [u64; 6] = [400, 1000, 1700, 2600, 3700, 5400];
const MANY: [u64; 14] = [150, 300, 560, 800, 1200, 1600, 2100, 2600, 3100, 3700, 4300, 4900, 5400, 6600];

fn market(method: Method, start: Option<Curve>, days: &[u64]) -> Fixture {
    let mut fixture =
        Fixture::cold(Settings::default().with_anchor(Anchor::Market).with_method(method), days);
    if let Some(start) = start {
        fixture.start_from(start, &vec![0.0; days.len()]);
    }
    fixture
}

/// A trade, or a quote 2 bp wide, `gap_bp` above the true curve.
fn say(fixture: &mut Fixture, seconds: f64, bond: usize, gap_bp: f64, is_quote: bool) {
    if !is_quote {
        return fixture.send(seconds, bond, trade(fixture.off_curve(bond, gap_bp), 100));
    }
    for (side, half_bp) in [(Side::Buy, 1.0), (Side::Sell, -1.0)] {
        let price = Some(fixture.off_curve(bond, gap_bp + half_bp));
        let mut event = fixture.event(seconds, bond, Action::Best { side, price });
        event.more = side == Side::Buy;
        fixture.play(event);
    }
}

/// Each of `bonds` is heard once, truly unless it is among `typos`. Gives the close's largest miss.
fn closing_miss_bp(
    mut fixture: Fixture,
    bonds: &[usize],
    typos: &[(usize, f64)],
    is_quote: bool,
) -> Option<f64> {
    for (second, &bond) in bonds.iter().enumerate() {
        let gap_bp = typos.iter().find(|typo| typo.0 == bond).map_or(0.0, |typo| typo.1);
        say(&mut fixture, second as f64, bond, gap_bp, is_quote);
    }
    fixture.close().curve.map(|close| distance_bp(&close.curve, &published()))
}

fn changed(changes: &[(usize, f64)]) -> Option<Curve> {
    let mut params = published().params();
    changes.iter().for_each(|&(param, by)| params[param] += by);
    Curve::new(params)
}

fn with_each_way() -> impl Iterator<Item = (Method, bool)> {
    METHODS.into_iter().flat_map(|method| [(method, false), (method, true)])
}

#[test]
fn a_distant_start_of_any_shape_leaves_no_trace() {
    let starts: [&[(usize, f64)]; 6] = [
        &[(0, -800.0)],
        &[(0, 150.0)],
        &[(1, 700.0)],
        &[(0, -400.0), (1, 900.0), (2, 600.0)],
        &[(3, 1.1), (2, -500.0)],
        &[(9, 300.0), (11, 200.0)],
    ];
    // The longest bond stays silent.
    let heard = [7, 2, 11, 0, 5, 9, 12, 3, 8, 1, 6, 10, 4];
    for (method, is_quote) in with_each_way() {
        for start in starts {
            let miss_bp =
                closing_miss_bp(market(method, changed(start), &MANY), &heard, &[(9, 600.0)], is_quote);
            assert!(miss_bp.is_some_and(|bp| bp < 10.0), "{method} {is_quote} {start:?}: {miss_bp:?}");
        }
    }
}

#[test]
fn a_silent_bond_does_not_hold_a_short_day_to_a_nearer_start() {
    for level_bp in [-60.0, -25.0, 25.0] {
        let fixture = market(Method::Tuned, changed(&[(0, level_bp)]), &MANY);
        let miss_bp = closing_miss_bp(fixture, &Vec::from_iter(0..13), &[], true);
        assert!(miss_bp.is_some_and(|bp| bp < 5.0), "{level_bp}: {miss_bp:?}");
    }
}

#[test]
fn a_few_bonds_far_from_the_start_give_no_curve() {
    for (method, is_quote) in with_each_way() {
        for heard in [&[3, 9][..], &[1, 5, 8, 12]] {
            let miss_bp =
                closing_miss_bp(market(method, changed(&[(0, -800.0)]), &MANY), heard, &[], is_quote);
            assert_eq!(miss_bp, None, "{method} {is_quote} {heard:?}");
        }
    }
}

#[test]
fn mistyped_prices_do_not_unseat_a_good_start() {
    for is_quote in [false, true] {
        let fixture = market(Method::Tuned, Some(published()), &MANY);
        let miss_bp = closing_miss_bp(fixture, &[2, 12, 4, 7, 9], &[(2, 900.0), (12, 900.0)], is_quote);
        assert!(miss_bp.is_some_and(|bp| bp < 1.0), "{is_quote}: {miss_bp:?}");
    }
}

#[test]
fn a_cold_start_waits_for_five_prices_that_agree() {
    for (method, is_quote) in with_each_way() {
        for typo in [(0, 15_000.0), (0, 600.0), (0, -600.0), (2, 200.0), (4, 300.0), (4, -300.0)] {
            let miss_bp = |heard| closing_miss_bp(market(method, None, &FEW), heard, &[typo], is_quote);
            assert_eq!(miss_bp(&[0, 1, 2, 3, 4]), None, "{method} {is_quote} {typo:?}");
            // With the shortest bond left out, a year is far outside the others.
            let (miss_bp, limit_bp) = (miss_bp(&[0, 1, 2, 3, 4, 5]), if typo.0 == 0 { 100.0 } else { 15.0 });
            assert!(miss_bp.is_some_and(|bp| bp < limit_bp), "{method} {is_quote} {typo:?}: {miss_bp:?}");
        }
    }
}

#[test]
fn a_mistyped_digit_in_the_shortest_bond_does_not_bend_the_short_end() {
    // Three points of price are 140 bp here, which a fit would make 500 at one year.
    let days = [1000, 1700, 2100, 2600, 3100, 3700, 4300, 5400];
    for (method, is_quote) in with_each_way() {
        let miss_bp = |first, gap_bp| {
            let heard = Vec::from_iter(first..days.len());
            closing_miss_bp(market(method, None, &days), &heard, &[(0, gap_bp)], is_quote).unwrap()
        };
        // A true price counts, and a wrong one is as if it had not been heard.
        let (true_bp, unheard_bp) = (miss_bp(0, 0.0), miss_bp(1, 0.0));
        assert!(true_bp != unheard_bp, "{method} {is_quote}");
        for gap_bp in [140.0, -140.0] {
            let typo_bp = miss_bp(0, gap_bp);
            assert!(
                (typo_bp - unheard_bp).abs() < 5.0,
                "{method} {is_quote} {gap_bp}: {typo_bp} {unheard_bp}"
            );
        }
    }
}

#[test]
fn several_mistyped_prices_do_not_hide_each_other() {
    let typos: [&[(usize, f64)]; 3] = [
        &[(0, 3_000.0), (1, 3_000.0)],
        &[(12, -400.0), (13, -400.0)],
        &[(0, -900.0), (4, 5_000.0), (7, 300.0), (13, 700.0)],
    ];
    for (method, is_quote) in with_each_way() {
        for typos in typos {
            for heard in [Vec::from_iter(0..14), Vec::from_iter((0..14).rev())] {
                let miss_bp = closing_miss_bp(market(method, None, &MANY), &heard, typos, is_quote);
                assert!(miss_bp.is_some_and(|bp| bp < 15.0), "{method} {is_quote} {typos:?}: {miss_bp:?}");
            }
        }
    }
}

#[test]
fn a_corrected_price_counts_whenever_it_comes() {
    for (method, is_quote) in with_each_way() {
        for order in [[0, 0, 1, 2, 3, 5], [0, 1, 2, 3, 5, 0]] {
            let mut fixture = market(method, None, &FEW);
            for (second, bond) in order.into_iter().enumerate() {
                assert_eq!(fixture.engine.curve(), None);
                say(&mut fixture, second as f64, bond, if second == 0 { 2_000.0 } else { 0.0 }, is_quote);
            }
            assert!(fixture.moved_bp() < 10.0, "{method} {is_quote} {order:?}: {}", fixture.moved_bp());
        }
    }
}

#[test]
fn a_steep_curve_is_no_mistake() {
    // From 22% at the short end to 15% at the long one.
    let truth = changed(&[(1, 900.0), (2, 600.0)]).unwrap();
    for method in METHODS {
        let mut fixture = market(method, None, &FEW);
        for bond in [0, 1, 2, 3, 5] {
            let price = fixture.bonds[bond].price(fixture.bonds[bond].yield_on(&truth));
            fixture.send(0.0, bond, trade(price, 100));
        }
        assert!(distance_bp(&fixture.close().curve.unwrap().curve, &truth) < 15.0, "{method}");
    }
}

#[test]
fn the_close_says_why_it_has_no_curve_or_another() {
    let scratch = Scratch::new();
    let bonds = [2028, 2030, 2032, 2035, 2040].map(|year| format!("B{year},1000,12,182,{year}-03-01\n"));
    scratch.write("bonds.csv", format!("symbol,face,coupon_pct,period_days,maturity\n{}", bonds.concat()));
    let names = r#""tradedate","tradetime","B1","B2","B3","T1","G1","G2","G3","G4","G5","G6","G7","G8","G9""#;
    let row = r#""2026-06-23","18:40:00",400,0,0,1,0,0,0,0,0,0,0,0,0"#;
    scratch.write("low.json", format!(r#"{{"params":{{"columns":[{names}],"data":[[{row}]]}}}}"#));
    for (prices, flags, has_curve, warning) in [
        (
            &[100, 100, 100, 100, 10][..],
            "",
            false,
            "too few government bonds agree to fit one; these are far from the rest: B2040",
        ),
        (
            &[100; 3],
            "--curve low.json",
            false,
            "no curve: the starting curve is far from the market, and too few",
        ),
        (&[100; 5], "--curve low.json", true, "the starting curve is far from the market, and was set aside"),
    ] {
        let row = |(bond, price): (&String, &u32)| {
            format!("2026-06-24T12:00:00+03:00,{},trade,,,{price},50\n", &bond[..5])
        };
        let rows = String::from_iter(bonds.iter().zip(prices).map(row));
        scratch.write("events.csv", format!("time,symbol,type,side,order_id,price,qty\n{rows}"));
        for method in METHODS {
            scratch.ok(&format!("replay events.csv --bonds bonds.csv --fresh --method {method} {flags}"));
            assert_eq!(
                block(&scratch.json("out/2026-06-24/zcyc.json"), "params").len(),
                usize::from(has_curve)
            );
            let warnings = scratch.json("out/2026-06-24/quality.json")["warnings"].to_string();
            assert!(warnings.contains(warning), "{method}: {warnings}");
        }
    }
}
