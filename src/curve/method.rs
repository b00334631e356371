//! The two methods behind one interface.

use serde::{Deserialize, Serialize};

use super::bounds::YieldBounds;
use super::plain::Plain;
use super::tuned::Tuned;
use super::{Anchor, Curve, CurveSettings, Member, Method};
use crate::event::Timestamp;

/// A method at work. Yields are in basis points.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "a day has one, and a box would cost every event a load")]
pub(super) enum Running {
    Tuned(Tuned),
    Plain(Plain),
    /// The plain method has no start of its own.
    Waiting,
}

impl Running {
    pub(super) fn new(
        settings: &CurveSettings,
        anchor: Anchor,
        start: Option<Curve>,
        members: &[Member],
    ) -> Self {
        match (settings.method, start) {
            (Method::Tuned, _) => Self::Tuned(Tuned::new(settings, anchor, start, members)),
            (Method::Plain, Some(start)) => Self::Plain(Plain::new(settings, anchor, start, members)),
            (Method::Plain, None) => Self::Waiting,
        }
    }

    #[inline]
    pub(super) fn curve(&self) -> Option<Curve> {
        match self {
            Self::Tuned(tuned) => tuned.curve(),
            Self::Plain(plain) => Some(plain.curve()),
            Self::Waiting => None,
        }
    }

    pub(super) fn correction_pct(&self, issue: usize) -> f64 {
        match self {
            Self::Tuned(tuned) => tuned.correction_pct(issue),
            Self::Plain(plain) => plain.correction_pct(issue),
            Self::Waiting => 0.0,
        }
    }

    /// `None` while there is no curve.
    pub(super) fn corrected_bp(&self, issue: usize) -> Option<f64> {
        match self {
            Self::Tuned(tuned) => tuned.corrected_bp(issue),
            Self::Plain(plain) => Some(plain.corrected_bp(issue)),
            Self::Waiting => None,
        }
    }

    pub(super) fn outliers(&self, issue: usize) -> u64 {
        if let Self::Tuned(tuned) = self { tuned.outliers(issue) } else { 0 }
    }

    #[inline]
    pub(super) fn trade(&mut self, now: Timestamp, issue: usize, yield_bp: f64) {
        match self {
            Self::Tuned(tuned) => tuned.trade(now, issue, yield_bp),
            Self::Plain(plain) => plain.trade(issue, yield_bp),
            Self::Waiting => {}
        }
    }

    /// True if the bounds alone call for a recalculation. In the plain method only an event does.
    #[inline]
    pub(super) fn set_bounds(&mut self, now: Timestamp, issue: usize, bounds: YieldBounds) -> bool {
        match self {
            Self::Tuned(tuned) => return tuned.set_bounds(now, issue, bounds),
            Self::Plain(plain) => plain.set_bounds(issue, bounds),
            Self::Waiting => {}
        }
        false
    }

    #[inline]
    pub(super) fn recalculate(&mut self, now: Timestamp) {
        match self {
            Self::Tuned(tuned) => tuned.recalculate(now),
            Self::Plain(plain) => plain.recalculate(),
            Self::Waiting => {}
        }
    }

    pub(super) fn adopt(&mut self, now: Timestamp, curve: Curve) {
        match self {
            Self::Tuned(tuned) => tuned.adopt(now, curve),
            Self::Plain(plain) => plain.adopt(curve),
            Self::Waiting => {}
        }
    }

    /// Whether the issue has had a trade or a two-sided quote today.
    pub(super) fn is_seen(&self, issue: usize) -> bool {
        match self {
            Self::Tuned(tuned) => tuned.is_seen(issue),
            Self::Plain(plain) => plain.is_seen(issue),
            Self::Waiting => false,
        }
    }

    /// Moves the issue's correction and its anchor together.
    pub(super) fn offset(&mut self, issue: usize, by_bp: f64) {
        match self {
            Self::Tuned(tuned) => tuned.offset(issue, by_bp),
            Self::Plain(plain) => plain.offset(issue, by_bp),
            Self::Waiting => {}
        }
    }

    pub(super) fn close(&mut self, now: Timestamp) {
        if let Self::Tuned(tuned) = self {
            tuned.close(now);
        }
    }
}
