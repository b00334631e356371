//! When the service stops waiting for the rows that would tell whether a jump ahead is true.

use std::time::Duration;

use super::clock::latest_possible;
use crate::engine::Engine;
use crate::event::Timestamp;
use crate::feed::{Jump, reach};

const SILENCE: Duration = Duration::from_secs(2);
/// For the first rows that a state folder ever has. They have no day to spoil.
const FIRST_SILENCE: Duration = Duration::from_millis(200);
/// More moments than a slip of the clock is likely to last.
const CONTINUED: u32 = 4;

/// Whether `jump` is decided on what has been heard, after so long a `silence`, or at a stop if `None`.
pub(super) fn decides(jump: Jump, engine: &Engine, silence: Option<Duration>) -> bool {
    let has_lasted = |least| silence.is_none_or(|silence| silence >= least);
    if jump.is_wrong() {
        return has_lasted(SILENCE);
    }
    // Only the feed itself can make us believe in the future. A simulated one may be there already.
    let possible = latest_possible();
    if jump.to > possible && (jump.from <= possible || jump.is_very_far()) {
        return false;
    }
    // A first event that agrees with this machine's clock is right, though it be in the evening.
    let is_first = jump.from == Timestamp::MIN && engine.last_closed().is_none();
    if is_first && (possible <= reach(reach(jump.to)) || !ends_anything(jump, engine)) {
        return has_lasted(FIRST_SILENCE);
    }
    if jump.ahead >= CONTINUED && !jump.is_very_far() || !ends_anything(jump, engine) {
        return has_lasted(SILENCE);
    }
    // The feed's clock has got there by itself. A stop proves nothing, and the rows can wait for the restart.
    let step = Duration::from_nanos(jump.to.ns_since(jump.from).unsigned_abs());
    jump.to <= reach(jump.from) && silence.is_some_and(|silence| silence >= step)
}

/// Whether it ends a trading day, be that one that has not opened, or the curve's day.
fn ends_anything(jump: Jump, engine: &Engine) -> bool {
    let (settings, day) = (engine.settings(), engine.trading_day(jump.to));
    if Some(day) <= engine.last_closed() {
        return false;
    }
    let next_day = engine.last_closed().and_then(|closed| closed.succ_opt());
    let present = engine.date().or(next_day.map(|date| settings.calendar.trading_day(date)));
    let curve_closes = settings.market.time_zone.at(day, settings.curve.close_time);
    present.is_some_and(|present| present < day)
        || settings.fits_curve() && jump.from < curve_closes && curve_closes <= jump.to
}
