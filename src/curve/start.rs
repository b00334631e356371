//! Guards the start of a fit to the market. The rules are ours.
//!
//! A cold start takes in only issues that agree with one another. A starting curve that such issues
//! contradict is set aside, and the day goes on as a cold start. While all is well the method gets
//! every trade and bound as it comes.

use serde::{Deserialize, Serialize};

use super::bounds::YieldBounds;
use super::consensus::{Point, agreeing};
use super::method::Running;
use super::outliers::Outliers;
use super::static_fit::fit_yields;
use super::{Anchor, BP_PER_PCT, Curve, CurveSettings, Member, Method};
use crate::event::Timestamp;

/// One issue far from the start is an outlier. This many that agree with the rest speak against the start.
const WITNESSES: usize = 2;
/// The next three are shares of `outlier_bp`. A start this far from the whole market bends the tuned fit.
const COMMON_MISS: f64 = 0.3;
/// No market moves so far overnight, so the start's shape says nothing either.
const HOPELESS_MISS: f64 = 4.0;
/// An issue that was left out is judged again when its yield has moved so far.
const NEWS: f64 = 0.25;

/// What the close must say of its start.
#[derive(Clone, Debug, Default)]
pub(crate) struct StartReport {
    /// The starting curve was too far from the market to be used.
    pub(crate) is_set_aside: bool,
    /// The issues that disagree with the others.
    pub(crate) left_out: Vec<usize>,
}

/// What an issue has just said.
#[derive(Clone, Copy, Debug)]
pub(super) enum Heard {
    Trade(f64),
    Bounds(YieldBounds),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Standing {
    Unheard,
    Taken,
    /// With the yield at which it was.
    LeftOut(f64),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Issue {
    bounds: YieldBounds,
    /// Its last yield, and when: the middle of a narrow quote, or a trade that had none around it.
    latest: Option<(f64, Timestamp)>,
    standing: Standing,
    /// Its corrected yield on the starting curve, and how far from that it was first heard.
    opening_bp: f64,
    first_miss_bp: f64,
    outliers: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Start {
    settings: CurveSettings,
    /// Without the corrections that came with a starting curve.
    members: Vec<Member>,
    issues: Vec<Issue>,
    first_heard: Option<Timestamp>,
    is_cold: bool,
    is_set_aside: bool,
    /// The method may hold a yield that its issue has since contradicted.
    is_misled: bool,
}

impl Start {
    /// `method` is as the day opens.
    pub(super) fn new(settings: &CurveSettings, members: &[Member], method: &Running) -> Self {
        let issue = |at| Issue {
            bounds: YieldBounds::NONE,
            latest: None,
            standing: Standing::Unheard,
            opening_bp: method.corrected_bp(at).unwrap_or(0.0),
            first_miss_bp: 0.0,
            outliers: 0,
        };
        Self {
            settings: settings.clone(),
            members: members.iter().map(Member::uncorrected).collect(),
            issues: (0..members.len()).map(issue).collect(),
            first_heard: None,
            is_cold: method.curve().is_none(),
            is_set_aside: false,
            is_misled: false,
        }
    }

    pub(super) fn outliers(&self, issue: usize) -> u64 {
        self.issues[issue].outliers
    }

    pub(super) fn report(&self) -> StartReport {
        let is_left_out = |&at: &usize| matches!(self.issues[at].standing, Standing::LeftOut(_));
        StartReport {
            is_set_aside: self.is_set_aside,
            left_out: (0..self.issues.len()).filter(is_left_out).collect(),
        }
    }

    /// Passes a trade or bounds on to the method, or holds them back, or begins the method anew. True
    /// if that calls for a recalculation.
    #[inline(never)]
    pub(super) fn hear(&mut self, now: Timestamp, at: usize, heard: Heard, method: &mut Running) -> bool {
        if self.note(now, at, heard, method) && self.judge(now, at, method) {
            return true;
        }
        match heard {
            _ if !self.is_passed_on(at) => {}
            Heard::Trade(yield_bp) => method.trade(now, at, yield_bp),
            Heard::Bounds(bounds) => return method.set_bounds(now, at, bounds),
        }
        false
    }

    fn is_passed_on(&self, at: usize) -> bool {
        match self.issues[at].standing {
            Standing::Taken => true,
            // In a cold start the tuned method holds back such an issue's bounds itself.
            Standing::Unheard => !self.is_cold || self.settings.method == Method::Tuned,
            Standing::LeftOut(_) => false,
        }
    }

    fn limit_bp(&self) -> f64 {
        self.settings.outlier_bp.get()
    }

    /// Records what was heard. True if the start must be judged again.
    fn note(&mut self, now: Timestamp, at: usize, heard: Heard, method: &Running) -> bool {
        let limit_bp = self.limit_bp();
        let issue = &mut self.issues[at];
        let said_bp = match heard {
            Heard::Trade(yield_bp) => Some(yield_bp),
            Heard::Bounds(bounds) => {
                issue.bounds = bounds;
                bounds.middle_bp(limit_bp)
            }
        };
        let Some(said_bp) = said_bp else { return false };
        let is_near = |other_bp: f64, share: f64| (said_bp - other_bp).abs() <= share * limit_bp;
        let has_jumped = issue.latest.is_some_and(|(last_bp, _)| !is_near(last_bp, 1.0));
        // Until it has a curve, the method cannot tell which of the two to believe.
        let misleads = has_jumped && method.corrected_bp(at).is_none();
        self.is_misled |= misleads;
        if !Outliers::is_plausible(said_bp) {
            issue.outliers += u64::from(self.is_cold && (misleads || issue.standing != Standing::Taken));
            return false;
        }
        issue.latest = Some((issue.bounds.middle_bp(limit_bp).unwrap_or(said_bp), now));
        match issue.standing {
            Standing::Unheard => true,
            Standing::Taken => misleads || has_jumped && !self.is_cold,
            Standing::LeftOut(judged_bp) => {
                let is_back = method.corrected_bp(at).is_some_and(|bp| is_near(bp, 2.0 * NEWS));
                let is_news = is_back || !is_near(judged_bp, NEWS);
                issue.outliers += u64::from(!is_news);
                is_news
            }
        }
    }

    /// True if the method has begun anew, with all that has been heard.
    #[cold]
    fn judge(&mut self, now: Timestamp, at: usize, method: &mut Running) -> bool {
        if self.issues[at].standing == Standing::Unheard {
            self.welcome(now, at, method);
        }
        if !self.is_cold && !self.is_contradicted(|_| true) {
            return false;
        }
        let (points, needed) = (self.points(now, at, method), self.settings.cold_start_issues.get());
        if points.len() < needed {
            return false;
        }
        let sound = agreeing(&points, self.limit_bp());
        let is_enough = sound.len() >= needed && 2 * sound.len() > points.len();
        if !self.is_cold {
            if !is_enough || !self.is_contradicted(|issue| sound.contains(&issue)) {
                return false;
            }
            (self.is_cold, self.is_set_aside, self.is_misled) = (true, true, true);
        } else {
            self.is_misled |= matches!(method, Running::Waiting);
        }
        let has_changed = self.set_standings(&points, &sound);
        let begins_anew = std::mem::take(&mut self.is_misled) || has_changed;
        if begins_anew {
            *method = if is_enough { self.begin(now, points) } else { Running::Waiting };
        }
        begins_anew
    }

    fn welcome(&mut self, now: Timestamp, at: usize, method: &Running) {
        let first_heard = *self.first_heard.get_or_insert(now);
        // By then the market may have moved away from a good start, and the curve with it.
        let is_late = now.seconds_since(first_heard) > self.settings.jump_window_s.get();
        let issue = &mut self.issues[at];
        let expected_bp = method.corrected_bp(at).filter(|_| is_late).unwrap_or(issue.opening_bp);
        issue.first_miss_bp = issue.latest.map_or(0.0, |(yield_bp, _)| yield_bp - expected_bp);
        issue.standing = Standing::Taken;
        // The plain method's steps would take long to reach a part of the curve that is new.
        self.is_misled |= self.is_cold && self.settings.method == Method::Plain;
    }

    /// How far each issue was from the starting curve when first heard, or is now if that is less. One
    /// near redemption is far off too often to count.
    fn misses_bp(&self) -> impl Iterator<Item = (usize, f64)> + Clone {
        self.issues.iter().enumerate().filter_map(|(at, issue)| {
            let miss_bp = issue.latest?.0 - issue.opening_bp;
            let least_bp = std::cmp::min_by(issue.first_miss_bp, miss_bp, |a, b| a.abs().total_cmp(&b.abs()));
            (self.members[at].share_left(&self.settings) == 1.0).then_some((at, least_bp))
        })
    }

    /// Whether the issues that `count` speak against the starting curve.
    fn is_contradicted(&self, count: impl Fn(usize) -> bool) -> bool {
        let misses_bp = self.misses_bp().filter(|&(at, _)| count(at)).map(|(_, miss_bp)| miss_bp);
        let has_common_miss = self.settings.method == Method::Tuned
            && 2 * most_on_one_side(misses_bp.clone(), COMMON_MISS * self.limit_bp()) > self.issues.len();
        has_common_miss || misses_bp.filter(|miss_bp| miss_bp.abs() > self.limit_bp()).count() >= WITNESSES
    }

    /// Where each issue that has been heard stands. The method has yet to hear `speaker`.
    fn points(&self, now: Timestamp, speaker: usize, method: &Running) -> Vec<Point> {
        let point = |(at, issue): (usize, &Issue)| {
            let (said_bp, when) = issue.latest?;
            // A fitted curve knows better than an old yield, or than one that it has not believed.
            let is_old = now.seconds_since(when) > self.settings.jump_window_s.get();
            let fitted_bp = method
                .corrected_bp(at)
                .filter(|_| self.is_cold && issue.standing == Standing::Taken && at != speaker);
            let yield_bp =
                fitted_bp.filter(|bp| is_old || (bp - said_bp).abs() > self.limit_bp()).unwrap_or(said_bp);
            let duration_years = self.members[at].flows.duration_years(yield_bp / BP_PER_PCT);
            Some(Point { issue: at, duration_years, yield_bp })
        };
        self.issues.iter().enumerate().filter_map(point).collect()
    }

    /// True if an issue has been left out or taken back.
    fn set_standings(&mut self, points: &[Point], sound: &[usize]) -> bool {
        let mut has_changed = false;
        for point in points {
            let issue = &mut self.issues[point.issue];
            let (was_taken, is_taken) = (issue.standing == Standing::Taken, sound.contains(&point.issue));
            issue.standing = if is_taken { Standing::Taken } else { Standing::LeftOut(point.yield_bp) };
            issue.outliers += u64::from(was_taken && !is_taken);
            has_changed |= was_taken != is_taken;
        }
        has_changed
    }

    /// A cold start that has heard the issues that are taken, and no others.
    fn begin(&self, now: Timestamp, mut points: Vec<Point>) -> Running {
        points.retain(|point| self.issues[point.issue].standing == Standing::Taken);
        let mut method =
            Running::new(&self.settings, Anchor::Market, self.plain_start(&points), &self.members);
        if self.settings.method == Method::Tuned {
            points.iter().for_each(|point| method.trade(now, point.issue, point.yield_bp));
        }
        for (at, issue) in self.issues.iter().enumerate().filter(|&(at, _)| self.is_passed_on(at)) {
            method.set_bounds(now, at, issue.bounds);
        }
        method
    }

    /// The methodology has no start, so the plain method borrows the tuned one's first fit.
    fn plain_start(&self, points: &[Point]) -> Option<Curve> {
        let mut settings = (self.settings.method == Method::Plain).then(|| self.settings.clone())?;
        settings.market.tau_range_years = settings.plain.tau_range_years;
        fit_yields(&settings, points.iter().map(|point| (self.members[point.issue].clone(), point.yield_bp)))
    }

    /// Ends a cold start: the method begins at `curve`, with the bounds that stand.
    pub(super) fn give_way(self, now: Timestamp, curve: Curve, method: &mut Running) {
        if self.is_cold {
            *method = Running::new(&self.settings, Anchor::Exchange, Some(curve), &self.members);
            for (at, issue) in self.issues.iter().enumerate() {
                method.set_bounds(now, at, issue.bounds);
            }
        }
    }

    /// Leaves the day without a curve if the few issues that were heard show its start to be wrong.
    pub(super) fn close(&mut self, method: &mut Running) {
        let is_most = |count: usize| count >= WITNESSES && 2 * count > self.misses_bp().count();
        let missed_at_open = |share: f64| {
            is_most(most_on_one_side(self.misses_bp().map(|(_, miss_bp)| miss_bp), share * self.limit_bp()))
        };
        let closing_miss_bp = |(at, _): (usize, f64)| {
            let on_curve_bp = method.corrected_bp(at)? - method.correction_pct(at) * BP_PER_PCT;
            Some(self.issues[at].latest?.0 - on_curve_bp)
        };
        let still_misses =
            is_most(most_on_one_side(self.misses_bp().filter_map(closing_miss_bp), self.limit_bp()));
        if !self.is_cold && (missed_at_open(HOPELESS_MISS) || missed_at_open(1.0) && still_misses) {
            (*method, self.is_set_aside) = (Running::Waiting, true);
        }
    }
}

/// How many misses are beyond `limit_bp`, on the side that has more of them.
fn most_on_one_side(misses_bp: impl Iterator<Item = f64>, limit_bp: f64) -> usize {
    let (above, below) = misses_bp.fold((0, 0), |(above, below), miss_bp| {
        (above + usize::from(miss_bp > limit_bp), below + usize::from(miss_bp < -limit_bp))
    });
    above.max(below)
}
