//! The curve through one day, whichever method moves it.

use serde::{Deserialize, Serialize};

use super::tuned::Tuned;
use super::{Anchor, Curve, CurveSettings, Member};
use crate::event::Timestamp;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Tracker(Tuned);

impl Tracker {
    /// Issues are numbered as in `members`. Pricing wastes least if they are in order of maturity.
    pub(crate) fn new(
        settings: &CurveSettings,
        anchor: Anchor,
        start: Option<Curve>,
        members: &[Member],
    ) -> Self {
        Self(Tuned::new(settings, anchor, start, members))
    }

    /// `None` while a cold start waits for quotes.
    #[inline]
    pub(crate) fn curve(&self) -> Option<Curve> {
        self.0.curve()
    }

    pub(crate) fn correction_pct(&self, issue: usize) -> f64 {
        self.0.correction_pct(issue)
    }

    /// How many of the issue's trades and quotes were left out as outliers.
    pub(crate) fn outliers(&self, issue: usize) -> u64 {
        self.0.outliers(issue)
    }

    /// Takes in a trade. [`Self::recalculate`] must follow.
    #[inline]
    pub(crate) fn trade(&mut self, now: Timestamp, issue: usize, yield_pct: f64) {
        self.0.trade(now, issue, yield_pct);
    }

    /// Takes in the yields of an issue's qualifying bid and ask. True if that alone calls for
    /// [`Self::recalculate`].
    #[inline]
    pub(crate) fn set_bounds(&mut self, now: Timestamp, issue: usize, yields_pct: [Option<f64>; 2]) -> bool {
        self.0.set_bounds(now, issue, yields_pct)
    }

    #[inline]
    pub(crate) fn recalculate(&mut self, now: Timestamp) {
        self.0.recalculate(now);
    }

    /// Puts the curve at `curve`, where it stays until the market moves. It ends a cold start.
    ///
    /// The corrections and their anchors take up the change. An issue that has not been heard of
    /// today moves with the curve instead, and takes its correction from `correction_pct` if that has one.
    pub(crate) fn adopt(
        &mut self,
        now: Timestamp,
        curve: Curve,
        correction_pct: impl Fn(usize) -> Option<f64>,
    ) {
        self.0.adopt(now, curve, correction_pct);
    }

    /// Ends the day. `now` is the time of the last recalculation.
    pub(crate) fn close(&mut self, now: Timestamp) {
        self.0.close(now);
    }
}
