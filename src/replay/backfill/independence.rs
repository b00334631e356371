//! Whether a day's curve needs our own close of the day before.

use chrono::NaiveDate;

use crate::curve::{Anchor, CurveState, fifteenth};
use crate::engine::{Openings, Settings};
use crate::error::{Error, Result};

const GIVE_HISTORY: &str = "give the exchange's history (--curve dynamic.csv --curve prices.csv), take books and liquidity alone (--no-curve)";

/// What a replay without `--jobs` or `--queue` can do, and they cannot.
pub(crate) fn needs_order(reason: impl std::fmt::Display, remedy: &str) -> Error {
    Error::new(format!(
        "the days cannot run side by side: {reason}; {remedy}, or replay without --jobs and --queue"
    ))
}

/// The anchor of a run whose first day is `date`.
pub(super) fn anchor(openings: &Openings, date: NaiveDate) -> Anchor {
    let start = openings.latest.as_ref().or(published_before(openings, date));
    let has_corrections = start.is_some_and(CurveState::has_corrections);
    openings.anchor.unwrap_or(if has_corrections { Anchor::Exchange } else { Anchor::Market })
}

fn published_before(openings: &Openings, date: NaiveDate) -> Option<&CurveState> {
    openings.published.range(..date).next_back().map(|(_, state)| state)
}

/// Fails unless `date` opens the same whatever we made of `day_before` and the days before that.
pub(super) fn check(
    settings: &Settings,
    openings: &Openings,
    day_before: NaiveDate,
    date: NaiveDate,
) -> Result<()> {
    if !settings.fits_curve() {
        return Ok(());
    }
    if openings.published.is_empty() {
        let start =
            if openings.latest.is_some() { "with one curve to start from" } else { "after a cold start" };
        return Err(needs_order(
            format!("{start}, each day starts from our own close of the day before"),
            GIVE_HISTORY,
        ));
    }
    if !matches!(openings.anchor, Some(Anchor::Exchange | Anchor::Published)) {
        let reason = "with the market anchor, each day starts from our own close of the day before";
        return Err(needs_order(reason, "give --anchor exchange"));
    }
    let published = published_before(openings, date).filter(|state| state.date >= Some(day_before));
    let Some(published) = published else {
        let reason = format!("--curve has no close of {day_before}, so {date} starts from our own");
        return Err(needs_order(reason, "add that close to the history"));
    };
    let has_base = !published.issues.is_empty() || openings.chosen_bases.range(..=date).next().is_some();
    let mut days_since =
        published.date.unwrap_or(day_before).iter_days().skip(1).take_while(|&day| day <= date);
    if !has_base && settings.base.review && days_since.any(|day| day == fifteenth(day)) {
        let reason =
            format!("on {date} the calculation base is reviewed from our own closes of three months");
        return Err(needs_order(
            reason,
            "give the exchange's prices.csv with --curve, give --base, set base.review = false",
        ));
    }
    Ok(())
}
