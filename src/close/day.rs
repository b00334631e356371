//! A finished day, as the files of the close and the summary show it.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::{History, Quality};
use crate::curve::Curve;
use crate::engine::DayResult;
use crate::event::Zone;

#[derive(Clone, Debug)]
pub(crate) struct ClosedDay {
    pub(crate) zone: Zone,
    pub(crate) day: DayResult,
    pub(crate) quality: Quality,
    /// Whether the bonds' names mark the day as the simulator's.
    pub(crate) simulated: bool,
    /// The exchange's close of this day.
    pub(crate) published: Option<Curve>,
    /// The one curve that was given to start from, if it is of this day. It is only drawn.
    pub(crate) given: Option<Curve>,
    /// The recent days that have both our close and the exchange's, in order.
    pub(crate) comparisons: Vec<Comparison>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Comparison {
    pub(crate) date: NaiveDate,
    pub(crate) ours: Curve,
    pub(crate) published: Curve,
}

impl ClosedDay {
    pub(crate) fn new(zone: Zone, mut day: DayResult, mut quality: Quality) -> Self {
        quality.warnings.append(&mut day.warnings);
        quality.warnings.extend(day.no_rate_warning());
        let mut names = day.bonds.iter().filter_map(|bond| bond.name.as_deref());
        let simulated = names.any(|name| name.ends_with("(simulated)"));
        Self { zone, day, quality, simulated, published: None, given: None, comparisons: Vec::new() }
    }

    /// In words, if the day had a published curve to measure ours by.
    pub(crate) fn distance_from_published(&self) -> Option<String> {
        let heard = &self.day.published;
        let (last_bp, mean_bp) = heard.distance_bp.zip(heard.mean_distance_bp())?;
        let time = self.zone.local(heard.last?.time).format("%H:%M:%S");
        Some(format!(
            "Distance from the published curve: {last_bp:.2} bp at {time}, and {mean_bp:.2} bp on average"
        ))
    }

    /// Sets the exchange's curves beside ours.
    pub(crate) fn compare(&mut self, history: &History, published: &BTreeMap<NaiveDate, Curve>) {
        self.published = published.get(&self.day.date).copied();
        let compare = |(&date, &ours)| Some(Comparison { date, ours, published: *published.get(&date)? });
        self.comparisons = history.curves.iter().filter_map(compare).collect();
    }
}
