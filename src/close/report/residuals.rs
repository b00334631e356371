//! How far each bond of the base is from our curve, the exchange's and a best fit.

use std::ops::RangeInclusive;

use super::lines::legend;
use super::text::{count, median, number, plot, signed};
use crate::chart::{Axis, Mark, dot, line};
use crate::curve::{BP_PER_PCT, Curve, IssueValue, LEAST_FITTED_BONDS, PricedBond, best_fit};
use crate::engine::DayResult;

/// The middle of a wider quote says little.
const WIDEST_QUOTE_PCT: f64 = 1.0;
/// Near redemption a tick of the price is many basis points.
const SHORTEST_FITTED_YEARS: f64 = 0.25;
/// A residual so far from the median one is likely a bad price. It would bend the fit and flatten the chart.
const STRAY_BP: f64 = 200.0;
const LEAST_SPAN_BP: f64 = 10.0;
/// The class and the name of each curve, in the order of [`Residual::bp`].
const CURVES: [(&str, &str); 3] = [("closing", "Our curve"), ("exchange", "Exchange"), ("fit", "Best fit")];

/// An issue that has a closing yield.
pub(super) struct Residual<'a> {
    pub(super) issue: &'a IssueValue,
    pub(super) yield_pct: f64,
    pub(super) duration_years: f64,
    pub(super) is_trade: bool,
    pub(super) ours_bp: f64,
    pub(super) exchange_bp: Option<f64>,
    pub(super) fit_bp: Option<f64>,
    /// Why the best fit does not use it.
    pub(super) left_out: Option<&'static str>,
    is_stray: bool,
    priced: Option<PricedBond>,
}

impl<'a> Residual<'a> {
    fn new(issue: &'a IssueValue, day: &DayResult, exchange: Option<&Curve>) -> Option<Self> {
        let quotes = issue.bid.zip(issue.ask);
        let quotes =
            quotes.filter(|(bid, ask)| (0.0..=WIDEST_QUOTE_PCT).contains(&(bid.yield_pct - ask.yield_pct)));
        let (bid, ask) = quotes.or(issue.last_trade.zip(issue.last_trade))?;
        let yield_pct = bid.yield_pct.midpoint(ask.yield_pct);
        let mark =
            day.bonds.iter().find(|bond| bond.symbol == issue.symbol).and_then(|bond| bond.mark.as_ref());
        let priced =
            mark.and_then(|mark| Some(PricedBond::new(mark.comparable_flows.as_ref()?, day.date, yield_pct)));
        Some(Self {
            issue,
            yield_pct,
            duration_years: bid.duration_years.midpoint(ask.duration_years),
            is_trade: quotes.is_none(),
            ours_bp: BP_PER_PCT * (yield_pct - issue.model_yield_pct),
            exchange_bp: priced.as_ref().zip(exchange).map(|(priced, curve)| priced.residual_bp(curve)),
            fit_bp: None,
            left_out: None,
            is_stray: false,
            priced,
        })
    }

    fn bp(&self) -> [Option<f64>; 3] {
        [Some(self.ours_bp), self.exchange_bp, self.fit_bp]
    }

    pub(super) fn details(&self) -> impl Iterator<Item = String> {
        let line = |((_, name), bp): ((_, &str), Option<f64>)| {
            Some(format!("Residual, {}: {} bp", name.to_lowercase(), signed(bp?, 1)))
        };
        CURVES.into_iter().zip(self.bp()).filter_map(line)
    }
}

pub(super) struct Fit {
    pub(super) curve: Curve,
    /// The terms that its bonds cover. Beyond them it is a guess.
    pub(super) years: RangeInclusive<f64>,
    pub(super) bonds: usize,
}

pub(super) struct Residuals<'a> {
    pub(super) bonds: Vec<Residual<'a>>,
    /// Or a sentence on why there is none.
    pub(super) fit: Result<Fit, String>,
}

impl<'a> Residuals<'a> {
    pub(super) fn new(issues: &'a [IssueValue], day: &DayResult, exchange: Option<&Curve>) -> Self {
        let mut bonds = Vec::from_iter(issues.iter().filter_map(|issue| Residual::new(issue, day, exchange)));
        let median_bp = median(bonds.iter().map(|bond| bond.ours_bp)).unwrap_or_default();
        for bond in &mut bonds {
            bond.is_stray = (bond.ours_bp - median_bp).abs() > STRAY_BP;
            bond.left_out = match &bond.priced {
                None => Some("no closing price"),
                Some(priced) if priced.years_to_redemption() < SHORTEST_FITTED_YEARS => Some("too short"),
                Some(_) => bond.is_stray.then_some("outlier"),
            };
        }
        let fit = fit(&bonds);
        for bond in &mut bonds {
            bond.fit_bp = bond
                .priced
                .as_ref()
                .zip(fit.as_ref().ok())
                .map(|(priced, fit)| priced.residual_bp(&fit.curve));
        }
        Self { bonds, fit }
    }

    pub(super) fn of(&self, issue: &IssueValue) -> Option<&Residual<'a>> {
        self.bonds.iter().find(|bond| std::ptr::eq(bond.issue, issue))
    }

    /// Nothing if no bond has a closing yield.
    pub(super) fn figure(&self) -> String {
        if self.bonds.is_empty() {
            return String::new();
        }
        let near = self.bonds.iter().filter(|bond| !bond.is_stray).flat_map(Residual::bp).flatten();
        let axis = Axis::over(near.chain([0.0])).padded(LEAST_SPAN_BP);
        let durations =
            Axis::over(self.bonds.iter().map(|bond| 1.04 * bond.duration_years).chain([0.0, 1.0]));
        let mut content = line("zero", [0.0, 100.0].map(|x| (x, axis.place(0.0))));
        for bond in &self.bonds {
            let place = |bp| (durations.across(bond.duration_years), axis.place(bp));
            for ((class, _), bp) in CURVES.into_iter().zip(bond.bp()).rev() {
                content.extend(bp.map(|bp| dot(class, place(bp))));
            }
            let details = Vec::from_iter([bond.issue.symbol.clone()].into_iter().chain(bond.details()));
            content += &Mark::Hidden.at(place(bond.ours_bp), &details.join("\n"));
        }
        let decimals = usize::from(durations.step() < 1.0);
        let x_ticks =
            Vec::from_iter(durations.ticks().map(|years| (durations.across(years), number(years, decimals))));
        let is_drawn = |&(at, _): &(usize, _)| self.bonds.iter().any(|bond| bond.bp()[at].is_some());
        let drawn = CURVES.into_iter().enumerate().filter(is_drawn);
        let strays = match self.bonds.iter().filter(|bond| !axis.holds(bond.ours_bp)).count() {
            0 => String::new(),
            strays => format!(" Off the scale, at its edge: {}.", count(strays as u64, "bond")),
        };
        format!(
            "<figure class=\"residuals\">\n{}{}<figcaption>Residuals in basis points against duration in years: each \
             bond’s yield, less the yield that a curve gives the same payments.{strays}</figcaption>\n</figure>\n",
            legend(drawn.map(|(_, (class, name))| (dot(class, (0.0, 0.0)), name))),
            plot("Each bond’s residual from each curve", &x_ticks, axis, &content),
        )
    }
}

fn fit(bonds: &[Residual]) -> Result<Fit, String> {
    let used = || bonds.iter().filter(|bond| bond.left_out.is_none());
    let priced = Vec::from_iter(used().filter_map(|bond| bond.priced.as_ref()));
    let curve = best_fit(&priced).ok_or_else(|| match priced.len() {
        usable @ ..LEAST_FITTED_BONDS => format!(
            "There is no best fit: it needs {LEAST_FITTED_BONDS} bonds with a usable closing price, and the day has {usable}."
        ),
        _ => "There is no best fit: no curve of this form comes near these yields.".to_owned(),
    })?;
    let shortest = used().map(|bond| bond.duration_years).fold(f64::MAX, f64::min);
    let longest = priced.iter().map(|bond| bond.years_to_redemption()).fold(0.0, f64::max);
    Ok(Fit { curve, years: shortest..=longest, bonds: priced.len() })
}
