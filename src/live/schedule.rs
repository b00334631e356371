//! When a day closes whose feed has just gone quiet.

use std::time::Duration;

use chrono::NaiveTime;

use crate::engine::Engine;
use crate::event::Timestamp;

/// It runs on the feed's clock: the last event's time, plus the silence since. So a delayed feed
/// closes that much later, and recorded history is not closed by a pause in publishing it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Schedule {
    pub(crate) close_at: NaiveTime,
    /// A day never closes until the running service has heard nothing for this long.
    pub(crate) quiet_for: Duration,
}

impl Schedule {
    /// The time of the close, if one is due. The service has been up for `uptime`.
    pub(super) fn due(self, engine: &Engine, silence: Duration, uptime: Duration) -> Option<Timestamp> {
        let now = engine.now()?;
        let close = engine.settings().market.time_zone.at(engine.date()?, self.close_at).max(now);
        let left = Duration::from_nanos(close.ns_since(now).unsigned_abs());
        (silence >= left && silence.min(uptime) >= self.quiet_for).then_some(close)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Settings;
    use crate::event::{Action, Event, Instrument};

    #[test]
    fn a_day_closes_once_the_silence_has_lasted_until_its_time() {
        let schedule = Schedule { close_at: "19:00:00".parse().unwrap(), quiet_for: Duration::from_secs(60) };
        let due = |last_event: &str, silence_s, uptime_s| {
            let mut engine = Engine::new(Settings::default());
            engine.process(&Event::new(last_event.parse().unwrap(), Instrument(0), Action::Clear), drop);
            schedule.due(&engine, Duration::from_secs(silence_s), Duration::from_secs(uptime_s))
        };
        let (before, after) = ("2026-06-24T18:00:00+03:00", "2026-06-24T19:30:00+03:00");
        assert_eq!(due(before, 3599, 9999), None);
        assert_eq!(due(before, 3600, 9999), "2026-06-24T19:00:00+03:00".parse().ok());
        assert_eq!(due(before, 3600, 59), None, "a publisher gets time to come back after a restart");
        assert_eq!((due(after, 59, 9999), due(after, 60, 9999)), (None, after.parse().ok()));
        assert_eq!(due("2026-06-27T18:00:00+03:00", 7200, 9999), None, "Saturday closes with Monday");
    }
}
