//! What a user says about a run, and the session that comes of it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::{Driver, Facts, Session, Start, Strictness, Topics};
use crate::bond::Bond;
use crate::close::products::ProductReference;
use crate::close::{CloseFolder, Ledger};
use crate::curve::CurveState;
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::feed::{Frames, Inputs, ReadOptions};
use crate::reference::{Catalogue, read_bases, read_rates};
use crate::store::refuse_overwrite;
use crate::table::Spelling;

/// The flags that `replay`, `live` and `bench` share. `bondtape replay --help` explains each.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    pub(crate) settings: Settings,
    /// The files that `settings` came from.
    pub(crate) settings_files: Vec<PathBuf>,
    pub(crate) spelling: Spelling,
    pub(crate) bonds: Vec<PathBuf>,
    pub(crate) curve: Vec<PathBuf>,
    /// A program's terms by symbol, and its curve. They win over the files'.
    pub(crate) own_bonds: BTreeMap<String, Bond>,
    pub(crate) own_curve: Option<CurveState>,
    pub(crate) base: Option<PathBuf>,
    pub(crate) fx: Option<PathBuf>,
    pub(crate) published: Vec<PathBuf>,
    pub(crate) stop_list: Option<PathBuf>,
    pub(crate) date: Option<NaiveDate>,
    pub(crate) templates: Option<PathBuf>,
    /// With none, no close is written.
    pub(crate) out: Option<PathBuf>,
    pub(crate) is_fresh: bool,
    pub(crate) updates: Option<PathBuf>,
    pub(crate) topics: Topics,
    pub(crate) strictness: Strictness,
}

/// What the files of terms and curves hold.
#[derive(Clone, Debug, Default)]
pub(crate) struct Given {
    /// In order of symbol.
    pub(crate) bonds: Vec<Bond>,
    /// Each bond's main board, where the exchange's own rows gave its terms.
    pub(crate) boards: BTreeMap<String, String>,
    /// The earliest trading day of those rows.
    pub(crate) listed_on: Option<NaiveDate>,
    pub(crate) start: Start,
}

impl Given {
    /// `None` if no terms were given, so that every row is read.
    pub(crate) fn symbols(&self) -> Option<Vec<String>> {
        (!self.bonds.is_empty()).then(|| self.bonds.iter().map(|bond| bond.symbol.clone()).collect())
    }
}

impl Options {
    pub(crate) fn read_options(&self) -> ReadOptions {
        ReadOptions {
            zone: self.settings.market.time_zone,
            spelling: self.spelling,
            date: self.date,
            known_symbols: None,
            templates: self.templates.clone(),
        }
    }

    /// Opens files of events. The terms and the curve in their folders serve where none are named.
    pub(crate) fn open(&mut self, paths: &[PathBuf]) -> Result<(Inputs, Given)> {
        self.open_with(paths, Vec::new())
    }

    pub(crate) fn open_with(&mut self, paths: &[PathBuf], frames: Vec<Frames>) -> Result<(Inputs, Given)> {
        let mut inputs = Inputs::open_with(paths, frames, self.read_options())?;
        inputs.leave_out(&self.curve);
        if self.bonds.is_empty() {
            self.bonds = inputs.bonds_files().to_vec();
        }
        if self.curve.is_empty() && self.own_curve.is_none() && self.settings.fits_curve() {
            // Only JSON, so that a table of true or published closes beside the logs is never started from unasked.
            let is_json = |path: &&PathBuf| path.extension().is_some_and(|extension| extension == "json");
            self.curve = inputs.curve_files().iter().filter(is_json).cloned().collect();
        }
        let given = self.read()?;
        inputs.take_lots(&given.bonds);
        given.symbols().into_iter().for_each(|symbols| inputs.skip_all_but(symbols));
        Ok((inputs, given))
    }

    /// Reads the files of terms and curves, and takes the exchange rates into the settings.
    pub(crate) fn read(&mut self) -> Result<Given> {
        if let Some(path) = &self.fx {
            self.settings.fx = read_rates(path, self.settings.market.currency, self.spelling)?;
        }
        let catalogue = Catalogue::read(&self.bonds, self.spelling)?;
        let (boards, listed_on) = (catalogue.main_boards(), catalogue.first_date());
        let mut bonds = catalogue.into_bonds();
        bonds.retain(|bond| !self.own_bonds.contains_key(&bond.symbol));
        bonds.extend(self.own_bonds.values().cloned());
        bonds.sort_by(|a, b| a.symbol.cmp(&b.symbol));
        let mut start = Start::read(&self.curve, self.spelling)?;
        start.given = self.own_curve.clone().or(start.given);
        start.bases =
            self.base.as_deref().map(|path| read_bases(path, self.spelling)).transpose()?.unwrap_or_default();
        start.earlier_closes = self.out.as_deref().filter(|_| !self.is_fresh).map(CloseFolder::new);
        Ok(Given { bonds, boards, listed_on, start })
    }

    /// None of `events`, and no other input, will be overwritten. The caller opens the updates' file.
    pub(crate) fn session<'a>(
        &'a self,
        given: Given,
        events: impl Iterator<Item = &'a Path>,
    ) -> Result<Session> {
        let ledger = self.ledger(&given)?;
        if let Some(folder) = &ledger.folder {
            folder.prepare()?;
            self.refuse_to_overwrite_inputs(events, folder)?;
        }
        let driver = Driver::new(self.settings.clone(), &given.bonds, Some(given.start));
        let mut session = Session::new(driver, ledger, self.strictness);
        session.set_topics(self.topics);
        Ok(session)
    }

    /// The session, and the facts that it starts from.
    pub(crate) fn facts_and_session<'a>(
        &'a self,
        given: Given,
        events: impl Iterator<Item = &'a Path>,
    ) -> Result<(Facts, Session)> {
        let session = self.session(given.clone(), events)?;
        Ok((self.facts(given, &session.recorder.closer.ledger), session))
    }

    /// Reads every file, and writes nothing.
    pub(crate) fn read_facts(mut self) -> Result<Facts> {
        let given = self.read()?;
        let ledger = self.ledger(&given)?;
        Ok(self.facts(given, &ledger))
    }

    fn facts(&self, Given { bonds, boards, listed_on, start }: Given, ledger: &Ledger) -> Facts {
        Facts {
            bonds,
            boards,
            listed_on,
            settings: self.settings.clone(),
            curves: start.curves(),
            bases: start.bases,
            published: ledger.published.clone(),
            reference: ledger.reference.clone(),
            topics: self.topics,
            is_fresh: self.is_fresh,
        }
    }

    fn ledger(&self, given: &Given) -> Result<Ledger> {
        let mut published: BTreeMap<_, _> =
            given.start.history.iter().map(|(&date, state)| (date, state.curve)).collect();
        published.extend(Start::read(&self.published, self.spelling)?.dated_curves());
        let reference =
            ProductReference::read(&self.settings, &self.bonds, self.stop_list.as_deref(), self.spelling)?;
        let folder = self.out.as_deref().map(CloseFolder::new);
        let given = given.start.given.as_ref().and_then(|state| Some((state.date?, state.curve)));
        Ok(Ledger { folder, published, given, reference, ..Ledger::default() })
    }

    fn refuse_to_overwrite_inputs<'a>(
        &'a self,
        events: impl Iterator<Item = &'a Path>,
        folder: &CloseFolder,
    ) -> Result<()> {
        let is_in_close = |updates: &&PathBuf| {
            let day = updates.parent().and_then(|day| day.canonicalize().ok());
            let is_date = |day: &PathBuf| {
                day.file_name().is_some_and(|name| name.to_string_lossy().parse::<NaiveDate>().is_ok())
            };
            day.filter(is_date)
                .is_some_and(|day| day.parent() == folder.root().canonicalize().ok().as_deref())
        };
        if let Some(updates) = self.updates.iter().find(is_in_close) {
            return Err(Error::new("a day's folder is replaced whole at its close; put --updates elsewhere")
                .in_file(updates));
        }
        let mut written: Vec<PathBuf> = self.updates.iter().cloned().collect();
        // Beside closes, the history files are our own. Otherwise they may be the exchange's.
        if folder.snapshots()?.is_empty() {
            written.extend(folder.series());
        }
        let lists = [&self.bonds, &self.curve, &self.published, &self.settings_files].into_iter().flatten();
        let singles = [&self.base, &self.fx, &self.stop_list, &self.templates].into_iter().flatten();
        let read = events.chain(lists.chain(singles).map(PathBuf::as_path));
        refuse_overwrite(read, written, "--out or --updates")
    }
}
