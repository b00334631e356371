//! Finds a day that was closed by mistake, and joins its journal with those after it.

use std::collections::BTreeSet;

use chrono::NaiveDate;

use super::dates::{Run, VERY_FAR_DAYS, later_dates, latest_of, rows_of};
use super::journal::{Mended, Verdict, sift, walk};
use super::report::{Cure, Report};
use super::survey::Surveyed;
use crate::error::{Error, InFile, Result};
use crate::event::{Action, Zone};
use crate::feed::journal::{Position, Records};
use crate::feed::{Batch, NO_LINE};
use crate::source::latest_possible;

/// Starts the stream name of a broker's log. That keeps its close, which must not be read again.
const NATS_STREAM: &str = "nats:";

fn runs_of(journals: &[Surveyed]) -> Vec<Run> {
    journals.iter().flat_map(|journal| journal.runs.iter().copied()).collect()
}

/// Reports the first day whose feed went on after its close, or that a date in the far future has closed.
pub(super) fn find_mistake(journals: &[Surveyed], report: &mut Report) {
    for (at, journal) in journals.iter().enumerate().skip(1) {
        let Some(day) = journal.last_closed else { continue };
        let (own, after) = (&journals[at - 1].runs, runs_of(&journals[at..]));
        let went_on = latest_of(&after, day) > latest_of(own, day);
        let is_far =
            |run: &&Run| (run.date - day).num_days() > VERY_FAR_DAYS && run.latest > latest_possible();
        let late = rows_of(&after, day);
        let cause = match after.first().filter(is_far) {
            Some(run) => format!("a row dated {} closed {day}; rows of it refused since: {late}", run.date),
            None if went_on => format!("{day} was closed while its feed went on; rows refused since: {late}"),
            None => continue,
        };
        if later_dates(&after, day).0.is_empty() {
            return report.fault(&journal.path, cause, Cure::Reopen(day));
        }
        report.remark(
            &journal.path,
            format!(
                "{cause}; later days have followed, so --reopen {day} would count only the rows that came \
                 before those; if their date is wrong, add --drop-later"
            ),
        );
    }
}

/// Which rows leave the journal when `day` is reopened.
pub(super) struct Reopening {
    day: NaiveDate,
    zone: Zone,
    true_dates: BTreeSet<NaiveDate>,
    false_dates: BTreeSet<NaiveDate>,
    closes: u64,
    rows: u64,
}

impl Reopening {
    /// `journals` start with that of `day`.
    pub(super) fn new(journals: &[Surveyed], day: NaiveDate, zone: Zone, drops_later: bool) -> Self {
        let (mut true_dates, mut false_dates) = later_dates(&runs_of(journals), day);
        if drops_later {
            false_dates.append(&mut true_dates);
        }
        Self { day, zone, true_dates, false_dates, closes: 0, rows: 0 }
    }

    pub(super) fn sift(&mut self, batch: &Batch, position: &mut Option<Position>) -> Batch {
        sift(batch, |event, line| {
            let date = self.zone.date(event.time);
            if event.action == Action::Close && date >= self.day && !self.true_dates.contains(&date) {
                self.closes += 1;
                position.iter_mut().filter(|_| line == NO_LINE).for_each(forget_close);
                Verdict::Drop
            } else if self.false_dates.contains(&date) {
                self.rows += 1;
                let time = self.zone.format(event.time);
                Verdict::refuse(line, format!("{time} is a wrong time, for which {} was reopened", self.day))
            } else {
                Verdict::Keep
            }
        })
    }

    /// It fails if the day would only close again as it did.
    pub(super) fn effects(&self) -> Result<Vec<String>> {
        let Self { day, closes, rows, .. } = *self;
        let next = self.true_dates.first();
        if closes + rows == 0 {
            return Err(Error::new(match next {
                Some(next) => format!(
                    "{day} was closed by rows of {next}, which look true; if their date is wrong, add --drop-later"
                ),
                None => format!("{day} is open, and has no rows with a wrong date"),
            }));
        }
        let mut effects = vec![format!(
            "{day} is reopened, and its rows count that came after the close and before any later day; \
             closes taken out: {closes}; rows refused for a wrong date: {rows}"
        )];
        effects.extend(
            next.map(|next| format!("the rows from {next} on are kept, so the service closes {day} again")),
        );
        Ok(effects)
    }
}

/// A publisher's close has a number in its stream, but is no row of its input. So it will send one again.
fn forget_close(position: &mut Position) {
    if !position.stream.starts_with(NATS_STREAM) {
        position.seq = position.seq.saturating_sub(1);
        position.fingerprint.iter_mut().for_each(|it| it.extras = it.extras.saturating_sub(1));
    }
}

/// One journal with the records of all, as `edit` leaves them.
pub(super) fn join(
    journals: &[Surveyed],
    mut edit: impl FnMut(Batch, &mut Option<Position>) -> Batch,
) -> Result<Mended> {
    let mut joined = None;
    for journal in journals {
        let bytes = journal.sound_bytes()?;
        let head =
            Records::new(bytes.as_slice()).and_then(|mut records| records.head()).in_file(&journal.path)?;
        let joined = joined.get_or_insert_with(|| Mended::new(head));
        walk(&bytes, |batch, mut position, names| {
            let batch = edit(batch, &mut position);
            joined.append(batch, position, names);
        })
        .in_file(&journal.path)?;
    }
    joined.ok_or_else(|| Error::new("there is no journal"))
}
