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

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Outliers {
    limit_bp: f64,
    quorum: usize,
    window_ns: i64,
    /// Which way each issue's latest word was far off, if it was.
    dissent: Vec<Option<Direction>>,
    /// Until when a confirmed jump lets everything in its direction through.
    open_until: [Timestamp; 2],
}

impl Outliers {
    pub(super) fn new(settings: &CurveSettings, issues: usize) -> Self {
        Self {
            limit_bp: settings.outlier_bp.get(),
            quorum: settings.outlier_quorum.get().min(issues),
            window_ns: seconds_to_ns(settings.jump_window_s.get()),
            dissent: vec![None; issues],
            open_until: [Timestamp::MIN; 2],
        }
    }

    pub(super) fn is_plausible(yield_bp: f64) -> bool {
        PLAUSIBLE_BP.contains(&yield_bp)
    }

    /// Whether to believe that an issue's yield is `yield_bp`, where the curve has `expected_bp`.
    #[inline]
    pub(super) fn admits(&mut self, now: Timestamp, issue: usize, yield_bp: f64, expected_bp: f64) -> bool {
        self.dissent[issue] = None;
        (yield_bp - expected_bp).abs() <= self.limit_bp || self.is_jump(now, issue, yield_bp, expected_bp)
    }

    #[cold]
    fn is_jump(&mut self, now: Timestamp, issue: usize, yield_bp: f64, expected_bp: f64) -> bool {
        if !Self::is_plausible(yield_bp) {
            return false;
        }
        let direction = if yield_bp > expected_bp { Direction::Up } else { Direction::Down };
        self.dissent[issue] = Some(direction);
        if self.dissent.iter().filter(|&&other| other == Some(direction)).count() >= self.quorum {
            self.open_until[direction as usize] = now.plus_ns(self.window_ns);
        }
        now <= self.open_until[direction as usize]
    }
}
