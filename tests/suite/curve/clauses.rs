//! What moves the curve and what does not, clause by clause.

use bondtape::{Action, Mode, Qty, Side};

use crate::engine::fixture::{Fixture, add, cancel, published, trade};

const DAYS: [u64; 3] = [400, 1800, 4500];

/// An event of another bond, far from any bound.
fn tick(fixture: &mut Fixture, seconds: f64) {
    fixture.send(seconds, 0, add(Side::Buy, seconds.to_bits(), fixture.off_curve(0, 900.0), 1));
}

#[test]
fn a_level_bounds_the_curve_once_it_is_of_age_even_if_only_other_bonds_trade() {
    let mut fixture = Fixture::new("", &DAYS);
    fixture.send(0.0, 1, add(Side::Sell, 1, fixture.off_curve(1, 20.0), 100));
    tick(&mut fixture, 4.999);
    assert_eq!(fixture.moved_bp(), 0.0);
    tick(&mut fixture, 5.0);
    assert!((fixture.risen_bp(1) - 20.0).abs() < 0.1, "{}", fixture.risen_bp(1));
}

#[test]
fn a_break_in_a_level_starts_its_age_again_and_a_change_of_orders_does_not() {
    for has_break in [true, false] {
        let mut fixture = Fixture::new("", &DAYS);
        let price = fixture.off_curve(1, 20.0);
        fixture.send(0.0, 1, add(Side::Sell, 1, price, 100));
        let mut actions = [add(Side::Sell, 2, price, 100), cancel(1)];
        actions.rotate_left(has_break.into());
        actions.into_iter().for_each(|action| fixture.send(3.0, 1, action));
        tick(&mut fixture, 6.0);
        assert_eq!(fixture.moved_bp() == 0.0, has_break);
    }
}

#[test]
fn a_small_level_is_passed_over_for_a_deeper_one() {
    let mut fixture = Fixture::new("", &DAYS);
    fixture.send(0.0, 1, add(Side::Buy, 1, fixture.off_curve(1, -50.0), 99));
    fixture.send(0.0, 1, add(Side::Buy, 2, fixture.off_curve(1, -10.0), 60));
    tick(&mut fixture, 10.0);
    assert_eq!(fixture.moved_bp(), 0.0);
    fixture.send(11.0, 1, add(Side::Buy, 3, fixture.off_curve(1, -10.0), 40));
    assert!((fixture.risen_bp(1) + 10.0).abs() < 0.1, "{}", fixture.risen_bp(1));
}

#[test]
fn quotes_around_the_curve_leave_it_where_it_is() {
    let mut fixture = Fixture::new("", &DAYS);
    for (minute, bond) in (0..60).flat_map(|minute| [0, 1, 2].map(|bond| (minute, bond))) {
        for (side, gap_bp) in [(Side::Buy, 3.0 + f64::from(minute % 2)), (Side::Sell, -3.0)] {
            fixture.send(
                60.0 * f64::from(minute),
                bond,
                Action::Best { side, price: Some(fixture.off_curve(bond, gap_bp)) },
            );
        }
    }
    assert!(fixture.moved_bp() < 1e-6, "{}", fixture.moved_bp());
}

#[test]
fn only_a_large_enough_main_mode_trade_before_the_close_moves_the_curve() {
    let nine_hours_s = 9.0 * 3600.0;
    for (seconds, qty, mode, expected_to_move) in [
        (0.0, 10, Mode::Main, true),
        (0.0, 9, Mode::Main, false),
        (0.0, 900, Mode::Negotiated, false),
        (nine_hours_s - 0.001, 10, Mode::Main, true),
        (nine_hours_s, 10, Mode::Main, false),
    ] {
        let mut fixture = Fixture::new("", &DAYS);
        fixture.send(
            seconds,
            1,
            Action::Trade {
                price: fixture.off_curve(1, 15.0),
                qty: Qty(qty),
                trade: None,
                mode,
                value: None,
            },
        );
        let day = fixture.close();
        assert_eq!(day.curve.unwrap().curve != published(), expected_to_move, "{seconds} {qty} {mode:?}");
        assert_eq!(day.bonds.iter().filter(|bond| bond.turnover > Some(0.0)).count(), 1);
    }
}

#[test]
fn a_bond_outside_the_base_does_not_move_the_curve() {
    let mut fixture = Fixture::new("", &DAYS);
    fixture.start_from(published(), &[0.0, 0.0]);
    fixture.send(0.0, 2, trade(fixture.off_curve(2, 30.0), 500));
    assert_eq!(fixture.close().curve.unwrap().curve, published());
}

#[test]
fn orders_are_processed_after_a_trade_and_overrule_it() {
    let mut fixture = Fixture::new("curve.pull_interval_s = 60\ncurve.max_iterations = 100", &DAYS);
    fixture.send(0.0, 1, add(Side::Buy, 1, fixture.off_curve(1, 2.0), 500));
    fixture.send(10.0, 1, trade(fixture.off_curve(1, 40.0), 500));
    assert!((fixture.risen_bp(1) - 2.0).abs() < 0.1, "{}", fixture.risen_bp(1));
}
