//! What earlier closes leave for later ones: each bond's scores, the curves, quotes and indices.

use std::collections::BTreeMap;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::products::ProductState;
use crate::curve::Curve;
use crate::engine::DayResult;

const WINDOW_DAYS: i64 = 30;
const CURVE_DAYS: i64 = 92;

/// The scores that are averaged, in the order in which they are stored.
pub(super) const AVERAGED: [&str; 3] = ["lqx", "lqx_weighted", "rating"];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct History {
    scores: BTreeMap<NaiveDate, BTreeMap<String, [Option<f64>; 3]>>,
    pub(super) curves: BTreeMap<NaiveDate, Curve>,
    #[serde(rename = "desk")]
    pub(super) products: ProductState,
}

/// A score over the days of a period on which the bond had it. A day with an L of 0 has a rating of 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Average {
    /// The mean, unless there is no such day.
    pub mean: Option<f64>,
    /// The median, unless there is no such day.
    pub median: Option<f64>,
    /// How many such days there are.
    pub days: usize,
}

impl History {
    /// Makes `day` the window's last.
    pub(crate) fn add(&mut self, day: &DayResult) {
        self.curves.retain(|&date, _| (1..CURVE_DAYS).contains(&(day.date - date).num_days()));
        self.curves.extend(day.curve.as_ref().map(|result| (day.date, result.curve)));
        self.scores.retain(|&date, _| (1..WINDOW_DAYS).contains(&(day.date - date).num_days()));
        let scores = day.bonds.iter().map(|bond| {
            // An L of 0 has no logarithm, but to leave its day out would flatter the bond.
            let rating = bond.scores.rating.or(bond.l_max.map(|_| 0.0));
            (bond.symbol.clone(), [bond.scores.lqx, bond.scores.lqx_weighted, rating])
        });
        self.scores.insert(day.date, scores.collect());
    }

    /// The bonds of the last day, in order.
    pub(super) fn last_symbols(&self) -> impl Iterator<Item = &str> {
        self.scores.values().next_back().into_iter().flat_map(BTreeMap::keys).map(String::as_str)
    }

    /// Each of [`AVERAGED`], over the days on which the bond had it.
    pub(super) fn averages(&self, symbol: &str) -> [Average; 3] {
        std::array::from_fn(|score| {
            let mut values: Vec<f64> =
                self.scores.values().filter_map(|day| day.get(symbol)?[score]).collect();
            values.sort_by(f64::total_cmp);
            let days = values.len();
            Average {
                mean: (days > 0).then(|| values.iter().sum::<f64>() / days as f64),
                median: (days > 0).then(|| f64::midpoint(values[(days - 1) / 2], values[days / 2])),
                days,
            }
        })
    }
}
