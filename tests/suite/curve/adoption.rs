//! A curve that is put in place stays there until the market moves, with either method.

use bondtape::{Action, Anchor, Curve, Method, Settings, Side};

use crate::engine::fixture::{Fixture, at, distance_bp, published};

const DAYS: [u64; 10] = [200, 500, 900, 1400, 2000, 2700, 3400, 4100, 4800, 5400];
/// Made up: how far each bond lies from the opening curve, and half the width of its quote.
const QUOTES_BP: [(f64, f64); 10] = [
    (12.0, 6.0),
    (-20.0, 1.0),
    (4.0, 0.5),
    (15.0, 2.0),
    (-8.0, 0.5),
    (0.0, 1.0),
    (25.0, 0.5),
    (-14.0, 1.0),
    (6.0, 0.5),
    (-3.0, 1.0),
];

/// Quotes every bond each ten seconds, `shift_bp` from where it opened.
fn quote(fixture: &mut Fixture, seconds: std::ops::Range<u32>, shift_bp: f64) {
    for second in seconds.step_by(10) {
        for (bond, (gap_bp, half_bp)) in QUOTES_BP.into_iter().enumerate() {
            // A bid that comes and goes is an event, and no move of the market.
            for (side, half_bp) in
                [(Side::Buy, None), (Side::Sell, Some(-half_bp)), (Side::Buy, Some(half_bp))]
            {
                let price = half_bp.map(|half_bp| fixture.off_curve(bond, gap_bp + shift_bp + half_bp));
                fixture.send(second.into(), bond, Action::Best { side, price });
            }
        }
    }
}

/// Its level, slope, τ and Gaussian terms all differ from the opening curve's, and τ is out of range.
fn exchanges(level_bp: f64) -> Curve {
    Curve::new([1540.0 + level_bp, -190.0, -300.0, 2.1, 9.0, -7.0, 5.0, -12.0, 8.0, 10.0, -6.0, 0.0, 0.0])
        .unwrap()
}

#[test]
fn it_stays_on_unchanged_quotes_and_then_moves_as_they_do() {
    let mut lagging = Vec::new();
    for method in [Method::Tuned, Method::Plain] {
        for (has_start, is_quoted_first) in [(true, true), (false, true), (false, false)] {
            let mut fixture =
                Fixture::cold(Settings::default().with_anchor(Anchor::Published).with_method(method), &DAYS);
            if has_start {
                fixture.start_from(published(), &[0.0; 10]);
            }
            quote(&mut fixture, 0..if is_quoted_first { 100 } else { 0 }, 0.0);
            fixture.engine.take_published(at(100.0), exchanges(0.0), |_| ());
            quote(&mut fixture, 100..400, 0.0);
            let miss_bp = distance_bp(&fixture.engine.curve().unwrap(), &exchanges(0.0));
            assert!(miss_bp < 1e-6, "{method} {has_start} {is_quoted_first}: {miss_bp}");

            // 10 bp of continuous rate is about 11.5 bp of yield. Within a quote's width nothing presses.
            quote(&mut fixture, 400..900, 11.5);
            let curve = fixture.close().curve.unwrap().curve;
            let miss_bp = distance_bp(&curve, &exchanges(10.0));
            assert!(miss_bp < distance_bp(&curve, &exchanges(0.0)), "{method}: {miss_bp} after the move");
            if miss_bp >= 3.0 {
                eprintln!("{method} {has_start} {is_quoted_first}: {miss_bp} after the move");
                lagging.push((method, has_start));
            }
        }
    }
    // A known limit, which the manual gives: after a cold start the plain method follows less closely.
    lagging.dedup();
    assert_eq!(lagging, [(Method::Plain, false)]);
}
