//! A file that is ready to be read, and the rules for those that are passed over.

use std::path::PathBuf;

use chrono::NaiveDate;

use super::chunks::Chunks;
use super::frames::Frames;
use super::sections::Section;
use crate::error::{Error, Result};
use crate::event::Timestamp;
use crate::feed::format::Format;
use crate::feed::time::Clock;

/// A file of events that is ready to be read.
pub(super) struct Input {
    pub(super) path: PathBuf,
    pub(super) format: Format,
    pub(super) clock: Clock,
    pub(super) size_bytes: u64,
    /// A pipe cannot be opened again, so it stays open with what has been read of it.
    pub(super) pipe: Option<Chunks>,
    /// If present, the rows are these, and `path` is only their name.
    pub(super) frames: Option<Frames>,
    /// The part of the file to read, if not all of it.
    pub(super) section: Option<Section>,
    pub(super) first_time: Option<Timestamp>,
    pub(super) is_snapshot: bool,
    /// The date of a snapshot whose rows are still of an earlier trading day.
    pub(super) left_over_on: Option<NaiveDate>,
}

impl Input {
    pub(super) fn is_skipped(&self) -> bool {
        matches!(self.format, Format::Skipped(_))
    }
}

/// Passes over the run's first snapshots if they are only the end of the day before, and those of their
/// own date follow. They would otherwise replace that day's close with one made of its totals alone.
pub(super) fn skip_left_over(inputs: &mut [Input]) {
    let mut by_time: Vec<_> = inputs.iter_mut().filter(|input| input.first_time.is_some()).collect();
    by_time.sort_by_key(|input| input.first_time);
    let date = by_time.first().and_then(|first| first.left_over_on);
    let leading = by_time.iter().take_while(|input| date.is_some() && input.left_over_on == date).count();
    let (leading, later) = by_time.split_at_mut(leading);
    let is_of_date = |input: &&mut Input| {
        input.is_snapshot && input.first_time.map(|time| input.clock.zone.date(time)) == date
    };
    if later.iter().any(is_of_date) {
        for input in leading {
            input.format = Format::Skipped("the snapshot still holds the trading day before".to_owned());
            input.first_time = None;
        }
    }
}

/// Puts each skipped input just behind the start of a neighbour, so that its warning goes to that day.
/// `inputs` are in the order given. It fails if all of them are skipped.
pub(super) fn place_skipped(inputs: &mut [Input]) -> Result<()> {
    if let Some(Input { format: Format::Skipped(cause), path, .. }) = inputs.first()
        && inputs.iter().all(Input::is_skipped)
    {
        return Err(Error::new(cause).in_file(path));
    }
    let starts: Vec<_> = (inputs.iter().enumerate())
        .filter_map(|(at, input)| Some((at, input.clock.date, input.first_time?)))
        .collect();
    for (at, input) in inputs.iter_mut().enumerate().filter(|(_, input)| input.is_skipped()) {
        let (before, after) = starts.split_at(starts.partition_point(|&(other, ..)| other < at));
        let of_own_date = after.first().filter(|&&(_, date, _)| date == input.clock.date);
        let neighbour = of_own_date.or(before.last()).or(after.first());
        input.first_time = neighbour.map(|&(.., time)| time.plus_ns(1));
    }
    Ok(())
}
