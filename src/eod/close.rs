//! A finished day, as the files of the close and the summary show it.

use super::Quality;
use crate::engine::DayResult;
use crate::event::Zone;

#[derive(Clone, Debug)]
pub(crate) struct Close {
    pub(crate) zone: Zone,
    pub(crate) day: DayResult,
    pub(crate) quality: Quality,
    /// Whether the bonds' names mark the day as the simulator's.
    pub(crate) simulated: bool,
}

impl Close {
    pub(crate) fn new(zone: Zone, mut day: DayResult, mut quality: Quality) -> Self {
        quality.warnings.append(&mut day.warnings);
        let mut names = day.bonds.iter().filter_map(|bond| bond.name.as_deref());
        let simulated = names.any(|name| name.ends_with("(simulated)"));
        Self { zone, day, quality, simulated }
    }
}
