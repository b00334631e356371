//! Keeps a lone wild trade or quote out of the curve, and lets a real jump through.

use serde::{Deserialize, Serialize};

use super::CurveSettings;
use crate::event::{Timestamp, seconds_to_ns};

/// No agreement between issues makes a yield outside this range believable.
const PLAUSIBLE_BP: std::ops::RangeInclusive<f64> = -2_000.0..=30_000.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Direction {
    Down,
    Up,
}

/// What an issue's trade or bound says of its yield.
#[derive(Clone, Copy, Debug)]
pub(super) struct Claim {
    pub(super) issue: usize,
    pub(super) yield_bp: f64,
    pub(super) expected_bp: f64,
    /// When it was made. A bound that stands is judged again and again, but votes from then.
    pub(super) since: Timestamp,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outliers {
    limit_bp: f64,
    quorum: usize,
    window_ns: i64,
    /// An issue near redemption is far off too often to have a vote.
    has_vote: Vec<bool>,
    /// Which way each issue's latest claim was far off, if it was, and when it was made.
    votes: Vec<Option<(Direction, Timestamp)>>,
    /// Until when a confirmed jump lets everything in its direction through.
    open_until: [Timestamp; 2],
}

impl Outliers {
    pub(super) fn new(settings: &CurveSettings, has_vote: Vec<bool>) -> Self {
        let voters = has_vote.iter().filter(|&&has_vote| has_vote).count();
        Self {
            limit_bp: settings.outlier_bp.get(),
            quorum: settings.outlier_quorum.get().min(voters),
            window_ns: seconds_to_ns(settings.jump_window_s.get()),
            votes: vec![None; has_vote.len()],
            has_vote,
            open_until: [Timestamp::MIN; 2],
        }
    }

    pub(super) fn limit_bp(&self) -> f64 {
        self.limit_bp
    }

    pub(super) fn is_plausible(yield_bp: f64) -> bool {
        PLAUSIBLE_BP.contains(&yield_bp)
    }

    #[inline]
    pub(super) fn admits(&mut self, now: Timestamp, claim: Claim) -> bool {
        self.votes[claim.issue] = None;
        (claim.yield_bp - claim.expected_bp).abs() <= self.limit_bp || self.is_jump(now, claim)
    }

    #[cold]
    fn is_jump(&mut self, now: Timestamp, claim: Claim) -> bool {
        if !Self::is_plausible(claim.yield_bp) {
            return false;
        }
        let direction = if claim.yield_bp > claim.expected_bp { Direction::Up } else { Direction::Down };
        self.votes[claim.issue] = self.has_vote[claim.issue].then_some((direction, claim.since));
        let agrees = |&&(other, since): &&(Direction, Timestamp)| {
            other == direction && now.ns_since(since) <= self.window_ns
        };
        if self.votes.iter().flatten().filter(agrees).count() >= self.quorum {
            self.open_until[direction as usize] = now.plus_ns(self.window_ns);
        }
        now <= self.open_until[direction as usize]
    }
}
