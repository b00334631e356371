//! Runs the engine on a calendar of one's own. The holiday and the event are made up.
//!
//! Run it with `cargo run --example calendar`.

use bondtape::{Action, Bond, Calendar, Engine, Event, Settings};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (thursday, friday) = ("2026-07-02".parse()?, "2026-07-03".parse()?);
    let calendar = Calendar::weekdays().with_holiday(friday);
    println!("a trade of {thursday} settles on {}", calendar.settlement(thursday));

    let mut engine = Engine::new(Settings::default().with_calendar(calendar));
    let bond = engine.add_bond(Bond::ofz("SU26238RMFS4", 7.1, "2041-05-15".parse()?));
    engine.process(&Event::new("2026-07-03T10:00:00+03:00".parse()?, bond, Action::Clear), |_| ());
    let day = engine.close_day(|_| ()).ok_or("no day was open")?;
    println!("a session on {friday} belongs to {}", day.date);
    assert_eq!(day.date.to_string(), "2026-07-06");
    Ok(())
}
