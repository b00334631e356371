//! Whose facts a replay of journals goes by: theirs, or those of the files that it was given.

use super::value::{Facts, keys_of, stops_in};
use crate::bond::Calendar;
use crate::engine::Settings;
use crate::error::Result;
use crate::feed::Inputs;
use crate::feed::journal::StoredFacts;
use crate::run::{Given, Options, Session};

impl Options {
    /// The session for `inputs`. Journals fill in what was not given. If they hold a change, no one
    /// version of the files can stand for them, so their facts win throughout.
    pub(crate) fn replay_session(&self, inputs: &mut Inputs, given: Given) -> Result<Session> {
        let Some(journalled) = inputs.journalled() else { return self.session(given, inputs.files()) };
        inputs.keep_facts();
        let (mut stored, theirs) = (journalled.first.clone(), Facts::open(&journalled.first)?);
        if !journalled.is_from_start {
            (stored.close, stored.believed, stored.curve_after) = (None, None, None);
        }
        let mut options = self.clone();
        if !self.bonds.is_empty() {
            // The settings say which columns of the terms are read.
            options.settings = self.settings_over(&theirs.settings);
        }
        let (own, mut session) = options.facts_and_session(given, inputs.files())?;
        let facts = if journalled.has_change && journalled.is_from_start {
            if self.gives_any() {
                tracing::warn!(
                    "the journal holds a reload, so its own terms, rates, calendar, base, curve and settings \
                     are used throughout, and not those that were given"
                );
            }
            theirs
        } else {
            self.facts_over(own, theirs, &mut stored)
        };
        session.driver.follow(facts, &stored, &mut session.recorder)?;
        if self.gives_any() && !journalled.has_change {
            session.driver.start.iter_mut().for_each(|start| start.prefers_folder = true);
        }
        Ok(session)
    }

    fn gives_any(&self) -> bool {
        let lists = [&self.bonds, &self.curve, &self.published, &self.settings_files];
        let singles = [&self.base, &self.fx, &self.stop_list];
        lists.iter().any(|files| !files.is_empty())
            || singles.iter().any(|file| file.is_some())
            || self.settings.anchor.is_some()
            || self.gives_settings()
    }

    fn gives_calendar(&self) -> bool {
        self.settings.calendar != Calendar::default()
    }

    fn gives_settings(&self) -> bool {
        let (own, built_in) = (self.settings.clone().without_curve(), Settings::default().without_curve());
        keys_of(&own) != keys_of(&built_in) || self.settings_files.len() > usize::from(self.gives_calendar())
    }

    fn settings_over(&self, theirs: &Settings) -> Settings {
        let own = &self.settings;
        let choose = |is_given: bool| if is_given { own } else { theirs };
        let settings = Settings {
            fx: choose(self.fx.is_some()).fx.clone(),
            calendar: choose(self.gives_calendar()).calendar.clone(),
            anchor: own.anchor.or(theirs.anchor),
            ..choose(self.gives_settings()).clone()
        };
        if own.fits_curve() { settings } else { settings.without_curve() }
    }

    fn facts_over(&self, own: Facts, mut facts: Facts, stored: &mut StoredFacts) -> Facts {
        facts.settings = self.settings_over(&facts.settings);
        facts.published.extend(own.published);
        if !self.bonds.is_empty() {
            let mut reference = own.reference;
            if self.stop_list.is_none() {
                reference.stops = stops_in(&reference, &facts.reference);
            }
            (facts.bonds, facts.reference) = (own.bonds, reference);
        }
        if self.base.is_some() {
            facts.bases = own.bases;
        }
        if !self.curve.is_empty() {
            facts.curves = own.curves;
            (stored.close, stored.believed, stored.is_fresh) = (None, None, false);
        }
        facts
    }
}
