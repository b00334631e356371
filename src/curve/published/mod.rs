//! The exchange's live curve beside ours: which of its curves to believe, and how far they are from
//! ours. The rules are ours.

#[cfg(test)]
mod tests;
mod trail;

use serde::{Deserialize, Serialize};

use super::params::TAU;
use super::{BP_PER_PCT, COMPARED_TERMS_YEARS, Curve, PUBLISHED_TERMS_YEARS};
use crate::event::{NANOS_PER_SECOND, Timestamp};
use trail::Trail;

/// The exchange's closes since 2014 have yields from 3 to 24, and τ from 0.3 to 27.
const PLAUSIBLE_YIELDS_PCT: std::ops::RangeInclusive<f64> = -5.0..=100.0;
const PLAUSIBLE_TAU_YEARS: std::ops::RangeInclusive<f64> = 0.01..=100.0;
/// Only four of those closes are further from the day before, at any compared term.
const FAR_BP: f64 = 300.0;
/// The limit while our curve is still the starting one, which may be old.
const FAR_FROM_START_BP: f64 = 1000.0;
/// So many far curves in a row that agree show that ours is the wrong one.
const QUORUM: u32 = 3;
/// Several polls in a row have brought nothing.
const SILENCE_NS: i64 = 120 * NANOS_PER_SECOND;

/// A curve of the exchange, and when it was calculated.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Published {
    pub(crate) time: Timestamp,
    pub(crate) curve: Curve,
}

/// What a day has had of the exchange's curve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Publications {
    /// The last that was accepted.
    pub(crate) last: Option<Published>,
    /// From ours as of its time, just before it was taken in. `None` if we had no curve.
    pub(crate) distance_bp: Option<f64>,
    pub(crate) max_distance_bp: Option<f64>,
    total_distance_bp: f64,
    measured: u64,
    pub(crate) accepted: u64,
    /// Those of the accepted that came after later events.
    pub(crate) late: u64,
    pub(crate) repeated: u64,
    pub(crate) stale: u64,
    pub(crate) absurd: u64,
    /// The time of the last, if they have stopped. It is set by [`Self::as_of`].
    pub(crate) alone_since: Option<Timestamp>,
}

impl Publications {
    pub(crate) fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    pub(crate) fn mean_distance_bp(&self) -> Option<f64> {
        (self.measured > 0).then(|| self.total_distance_bp / self.measured as f64)
    }

    pub(crate) fn counts(&self) -> [(&'static str, u64); 5] {
        let Self { accepted, late, repeated, stale, absurd, .. } = *self;
        [("accepted", accepted), ("late", late), ("repeated", repeated), ("stale", stale), ("absurd", absurd)]
    }

    pub(crate) fn as_of(self, now: Timestamp) -> Self {
        let alone_since = self.last.map(|last| last.time).filter(|&time| now.ns_since(time) > SILENCE_NS);
        Self { alone_since, ..self }
    }
}

/// Judges one day's published curves. It allocates only when it is made.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Follower {
    pub(crate) heard: Publications,
    pub(crate) opening: Option<Curve>,
    trail: Trail,
    /// The last curve that was refused as far, and how many in a row have agreed with it.
    doubted: Option<(Published, u32)>,
}

impl Follower {
    pub(crate) fn new(opening: Option<Curve>) -> Self {
        Self { opening, trail: Trail::new(opening), ..Self::default() }
    }

    /// The market has moved our curve.
    #[inline]
    pub(crate) fn note_move(&mut self, time: Timestamp, curve: Curve) {
        self.trail.push(time, curve, false);
    }

    /// Our curve has been put at a published one.
    pub(crate) fn note_placing(&mut self, time: Timestamp, curve: Curve) {
        self.trail.push(time, curve, true);
    }

    /// Our curve, as it was last noted.
    pub(crate) fn ours(&self) -> Option<Curve> {
        self.trail.last()
    }

    /// Whether the market has not moved our curve since it was placed.
    pub(crate) fn is_in_place(&self) -> bool {
        self.trail.ends_placed()
    }

    /// False for a curve that is repeated, stale or absurd, which is counted.
    pub(crate) fn admits(&mut self, published: Published) -> bool {
        let last = self.heard.last;
        if last == Some(published) {
            self.heard.repeated += 1;
        } else if last.is_some_and(|last| published.time < last.time) || !self.trail.reaches(published.time) {
            self.heard.stale += 1;
        } else if !is_plausible(&published.curve)
            || self.is_far(&published.curve) && !self.confirms(published)
        {
            self.heard.absurd += 1;
        } else {
            self.doubted = None;
            return true;
        }
        false
    }

    /// Measures a curve that has been admitted, and gives it plus our own move since its time.
    pub(crate) fn accept(&mut self, published: Published, is_late: bool) -> Curve {
        let target = self.trail.carry_forward(published.time, published.curve);
        let distance_bp = self.ours().map(|ours| ours.distance_bp(&target));
        let heard = &mut self.heard;
        (heard.last, heard.distance_bp) = (Some(published), distance_bp);
        heard.accepted += 1;
        heard.late += u64::from(is_late);
        if let Some(distance_bp) = distance_bp {
            heard.max_distance_bp = Some(heard.max_distance_bp.unwrap_or(0.0).max(distance_bp));
            heard.total_distance_bp += distance_bp;
            heard.measured += 1;
        }
        target
    }

    fn is_far(&self, curve: &Curve) -> bool {
        let last = self.heard.last.map(|last| last.curve);
        let limit_bp = if last.is_none() && self.ours() == self.opening { FAR_FROM_START_BP } else { FAR_BP };
        let gaps_bp =
            [self.ours(), last, self.opening].into_iter().flatten().map(|known| gap_bp(curve, &known));
        gaps_bp.reduce(f64::min).is_some_and(|least_bp| least_bp > limit_bp)
    }

    fn confirms(&mut self, far: Published) -> bool {
        let agreed = match self.doubted {
            Some((doubted, agreed)) if gap_bp(&far.curve, &doubted.curve) <= FAR_BP => {
                agreed + u32::from(far.time > doubted.time)
            }
            _ => 1,
        };
        self.doubted = Some((far, agreed));
        agreed >= QUORUM
    }
}

fn is_plausible(curve: &Curve) -> bool {
    PLAUSIBLE_TAU_YEARS.contains(&curve.0[TAU])
        && PUBLISHED_TERMS_YEARS.iter().all(|&years| PLAUSIBLE_YIELDS_PCT.contains(&curve.yield_pct(years)))
}

/// At the compared term where it is widest.
fn gap_bp(a: &Curve, b: &Curve) -> f64 {
    let gaps_pct = COMPARED_TERMS_YEARS.map(|years| (a.yield_pct(years) - b.yield_pct(years)).abs());
    BP_PER_PCT * gaps_pct.into_iter().fold(0.0, f64::max)
}
