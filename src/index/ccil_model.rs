//! The yield of a bond that did not trade. CCIL's model is not public, so this one is ours.
//!
//! A bond keeps its own spread: its yield is its last one, plus the move of the curve's yield for it
//! since then. The move is measured between two fits to the same bonds, or a change in who traded
//! would pass for a move.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::Universe;
use crate::bond::{CashFlows, Schedule};

/// From some bonds with their clean prices, the clean price of each of the others on their curve.
pub(crate) type CurveFit<'a> = Box<dyn Fn(Vec<(CashFlows, f64)>, &[CashFlows]) -> Option<Vec<f64>> + 'a>;

/// The yields that were set on one day, by trades or by the model.
pub(super) type Yields<BondName> = BTreeMap<BondName, f64>;

/// A bond as of the day's settlement, with its latest yield.
pub(super) struct Point<'a> {
    pub(super) bond: usize,
    pub(super) schedule: &'a Schedule<'a>,
    pub(super) flows: CashFlows,
    pub(super) yield_pct: f64,
}

pub(super) struct Model<'a> {
    fit: CurveFit<'a>,
    min_bonds: usize,
    /// In order, the days on which some bond's yield was last set. There is usually one.
    days: Vec<Yields<usize>>,
}

impl<'a> Model<'a> {
    pub(super) fn new(
        fit: CurveFit<'a>,
        min_bonds: usize,
        days: Vec<Yields<String>>,
        universe: &Universe,
    ) -> Self {
        let place = |(symbol, yield_pct): (String, f64)| Some((universe.find(&symbol)?, yield_pct));
        let days = days.into_iter().map(|day| day.into_iter().filter_map(place).collect()).collect();
        Self { fit, min_bonds, days }
    }

    pub(super) fn store(self, universe: &Universe) -> Vec<Yields<String>> {
        let name = |(bond, yield_pct)| (universe.symbol(bond).to_owned(), yield_pct);
        self.days.into_iter().map(|day| day.into_iter().map(name).collect()).collect()
    }

    /// Takes in a day's traded bonds, and gives the others their clean prices and yields. With too
    /// few traded bonds it gives none.
    pub(super) fn day(
        &mut self,
        settlement: NaiveDate,
        traded: &[Point],
        others: &[Point],
    ) -> Vec<(usize, f64, f64)> {
        let mut by_last_day = BTreeMap::<_, Vec<_>>::new();
        for point in others {
            let last_day = self.days.iter().rposition(|day| day.contains_key(&point.bond));
            by_last_day.entry(last_day).or_default().push(point);
        }
        let mut today: Yields<_> = traded.iter().map(|point| (point.bond, point.yield_pct)).collect();
        let (mut priced, mut days_in_use) = (Vec::new(), Vec::new());
        for (last_day, points) in by_last_day {
            let pairs = self.pairs(last_day, traded);
            let moves_pct = pairs.and_then(|pairs| self.moves_pct(settlement, &pairs, &points));
            // A move that cannot be measured today is left for a later day to measure.
            if moves_pct.is_none() {
                days_in_use.extend(last_day);
            }
            for (at, point) in points.iter().enumerate().filter(|_| traded.len() >= self.min_bonds) {
                let yield_pct = point.yield_pct + moves_pct.as_ref().map_or(0.0, |moves_pct| moves_pct[at]);
                if let Some(clean_pct) = point.schedule.clean_pct(settlement, yield_pct) {
                    priced.push((point.bond, clean_pct, yield_pct));
                    today.extend(moves_pct.is_some().then_some((point.bond, yield_pct)));
                }
            }
        }
        let earlier = std::mem::take(&mut self.days).into_iter().enumerate();
        self.days =
            earlier.filter(|(at, _)| days_in_use.contains(at)).map(|(_, day)| day).chain([today]).collect();
        priced
    }

    /// The traded bonds that had a yield on `day`, each with that yield. If they are too few, the day
    /// with the most of them stands in.
    fn pairs<'p>(&self, day: Option<usize>, traded: &'p [Point]) -> Option<Vec<(&'p Point<'p>, f64)>> {
        let on = |day: &Yields<usize>| {
            let pairs =
                Vec::from_iter(traded.iter().filter_map(|point| Some((point, *day.get(&point.bond)?))));
            (pairs.len() >= self.min_bonds).then_some(pairs)
        };
        day.and_then(|day| on(&self.days[day]))
            .or_else(|| self.days.iter().filter_map(on).max_by_key(Vec::len))
    }

    /// The median move is taken out before the second fit and added back after it. So a parallel
    /// move passes on whole, even where few bonds leave the curve's shape open.
    fn moves_pct(
        &self,
        settlement: NaiveDate,
        pairs: &[(&Point, f64)],
        others: &[&Point],
    ) -> Option<Vec<f64>> {
        let mut moves_pct = Vec::from_iter(pairs.iter().map(|(point, then_pct)| point.yield_pct - then_pct));
        moves_pct.sort_by(f64::total_cmp);
        let median_pct = moves_pct[(pairs.len() - 1) / 2].midpoint(moves_pct[pairs.len() / 2]);
        let flows = Vec::from_iter(others.iter().map(|point| point.flows.clone()));
        let on_curve = |yield_pct: &dyn Fn(&Point, f64) -> f64| -> Option<Vec<f64>> {
            let priced = |&(point, then_pct): &(&Point, f64)| {
                Some((point.flows.clone(), point.schedule.clean_pct(settlement, yield_pct(point, then_pct))?))
            };
            let prices = (self.fit)(pairs.iter().map(priced).collect::<Option<_>>()?, &flows)?;
            others
                .iter()
                .zip(prices)
                .map(|(point, price)| point.schedule.yield_pct(settlement, price))
                .collect()
        };
        let (then, now) =
            (on_curve(&|_, then_pct| then_pct)?, on_curve(&|point, _| point.yield_pct - median_pct)?);
        Some(then.into_iter().zip(now).map(|(then_pct, now_pct)| median_pct + now_pct - then_pct).collect())
    }
}
