//! When the service stops waiting for the rows that would tell whether a jump ahead is true.

use std::time::{Duration, SystemTime};

use crate::engine::Engine;
use crate::event::Timestamp;
use crate::feed::Jump;

const SILENCE: Duration = Duration::from_secs(2);
/// For the first rows that a state folder ever has. They have no day to spoil.
const FIRST_SILENCE: Duration = Duration::from_millis(200);
/// More moments than a slip of the clock is likely to last.
const CONTINUED: u32 = 4;
/// Only the feed itself can make us believe a time that is further ahead of this machine's clock.
const CLOCK_LEAD: Duration = Duration::from_secs(180 * 24 * 3600);

/// Whether `jump` is decided on what has been heard, after so long a `silence`, or at a stop if `None`.
pub(super) fn decides(jump: Jump, engine: &Engine, silence: Option<Duration>) -> bool {
    let has_lasted = |least| silence.is_none_or(|silence| silence >= least);
    if jump.is_wrong() || jump.ahead >= CONTINUED && jump.from > Timestamp::MIN {
        return has_lasted(SILENCE);
    }
    let furthest = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() + CLOCK_LEAD;
    if i128::from(jump.to.0) > furthest.as_nanos().cast_signed() {
        return false;
    }
    if jump.from == Timestamp::MIN && engine.last_closed().is_none() {
        return has_lasted(FIRST_SILENCE);
    }
    silence.is_none() || has_lasted(SILENCE) && !ends_anything(jump, engine)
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
