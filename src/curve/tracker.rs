//! The curve through one day, whichever method moves it.

use serde::{Deserialize, Serialize};

use super::bounds::YieldBounds;
use super::method::Running;
use super::start::{Heard, Start};
use super::{Anchor, BP_PER_PCT, Curve, CurveSettings, Member, StartReport};
use crate::event::Timestamp;

/// The middle of a wider quote says little of where its issue lies.
const TELLING_SPREAD_BP: f64 = 20.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Tracker {
    method: Running,
    /// Only a fit to the market has one. Under another anchor the start is what the user asked to follow.
    start: Option<Box<Start>>,
    has_adopted: bool,
    /// By issue: the starting state gave it none.
    lacks_correction: Vec<bool>,
    outlier_bp: f64,
}

impl Tracker {
    /// Issues are numbered as in `members`. Pricing wastes least if they are in order of maturity.
    pub(crate) fn new(
        settings: &CurveSettings,
        anchor: Anchor,
        start: Option<Curve>,
        members: &[Member],
    ) -> Self {
        let is_wanted = settings.fits_curve() || start.is_some();
        let method =
            if is_wanted { Running::new(settings, anchor, start, members) } else { Running::Waiting };
        let is_fit = is_wanted && (anchor == Anchor::Market || start.is_none());
        Self {
            start: is_fit.then(|| Box::new(Start::new(settings, members, &method))),
            method,
            has_adopted: false,
            lacks_correction: members.iter().map(|member| member.state.correction_pct.is_none()).collect(),
            outlier_bp: settings.outlier_bp.get(),
        }
    }

    /// `None` while a cold start waits for quotes.
    #[inline]
    pub(crate) fn curve(&self) -> Option<Curve> {
        self.method.curve()
    }

    pub(crate) fn correction_pct(&self, issue: usize) -> f64 {
        self.method.correction_pct(issue)
    }

    /// How many of the issue's trades and quotes were left out as outliers.
    pub(crate) fn outliers(&self, issue: usize) -> u64 {
        self.method.outliers(issue) + self.start.as_ref().map_or(0, |start| start.outliers(issue))
    }

    pub(crate) fn start_report(&self) -> StartReport {
        self.start.as_ref().map(|start| start.report()).unwrap_or_default()
    }

    /// Takes in a trade. [`Self::recalculate`] must follow.
    #[inline]
    pub(crate) fn trade(&mut self, now: Timestamp, issue: usize, yield_pct: f64) {
        let yield_bp = yield_pct * BP_PER_PCT;
        self.place_if_new(issue, YieldBounds([yield_bp; 2]));
        match &mut self.start {
            Some(start) => _ = start.hear(now, issue, Heard::Trade(yield_bp), &mut self.method),
            None => self.method.trade(now, issue, yield_bp),
        }
    }

    /// Takes in the yields of an issue's qualifying bid and ask. True if that alone calls for
    /// [`Self::recalculate`].
    #[inline]
    pub(crate) fn set_bounds(&mut self, now: Timestamp, issue: usize, yields_pct: [Option<f64>; 2]) -> bool {
        let bounds = YieldBounds::new(yields_pct);
        self.place_if_new(issue, bounds);
        match &mut self.start {
            Some(start) => start.hear(now, issue, Heard::Bounds(bounds), &mut self.method),
            None => self.method.set_bounds(now, issue, bounds),
        }
    }

    #[inline]
    pub(crate) fn recalculate(&mut self, now: Timestamp) {
        self.method.recalculate(now);
    }

    /// Puts the curve at `curve`, where it stays until the market moves. It ends a cold start.
    ///
    /// The corrections and their anchors take up the change. An issue that has not been heard of
    /// today moves with the curve instead.
    pub(crate) fn adopt(&mut self, now: Timestamp, curve: Curve) {
        if let Some(start) = self.start.take() {
            start.give_way(now, curve, &mut self.method);
        }
        self.method.adopt(now, curve);
        self.has_adopted = true;
    }

    /// The first that is heard of an issue with no known correction shows where it lies beside an
    /// adopted curve, and not that the market has moved.
    #[inline]
    fn place_if_new(&mut self, issue: usize, bounds: YieldBounds) {
        if self.has_adopted && self.lacks_correction[issue] && !self.method.is_seen(issue) {
            let gap_bp = self
                .method
                .corrected_bp(issue)
                .map_or(0.0, |bp| bounds.middle_bp(TELLING_SPREAD_BP).unwrap_or(bounds.nearest_bp(bp)) - bp);
            if gap_bp.abs() <= self.outlier_bp {
                self.method.offset(issue, gap_bp);
            }
        }
    }

    /// Ends the day. `now` is the time of the last recalculation.
    pub(crate) fn close(&mut self, now: Timestamp) {
        self.method.close(now);
        if let Some(start) = &mut self.start {
            start.close(&mut self.method);
        }
    }
}
