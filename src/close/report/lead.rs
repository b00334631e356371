//! The sentences above the curve's chart, which say what it shows.

use super::residuals::{Residual, Residuals};
use super::text::{count, median, number};
use crate::chart::Axis;
use crate::curve::{Anchor, Curve};
use crate::engine::CurveResult;

/// A residual that shows plainly on the chart.
const FAR_BP: f64 = 25.0;

pub(super) fn sentences(result: &CurveResult, residuals: &Residuals, exchange: Option<&Curve>) -> String {
    let bonds = &residuals.bonds;
    let far = Vec::from_iter(bonds.iter().filter(|bond| bond.ours_bp.abs() >= FAR_BP));
    let distance = exchange.map(|curve| {
        format!(
            "Our curve is {} bp from the exchange’s, on average at 1 to 15 years.",
            number(result.curve.distance_bp(curve), 1)
        )
    });
    let sentences = [
        Some(format!("<b>{}</b>", position(bonds, &far))),
        exchange_on(&far),
        cause(result.anchor).filter(|_| !far.is_empty()).map(str::to_owned),
        distance,
        medians(bonds),
        residuals.fit.as_ref().err().cloned(),
    ];
    Vec::from_iter(sentences.into_iter().flatten()).join(" ")
}

fn position(bonds: &[Residual], far: &[&Residual]) -> String {
    let all = count(bonds.len() as u64, "bond");
    let (below, above): (Vec<_>, Vec<_>) = far.iter().copied().partition(|bond| bond.ours_bp < 0.0);
    let mut sides = [(below, "less"), (above, "more")];
    sides.sort_by_key(|(bonds, _)| std::cmp::Reverse(bonds.len()));
    let [(most, side), (others, other_side)] = sides;
    let Some(furthest_bp) = bonds.iter().map(|bond| bond.ours_bp.abs()).reduce(f64::max) else {
        return "No bond of the base has a closing yield to set against the curve.".to_owned();
    };
    if most.is_empty() {
        let limit = number((10.0 * furthest_bp).ceil() / 10.0, 1);
        return format!("Our curve is within {limit} bp of the {all} with a closing yield.");
    }
    let group = |bonds: &[&Residual], side| {
        let verb = if bonds.len() == 1 { "yields" } else { "yield" };
        format!("{} {verb} {} bp {side}", bonds.len(), range(bonds.iter().map(|bond| bond.ours_bp.abs())))
    };
    let rest =
        if others.is_empty() { String::new() } else { format!(", and {}", group(&others, other_side)) };
    format!("Of {all} with a closing yield, {} than our curve implies{rest}.", group(&most, side))
}

fn range(values: impl Iterator<Item = f64>) -> String {
    let Axis { low, high, .. } = Axis::over(values);
    let (low, high) = (number(low, 0), number(high, 0));
    if low == high { low } else { format!("{low} to {high}") }
}

/// The exchange's curve misses a bond too if it leaves at least half of our residual.
fn exchange_on(far: &[&Residual]) -> Option<String> {
    let known = Vec::from_iter(far.iter().filter_map(|bond| Some((bond.exchange_bp?, bond.ours_bp))));
    let missed =
        Vec::from_iter(known.iter().filter(|(theirs, ours)| theirs / ours >= 0.5).map(|(bp, _)| bp.abs()));
    let which = match missed.len() {
        _ if known.is_empty() => return None,
        0 => return Some("The exchange’s own curve does not share these misses.".to_owned()),
        1 if far.len() == 1 => "that bond".to_owned(),
        missed if missed == far.len() => "them".to_owned(),
        missed => format!("{missed} of them"),
    };
    Some(format!("The exchange’s own curve misses {which} too, by {} bp.", range(missed.into_iter())))
}

fn cause(anchor: Anchor) -> Option<&'static str> {
    match anchor {
        Anchor::Exchange => {
            Some("Ours is anchored to the curve that it started from, and keeps such gaps as corrections.")
        }
        Anchor::Published => {
            Some("Ours is anchored to the published curve, and keeps such gaps as corrections.")
        }
        Anchor::Market => None,
    }
}

fn medians(bonds: &[Residual]) -> Option<String> {
    if bonds.len() < 3 {
        return None;
    }
    let typical = |bp: fn(&Residual) -> Option<f64>| {
        Some(number(median(bonds.iter().filter_map(bp).map(f64::abs))?, 1))
    };
    let ours = typical(|bond| Some(bond.ours_bp))?;
    let fit =
        typical(|bond| bond.fit_bp).map(|bp| format!(", and {bp} bp from the best fit to the day’s bonds"));
    Some(format!("The median bond is {ours} bp from our curve{}.", fit.unwrap_or_default()))
}
