//! The engine allocates nothing once its books have reached their size.

use bondtape::{Action, Anchor, Event, Method, Settings, Update};

use crate::harness::Scratch;
use crate::harness::simulated::{engine_for, events_in};

#[test]
fn a_second_pass_over_a_busy_stretch_allocates_nothing() {
    let scratch = Scratch::new();
    scratch.ok("simulate --events 100000 --out day");
    let day = scratch.path("day");
    let plain = Settings::from_toml("curve.plain.max_iterations = 1").unwrap();
    let plain = plain.with_method(Method::Plain).with_anchor(Anchor::Market);
    for (streams_liquidity, settings) in
        [(false, Settings::default()), (true, Settings::default()), (false, plain)]
    {
        let (mut engine, instruments) = engine_for(&day, settings);
        engine.stream_liquidity(streams_liquidity);
        // The day at half its length, a clear of each book, and the day again.
        let mut first = events_in(&day, &instruments);
        let open = first[0].time.0;
        first.iter_mut().for_each(|event| event.time.0 = open + (event.time.0 - open) / 2);
        let halfway = first[first.len() - 1].time;
        let mut second: Vec<Event> =
            instruments.values().map(|&bond| Event::new(halfway, bond, Action::Clear)).collect();
        for mut event in first.iter().copied() {
            event.time.0 += halfway.0 - open;
            second.push(event);
        }

        first.iter().for_each(|event| engine.process(event, |_| ()));
        let mut curves = 0;
        let counted = allocation_counter::measure(|| {
            for event in &second {
                engine.process(event, |update| curves += u32::from(matches!(update, Update::Curve { .. })));
            }
        });
        assert_eq!(counted.count_total, 0);
        assert!(curves > 1000, "{curves}");
    }
}
