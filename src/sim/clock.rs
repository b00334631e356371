//! When transactions happen: in bursts, and most densely near the open and the close.

use std::f64::consts::TAU;

use chrono::NaiveTime;

use super::random::Random;

pub(super) const OPEN: NaiveTime = NaiveTime::from_hms_opt(10, 0, 0).unwrap();
pub(super) const CLOSE: NaiveTime = NaiveTime::from_hms_opt(18, 50, 0).unwrap();
pub(super) const SESSION_US: i64 = CLOSE.signed_duration_since(OPEN).num_seconds() * 1_000_000;

/// A half makes the ends of the session three times as busy as its middle.
const MIDDAY_LULL: f64 = 0.5;
const BURST_GAP_US: usize = 200;

/// Gives each transaction a time of its own, in microseconds since the open.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    now_us: i64,
}

impl Clock {
    /// A moment after the last transaction.
    pub(super) fn in_burst(&mut self, rows_left: u64, random: &mut Random) -> i64 {
        self.advance(self.now_us + random.below(BURST_GAP_US) as i64, rows_left)
    }

    /// The time by which all but `rows_left` of `rows` are due.
    pub(super) fn on_schedule(&mut self, rows_left: u64, rows: u64, random: &mut Random) -> i64 {
        let done = 1.0 - (rows_left as f64 - random.unit()) / rows as f64;
        let elapsed = done - MIDDAY_LULL * libm::sin(TAU * done) / TAU;
        self.advance((elapsed * SESSION_US as f64) as i64, rows_left)
    }

    /// Leaves a microsecond before the close for each row still to come.
    fn advance(&mut self, wanted_us: i64, rows_left: u64) -> i64 {
        self.now_us = wanted_us.min(SESSION_US - rows_left as i64).max(self.now_us + 1);
        self.now_us
    }
}
