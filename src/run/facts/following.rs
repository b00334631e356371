//! How a driver takes new facts. Terms and rates count at once. The rest waits for the next day, which
//! opens just as it does for a driver that starts from that day's journal.

use std::path::Path;

use super::value::Facts;
use crate::error::Result;
use crate::event::Event;
use crate::feed::journal::StoredFacts;
use crate::run::driver::{Consumer, Driver};
use crate::run::start::Start;

impl Driver {
    #[cold]
    pub(in crate::run) fn take_facts(
        &mut self,
        stored: &StoredFacts,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        let Some(following) = &self.following else { return Ok(()) };
        if following.latest.as_ref().is_some_and(|latest| latest.is_same(stored)) {
            return Ok(());
        }
        self.follow(Facts::open(stored)?, stored, consumer)
    }

    /// Takes `facts` for what `stored` holds.
    pub(super) fn follow(
        &mut self,
        mut facts: Facts,
        stored: &StoredFacts,
        consumer: &mut impl Consumer,
    ) -> Result<()> {
        if !self.engine.settings().fits_curve() {
            facts.drop_curve();
        }
        if let Some(start) = &mut self.start {
            if let Some(closed) = start.follow(facts.curves.clone(), facts.bases.clone(), stored)? {
                self.engine.resume_after(closed);
                self.resumed_at = stored.believed.unwrap_or(self.resumed_at);
            }
            self.renew(&facts, consumer)?;
        } else if self.engine.date().is_some() && !stored.waits {
            self.amend(&facts, consumer);
        }
        // After a close, rows may still come too late for it, and they are not the next day's.
        let is_awaited = self.start.is_none() || self.engine.last_closed().is_some();
        let following = self.following.get_or_insert_default();
        (following.latest, following.next) = (Some(stored.clone()), is_awaited.then(|| Box::new(facts)));
        Ok(())
    }

    /// If `event` is about to open a day and facts wait for that, closes the day before under its own.
    #[inline]
    pub(in crate::run) fn renew_before(&mut self, event: &Event, consumer: &mut impl Consumer) -> Result<()> {
        let Some(following) = &mut self.following else { return Ok(()) };
        let engine = &self.engine;
        let opens_day =
            engine.is_of_next_day(event) && Some(engine.trading_day(event.time)) > engine.last_closed();
        let Some(facts) = following.next.take_if(|_| opens_day) else { return Ok(()) };
        let curve_after = following.latest.as_ref().and_then(|latest| latest.curve_after);
        consumer.before_close(&mut self.engine);
        let day = self.engine.close_day(|update| consumer.update(update));
        let last = self.position.last_row.as_ref().map(|(file, line)| (&**file, *line));
        consumer.end_for_good(&self.engine, day, last)?;
        self.renew(&facts, consumer)?;
        let date = self.engine.trading_day(event.time);
        Start::renew(facts.curves, facts.bases, curve_after, &mut self.engine, date)
    }

    fn renew(&mut self, facts: &Facts, consumer: &mut impl Consumer) -> Result<()> {
        self.engine.renew(facts.settings.clone(), &facts.bonds);
        self.given_terms = facts.bonds.iter().map(|bond| bond.symbol.clone()).collect();
        consumer.renew(&mut self.engine, facts);
        let heard = self.following.iter().flat_map(|following| following.heard()).collect::<Vec<_>>();
        heard.iter().try_for_each(|note| self.apply_note(note, Path::new(""), None, consumer))
    }

    fn amend(&mut self, facts: &Facts, consumer: &mut impl Consumer) {
        // Rates into another home currency are of no use to this day.
        let is_same_home = facts.settings.market.currency == self.engine.settings().market.currency;
        let fx = is_same_home.then(|| facts.settings.fx.clone());
        self.engine.amend(&facts.bonds, fx, |update| consumer.update(update));
        self.given_terms.extend(facts.bonds.iter().map(|bond| bond.symbol.clone()));
        consumer.amend(facts);
    }
}
