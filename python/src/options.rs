//! The keyword arguments of a call, as the library's builders.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use bondtape::{Anchor, DateOrder, DecimalMark, Method, Replay, Settings, Spelling};
use chrono::NaiveDate;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::error::{Failure, Result};
use crate::pricing::{NativeBond, NativeCurve};

/// An option that is absent or `None` has the library's default.
#[derive(FromPyObject)]
pub struct Options<'py>(Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub fn py(&self) -> Python<'py> {
        self.0.py()
    }

    pub fn get<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Option<T>> {
        let Some(value) = self.0.get_item(name)?.filter(|value| !value.is_none()) else { return Ok(None) };
        value.extract().map(Some).map_err(|error| {
            let error: PyErr = Into::into(error);
            Failure::usage(format!("{name} cannot be {value:?}: {}", error.value(self.py())))
        })
    }

    pub fn all<T: FromPyObjectOwned<'py>>(&self, name: &str) -> Result<Vec<T>> {
        Ok(self.get(name)?.unwrap_or_default())
    }

    pub fn is_on(&self, name: &str) -> Result<bool> {
        Ok(self.get(name)?.unwrap_or(false))
    }

    /// Gives the option to `builder`, if it is there.
    pub fn set<B, T: FromPyObjectOwned<'py>>(&self, builder: B, name: &str, set: fn(B, T) -> B) -> Result<B> {
        Ok(self.get(name)?.into_iter().fold(builder, set))
    }

    pub fn word<T: Copy>(&self, name: &str, words: &[(&str, T)]) -> Result<Option<T>> {
        let Some(given) = self.get::<String>(name)? else { return Ok(None) };
        let found = words.iter().find(|(word, _)| *word == given).map(|&(_, value)| Some(value));
        found.ok_or_else(|| {
            let words = Vec::from_iter(words.iter().map(|&(word, _)| word)).join(", ");
            Failure::usage(format!("{name} is {given:?}; expected one of {words}"))
        })
    }

    pub fn spelling(&self) -> Result<Spelling> {
        let order = self.word("date_order", &[("dmy", DateOrder::Dmy), ("mdy", DateOrder::Mdy)])?;
        let mark =
            self.word("decimal_mark", &[("point", DecimalMark::Point), ("comma", DecimalMark::Comma)])?;
        let spelling = order.into_iter().fold(Spelling::default(), Spelling::with_date_order);
        Ok(mark.into_iter().fold(spelling, Spelling::with_decimal_mark))
    }

    pub fn settings(&self) -> Result<Settings> {
        let (config, calendar) = (self.get::<PathBuf>("config")?, self.get::<PathBuf>("calendar")?);
        let mut settings = bondtape::read_settings(config.as_deref(), calendar.as_deref(), self.spelling()?)?;
        let anchors =
            [("exchange", Anchor::Exchange), ("market", Anchor::Market), ("published", Anchor::Published)];
        settings = self.word("anchor", &anchors)?.into_iter().fold(settings, Settings::with_anchor);
        let methods = [("tuned", Method::Tuned), ("plain", Method::Plain)];
        settings = self.word("method", &methods)?.into_iter().fold(settings, Settings::with_method);
        settings =
            self.get("settlement_days")?.into_iter().try_fold(settings, Settings::with_settlement_days)?;
        Ok(if self.is_on("no_curve")? { settings.without_curve() } else { settings })
    }

    pub fn replay(&self) -> Result<Replay> {
        let mut replay =
            Replay::new(self.all::<PathBuf>("inputs")?).settings(self.settings()?).spelling(self.spelling()?);
        type Setter = fn(Replay, PathBuf) -> Replay;
        let lists: [(_, Setter); 3] =
            [("bonds", Replay::bonds), ("curve", Replay::curve), ("published", Replay::published)];
        for (name, add) in lists {
            replay = self.all(name)?.into_iter().fold(replay, add);
        }
        let files: [(_, Setter); 8] = [
            ("base", Replay::base),
            ("fx", Replay::fx),
            ("stop_list", Replay::stop_list),
            ("templates", Replay::templates),
            ("config", Replay::protect),
            ("calendar", Replay::protect),
            ("out", Replay::out),
            ("updates_file", Replay::updates),
        ];
        for (name, set) in files {
            replay = self.set(replay, name, set)?;
        }
        type Switch = fn(Replay) -> Replay;
        let switches: [(_, Switch); 3] =
            [("strict", Replay::strict), ("allow_unknown", Replay::allow_unknown), ("fresh", Replay::fresh)];
        for (name, switch) in switches {
            replay = if self.is_on(name)? { switch(replay) } else { replay };
        }
        replay =
            self.all::<NativeBond>("own_bonds")?.into_iter().map(|bond| bond.0).fold(replay, Replay::bond);
        replay = self.set(replay, "own_curve", |replay, NativeCurve(state)| replay.start_from(state))?;
        replay = self.set::<_, NaiveDate>(replay, "date", Replay::date)?;
        replay = self.set::<_, f64>(replay, "speed", Replay::speed)?;
        replay = self.set::<_, NonZeroUsize>(replay, "jobs", Replay::jobs)?;
        Ok(self.get::<String>("topics")?.iter().try_fold(replay, |replay, topics| replay.topics(topics))?)
    }
}
