//! Saved replies of the curve route among a run's files.

use std::collections::HashMap;
use std::path::PathBuf;

use super::input::Input;
use crate::event::Timestamp;

/// The files that hold a published curve, each with the time of its last.
#[derive(Default)]
pub(super) struct Curves(pub(super) HashMap<PathBuf, Timestamp>);

impl Curves {
    /// Takes out those dated before the first event's day, which are curves to start from.
    pub(super) fn take_starts(&self, inputs: &mut Vec<Input>) -> Vec<PathBuf> {
        let first = self.others(inputs).filter_map(|input| input.first_time).min();
        let is_start = |input: &mut Input| {
            let (time, zone) = (self.0.get(&input.path), input.clock.zone);
            time.zip(first).is_some_and(|(&time, first)| zone.date(time) < zone.date(first))
        };
        inputs.extract_if(.., is_start).map(|input| input.path).collect()
    }

    /// A day's curve needs the bonds' terms as it opens. If a board snapshot is the first to give them,
    /// it is opened before the curves that precede it. Its events still wait for their time.
    pub(super) fn put_terms_first(&self, inputs: &mut [Input]) {
        let start = inputs.iter().position(|input| input.first_time.is_some());
        let first = inputs.iter().position(|input| input.first_time.is_some() && !self.holds(input));
        if let Some((start, first)) = start.zip(first).filter(|&(_, first)| inputs[first].is_snapshot) {
            inputs[first].first_time = inputs[start].first_time;
            inputs[start..=first].rotate_right(1);
        }
    }

    pub(super) fn holds(&self, input: &Input) -> bool {
        self.0.contains_key(&input.path)
    }

    fn others<'a>(&self, inputs: &'a [Input]) -> impl Iterator<Item = &'a Input> {
        inputs.iter().filter(|input| !self.holds(input))
    }
}
