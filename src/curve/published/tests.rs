use super::*;

/// A made-up curve, raised by `level_bp`.
fn curve(level_bp: f64) -> Curve {
    Curve([1400.0 + level_bp, -150.0, -400.0, 1.0, 1.0, -2.0, 0.5, 3.0, 0.0, 1.0, -1.0, 0.0, 0.0])
}

fn at(seconds: f64) -> Timestamp {
    Timestamp(crate::event::seconds_to_ns(seconds))
}

fn published(seconds: f64, level_bp: f64) -> Published {
    Published { time: at(seconds), curve: curve(level_bp) }
}

/// Takes it as the published anchor does, at the time `now`, and gives the level that it leads to.
fn take(follower: &mut Follower, published: Published, now: f64) -> Option<f64> {
    let target = follower.admits(published).then(|| follower.accept(published, false))?;
    follower.note_placing(at(now), target);
    Some(((target.rate_bp(5.0) - curve(0.0).rate_bp(5.0)) * 1e6).round() / 1e6)
}

#[test]
fn a_late_curve_gains_our_moves_since_its_time_but_not_the_step_to_an_earlier_one() {
    let mut follower = Follower::new(Some(curve(0.0)));
    for (seconds, level_bp) in [(9.5, 1.0), (10.0, 2.0), (10.1, 3.0), (21.0, 7.0)] {
        follower.note_move(at(seconds), curve(level_bp));
    }
    assert_eq!(take(&mut follower, published(10.0, 50.0), 22.0), Some(55.0));
    follower.note_move(at(22.0), curve(57.0));
    // Since 20 s the market has added 4 before the last curve came, and 2 after.
    assert_eq!(take(&mut follower, published(20.0, 51.0), 23.0), Some(57.0));
    assert!(follower.heard.distance_bp.unwrap() < 1e-9);
    assert_eq!(take(&mut follower, published(22.0, 40.0), 24.0), Some(40.0));
}

#[test]
fn a_move_is_carried_to_a_curve_of_another_tau() {
    let (before, mut after, mut theirs) = (curve(0.0), curve(4.0), curve(10.0));
    (after.0[2], after.0[TAU], theirs.0[TAU]) = (-380.0, 1.05, 1.8);
    let mut follower = Follower::new(Some(before));
    follower.note_move(at(2.0), after);
    let target = follower.accept(Published { time: at(1.0), curve: theirs }, true);
    for years in PUBLISHED_TERMS_YEARS {
        let wanted_bp = theirs.rate_bp(years) + after.rate_bp(years) - before.rate_bp(years);
        assert!((target.rate_bp(years) - wanted_bp).abs() < 0.1, "{years}: {target:?}");
    }
}

#[test]
fn repeated_stale_and_absurd_curves_are_counted_and_leave_no_trace() {
    let mut follower = Follower::new(Some(curve(0.0)));
    assert_eq!(take(&mut follower, published(10.0, 5.0), 10.0), Some(5.0));
    for (seconds, level_bp) in [(10.0, 5.0), (9.0, 6.0), (11.0, 90_000.0), (12.0, 400.0), (12.0, 400.0)] {
        assert_eq!(take(&mut follower, published(seconds, level_bp), 12.0), None);
    }
    assert_eq!(take(&mut follower, published(11.0, 6.0), 12.0), Some(6.0));
    let Publications { accepted, repeated, stale, absurd, .. } = follower.heard;
    assert_eq!([accepted, repeated, stale, absurd], [2, 1, 1, 3]);
    assert_eq!([131.0, 132.0].map(|now| follower.heard.as_of(at(now)).alone_since), [None, Some(at(11.0))]);
}

#[test]
fn the_third_far_curve_in_a_row_is_believed_and_the_way_back_is_open_at_once() {
    let mut follower = Follower::new(Some(curve(0.0)));
    follower.note_move(at(0.5), curve(1.0));
    let levels = [(1.0, 500.0), (2.0, 501.0), (3.0, 502.0), (4.0, 2.0)];
    let taken = levels.map(|(seconds, level_bp)| take(&mut follower, published(seconds, level_bp), seconds));
    assert_eq!(taken, [None, None, Some(502.0), Some(2.0)]);
    let mut untouched = Follower::new(Some(curve(0.0)));
    assert_eq!(take(&mut untouched, published(1.0, 500.0), 1.0), Some(500.0), "the start may be old");
}

#[test]
fn a_curve_from_before_the_remembered_moves_is_stale() {
    let mut follower = Follower::new(None);
    (1..=3000).for_each(|second| follower.note_move(at(f64::from(second)), curve(f64::from(second) / 100.0)));
    assert_eq!(take(&mut follower, published(1000.0, 0.0), 3000.0), None);
    assert_eq!(take(&mut follower, published(2100.0, 0.0), 3000.0), Some(9.0));
}
