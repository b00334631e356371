//! Fits the curve's static parameters to a user's history and the published curves.
//!
//! Each day starts from the exchange's previous close and is scored against its own. One pass over
//! the input feeds an engine for each candidate, so memory does not grow with the history. It
//! reads through `feed` and `run`, and writes nothing.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use crate::bond::Bond;
use crate::curve::{Anchor, CurveSettings, CurveState, Method};
use crate::engine::{DayResult, Settings, Update};
use crate::error::{Error, Result};
use crate::event::NANOS_PER_SECOND;
use crate::feed::Inputs;
use crate::run::{Consumer, Driver};

/// A day whose data ends longer than this before the curve's close says little about that close.
const LATEST_GAP_NS: i64 = 4 * 3600 * NANOS_PER_SECOND;
const FEWEST_DAYS: usize = 4;
/// A change must lower the error by this share, or it is more likely luck than a finding.
const LEAST_GAIN: f64 = 0.005;
const FACTORS: [f64; 2] = [0.5, 2.0];

type Knob = fn(&mut CurveSettings, f64);

/// What may be changed. Each multiplies a setting by a factor.
const TUNED_KNOBS: &[Knob] = &[
    |curve, factor| curve.exchange.level_bp.scale(factor),
    |curve, factor| curve.exchange.slope_bp.scale(factor),
    |curve, factor| curve.exchange.bend_bp.scale(factor),
    |curve, factor| curve.exchange.tau_years.scale(factor),
    |curve, factor| curve.exchange.humps_bp.iter_mut().for_each(|hump| hump.scale(factor)),
    |curve, factor| curve.scatter_factor.scale(factor),
    |curve, factor| curve.hump_fade.scale(factor),
    |curve, factor| curve.shortfall_bp.scale(factor * factor),
    |curve, factor| curve.damping_half_life_s.scale(factor * factor),
];
/// Scaling all of `std` does what the inverse change of every sigma would.
const PLAIN_KNOBS: &[Knob] = &[
    |curve, factor| curve.plain.std[0].scale(factor),
    |curve, factor| curve.plain.std[1].scale(factor),
    |curve, factor| curve.plain.std[2].scale(factor),
    |curve, factor| curve.plain.std[3].scale(factor),
    |curve, factor| curve.plain.std[4..].iter_mut().for_each(|hump| hump.scale(factor)),
    |curve, factor| curve.plain.std.iter_mut().for_each(|std| std.scale(factor)),
    |curve, factor| curve.plain.damping.set(|kept| 1.0 - (1.0 - kept) * factor),
    |curve, factor| curve.plain.hump_pull.set(|pull| pull * factor * factor),
];
const SHARED_KNOBS: &[Knob] = &[
    |curve, factor| curve.min_age_s.scale(factor * factor),
    |curve, factor| curve.min_size = (curve.min_size as f64 * factor * factor).ceil() as u64,
    |curve, factor| curve.min_trade = (curve.min_trade as f64 * factor * factor).ceil() as u64,
];

pub(crate) struct Calibration<'a> {
    /// Opens the history anew for each pass.
    pub(crate) open_inputs: &'a dyn Fn() -> Result<Inputs>,
    pub(crate) bonds: &'a [Bond],
    pub(crate) published: &'a BTreeMap<NaiveDate, CurveState>,
    pub(crate) start: Settings,
}

/// Mean distances from the published close at 1 to 15 years, over some days.
#[derive(Clone, Debug)]
pub(crate) struct Errors {
    pub(crate) days: Vec<NaiveDate>,
    /// Of the exchange's previous close.
    pub(crate) unchanged_bp: f64,
    pub(crate) before_bp: f64,
    pub(crate) after_bp: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Calibrated {
    pub(crate) settings: Settings,
    pub(crate) fitted: Errors,
    pub(crate) held_out: Errors,
}

type ByDay = BTreeMap<NaiveDate, f64>;

fn mean(errors: &ByDay, days: &[NaiveDate]) -> f64 {
    days.iter().map(|day| errors.get(day).copied().unwrap_or(f64::INFINITY)).sum::<f64>() / days.len() as f64
}

impl Calibration<'_> {
    /// The last `held_out_share` of the days takes no part in any choice.
    pub(crate) fn run(&self, rounds: u32, held_out_share: f64) -> Result<Calibrated> {
        let before = self.score(std::slice::from_ref(&self.start.curve))?.remove(0);
        let days: Vec<NaiveDate> = before.keys().copied().collect();
        if days.len() < FEWEST_DAYS {
            return Err(Error::new(format!(
                "{} days have events near the curve's close and a published curve on that day and the one before; \
                 {FEWEST_DAYS} are needed",
                days.len()
            )));
        }
        let held_out = ((days.len() as f64 * held_out_share).round() as usize).clamp(1, days.len() - 1);
        let (fitted, held_out) = days.split_at(days.len() - held_out);
        let mut best = (self.start.curve.clone(), before.clone());
        for round in 1..=rounds {
            let Some(better) = self.improve(&best.0, mean(&best.1, fitted), fitted)? else { break };
            tracing::info!("round {round}: {:.2} bp on the fitted days", mean(&better.1, fitted));
            best = better;
        }
        let unchanged: ByDay =
            days.iter().filter_map(|&day| Some((day, self.published_move_bp(day)?))).collect();
        let errors = |days: &[NaiveDate]| Errors {
            days: days.to_vec(),
            unchanged_bp: mean(&unchanged, days),
            before_bp: mean(&before, days),
            after_bp: mean(&best.1, days),
        };
        let (fitted, held_out) = (errors(fitted), errors(held_out));
        Ok(Calibrated { settings: Settings { curve: best.0, ..self.start.clone() }, fitted, held_out })
    }

    /// Tries each change alone, then the helpful ones together: the best, the best two, and so on.
    fn improve(
        &self,
        from: &CurveSettings,
        error_bp: f64,
        days: &[NaiveDate],
    ) -> Result<Option<(CurveSettings, ByDay)>> {
        let with = |changes: &[(Knob, f64)]| {
            let mut settings = from.clone();
            changes.iter().for_each(|(knob, factor)| knob(&mut settings, *factor));
            settings
        };
        let own_knobs = if from.method == Method::Plain { PLAIN_KNOBS } else { TUNED_KNOBS };
        let changes: Vec<(Knob, f64)> = own_knobs
            .iter()
            .chain(SHARED_KNOBS)
            .flat_map(|&knob| FACTORS.map(|factor| (knob, factor)))
            .collect();
        let alone = self.score(&changes.iter().map(|&change| with(&[change])).collect::<Vec<_>>())?;
        let mut helpful: Vec<_> = alone.iter().map(|errors| mean(errors, days)).zip(changes).collect();
        helpful.retain(|&(changed_bp, _)| changed_bp < error_bp * (1.0 - LEAST_GAIN));
        helpful.sort_by(|a, b| a.0.total_cmp(&b.0));
        let helpful: Vec<(Knob, f64)> = helpful.into_iter().map(|(_, change)| change).collect();
        if helpful.is_empty() {
            return Ok(None);
        }
        let together: Vec<CurveSettings> = (1..=helpful.len()).map(|count| with(&helpful[..count])).collect();
        let errors = self.score(&together)?;
        Ok(together.into_iter().zip(errors).min_by(|a, b| mean(&a.1, days).total_cmp(&mean(&b.1, days))))
    }

    /// Each candidate's distance from the published close, by day.
    fn score(&self, candidates: &[CurveSettings]) -> Result<Vec<ByDay>> {
        let mut runs =
            Vec::from_iter(candidates.iter().map(|curve| (self.driver(curve), Scorer(self, ByDay::new()))));
        for batch in (self.open_inputs)()? {
            let batch = batch?;
            runs.iter_mut().try_for_each(|(driver, scorer)| driver.feed(&batch, scorer))?;
        }
        runs.into_iter().map(|(mut driver, mut scorer)| driver.end(&mut scorer).map(|()| scorer.1)).collect()
    }

    fn driver(&self, curve: &CurveSettings) -> Driver {
        let settings = Settings { curve: curve.clone(), ..self.start.clone() }.with_anchor(Anchor::Exchange);
        let mut driver = Driver::new(settings, self.bonds, None);
        driver.engine.openings_mut().published = self.published.clone();
        driver
    }

    fn error_bp(&self, day: &DayResult) -> Option<(NaiveDate, f64)> {
        let ours =
            day.curve.as_ref().filter(|ours| ours.opening.is_some_and(|opening| opening != ours.curve))?;
        let closes = self.start.market.time_zone.at(day.date, self.start.curve.close_time);
        self.published_move_bp(day.date).filter(|_| closes.ns_since(ours.time) <= LATEST_GAP_NS)?;
        Some((day.date, ours.curve.distance_bp(&self.published[&day.date].curve)))
    }

    fn published_move_bp(&self, date: NaiveDate) -> Option<f64> {
        let (_, previous) = self.published.range(..date).next_back()?;
        Some(self.published.get(&date)?.curve.distance_bp(&previous.curve))
    }
}

/// Takes one candidate's closes.
struct Scorer<'a>(&'a Calibration<'a>, ByDay);

impl Consumer for Scorer<'_> {
    fn update(&mut self, update: Update) {
        if let Update::Close(day) = update {
            self.1.extend(self.0.error_bp(&day));
        }
    }
}
