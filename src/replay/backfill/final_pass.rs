//! Closes finished days in order of date, as a single replay would have.

use chrono::NaiveDate;

use super::{FinishedDay, independence};
use crate::error::Result;
use crate::run::{Outcome, Session};

pub(crate) struct FinalPass {
    session: Session,
    last_closed: Option<NaiveDate>,
}

impl FinalPass {
    pub(super) fn new(session: Session) -> Self {
        Self { session, last_closed: None }
    }

    /// Writes the closes of the next task.
    pub(crate) fn close(&mut self, days: Vec<FinishedDay>) -> Result<()> {
        let is_first_task = self.last_closed.is_none();
        for finished in days {
            let (date, engine) = (finished.day.date, self.session.engine());
            // The plan saw only the first day of each file.
            if let Some(day_before) = self.last_closed.filter(|_| !is_first_task) {
                independence::check(engine.settings(), engine.openings(), day_before, date)?;
            }
            self.session.close(finished)?;
            self.last_closed = Some(date);
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> Result<Outcome> {
        self.session.finish()
    }
}
