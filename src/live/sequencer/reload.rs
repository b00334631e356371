//! A reload on the engine's thread, where it gets its place among the events.

use super::Sequencer;
use crate::error::Result;
use crate::live::reload::change;
use crate::live::{Hub, clock};
use crate::run::Facts;
use crate::source::{Changes, Link};

impl Sequencer {
    /// Journals and applies whatever is new in `facts`. It is on disk when this returns.
    pub(super) fn reload(&mut self, facts: Facts) -> Result<Changes> {
        let why_wait = self.why_wait(&facts);
        let (record, changes) =
            change(facts, &self.journal.end.carried, self.session.engine(), why_wait.is_some())?;
        if let Some(reason) = why_wait.filter(|_| !changes.is_empty()) {
            tracing::info!("the open day keeps its own terms and rates until it closes, as {reason}");
        }
        if let Some(record) = record {
            self.apply(record, &Link::new(None), 0, clock::now())?;
            self.journal.commit_and_wait(None)?;
            self.views.touch_all();
            self.show();
        }
        Ok(changes)
    }

    /// Files that are found changed at a start count from here on.
    pub(super) fn reload_at_start(&mut self, facts: Option<Facts>, hub: &Hub) -> Result<()> {
        let changes = facts.map(|facts| self.reload(facts)).transpose()?.unwrap_or_default();
        if !changes.is_empty() {
            hub.metrics.reloads.report(&Ok(changes));
        }
        Ok(())
    }

    /// Why nothing of `facts` can count for the open day.
    fn why_wait(&self, facts: &Facts) -> Option<&'static str> {
        let open = self.session.driver().engine.date()?;
        if self.cluster.is_some() {
            // Each restarts at another place in the log, but all begin the next day at one.
            return Some("every process on nats:// must change at the same event");
        }
        (facts.listed_on > Some(open)).then_some("the exchange's new ones are of a later day")
    }
}
