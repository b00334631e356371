//! Writes the day log of closed days that have a journal and no log, as after an upgrade.

use std::path::Path;

use chrono::NaiveDate;

use super::StateFolder;
use super::day_log::Writer;
use super::recovery::{open, start_day};
use crate::error::{InFile, Result};
use crate::run::Session;

/// `session` must not have been fed. A day that cannot be rebuilt is only left out, since the open day
/// does not need it.
pub(super) fn rebuild(
    session: &Session,
    follows_facts: bool,
    state: &StateFolder,
    log: &Writer,
) -> Result<()> {
    let mut numbers = state.journal_numbers()?;
    numbers.sort_unstable();
    for number in numbers {
        // A journal's day is the last closed one at the head of the next.
        let next = open(&state.journal(number + 1)).and_then(|mut records| records.head());
        let Some(date) = next.ok().and_then(|head| head.last_closed).filter(|&date| log.lacks(date)) else {
            continue;
        };
        let Some(mut twin) = session.twin() else { break };
        if follows_facts {
            twin.follow_facts();
        }
        match rebuild_day(twin, &state.journal(number), date, log) {
            Ok(()) => tracing::info!("rebuilt the updates and history of {date} from its journal"),
            Err(cause) => tracing::warn!("the updates and history of {date} cannot be rebuilt: {cause}"),
        }
    }
    Ok(())
}

fn rebuild_day(mut session: Session, journal: &Path, date: NaiveDate, log: &Writer) -> Result<()> {
    let (mut records, mut draft) = (open(journal).in_file(journal)?, log.draft()?);
    let mut carried = start_day(&mut session, &mut draft, &mut records, journal)?;
    while let Some(content) = records.next().in_file(journal)? {
        session.feed(&carried.read_entry(content).in_file(journal)?)?;
        draft.add(session.take_observed())?;
    }
    // An event that closed the day by its date is in the next journal.
    session.end()?;
    draft.add(session.take_observed())?;
    log.adopt(draft, date)
}
