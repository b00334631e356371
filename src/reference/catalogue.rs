//! Bond terms from several files: tables, `securities` blocks and pages of schedules, joined by bond.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use chrono::NaiveDate;

use super::bonds;
use super::iss::{Document, SCHEDULE_BLOCKS, Schedule, Security, YieldCheck};
use crate::bond::{Bond, Calendar};
use crate::error::{Error, InFile, Result};
use crate::table::{Cell, Spelling, read_text};

/// How many cut schedules are named one by one.
const CUTS_SHOWN: usize = 10;

/// Reads bond terms from a Moscow Exchange ISS response with a `securities` block or a schedule, or
/// from a table with the columns `symbol`, `face`, `coupon_pct`, `maturity`, and `frequency` or
/// `period_days`. Terms that the response's own yields contradict give no cash flows.
///
/// # Errors
///
/// Fails if the file cannot be read, holds no bonds or a bad value, or gives one symbol two sets
/// of terms. The error names the file, the line and the cause.
pub fn read_bonds(path: impl AsRef<Path>) -> Result<Vec<Bond>> {
    read_bonds_with(&[path], Spelling::default())
}

/// [`read_bonds`] for several files, and for tables whose dates or sums have two readings. A later
/// file's terms win, and a schedule completes the terms of its bond in whichever file they are.
///
/// # Errors
///
/// As [`read_bonds`].
pub fn read_bonds_with(paths: &[impl AsRef<Path>], spelling: Spelling) -> Result<Vec<Bond>> {
    Catalogue::read(paths, spelling).map(Catalogue::into_bonds)
}

#[derive(Default)]
pub(crate) struct Catalogue {
    /// In order of first appearance.
    securities: Vec<Security>,
    places: HashMap<String, usize>,
    schedules: BTreeMap<String, Schedule>,
}

impl Catalogue {
    /// A later file's terms win. Schedules complete them, in whichever order they come.
    pub(crate) fn read(paths: &[impl AsRef<Path>], spelling: Spelling) -> Result<Self> {
        Self::of_files(paths.iter().map(|path| Ok((path, read_text(path.as_ref()).in_file(path)?))), spelling)
    }

    /// The same for files that have been read, each with its text.
    pub(super) fn of_files(
        files: impl Iterator<Item = Result<(impl AsRef<Path>, impl AsRef<str>)>>,
        spelling: Spelling,
    ) -> Result<Self> {
        let mut catalogue = Self::default();
        for file in files {
            let (path, text) = file?;
            catalogue.add(text.as_ref(), spelling).in_file(path)?;
        }
        Ok(catalogue.with_schedules())
    }

    pub(crate) fn of_text(text: &str, spelling: Spelling) -> Result<Self> {
        let mut catalogue = Self::default();
        catalogue.add(text, spelling)?;
        Ok(catalogue.with_schedules())
    }

    /// The terms. Those that fail their check have no yield.
    pub(crate) fn into_bonds(self) -> Vec<Bond> {
        let calendar = Calendar::default();
        self.securities.into_iter().map(|security| security.into_checked_bond(&calendar)).collect()
    }

    /// A check for each bond on each of its boards. `settlement` serves where a file gives none.
    pub(crate) fn checks(&self, calendar: &Calendar, settlement: Option<NaiveDate>) -> Vec<YieldCheck> {
        self.securities.iter().flat_map(|security| security.checks(calendar, settlement)).collect()
    }

    fn add(&mut self, text: &str, spelling: Spelling) -> Result<()> {
        if !Document::is_response(text) {
            bonds::parse(text, spelling)?.into_iter().for_each(|bond| self.add_given(bond));
            return Ok(());
        }
        let document = Document::parse(text, spelling)?;
        if document.has("params") {
            return Err(Error::new("this is a curve file, not bond terms; give it with --curve"));
        }
        Schedule::gather(&document, &mut self.schedules)?;
        match document.table("securities")? {
            Some(table) => {
                let stop = |line, _: Cell<'_>, cause| Err(Error::new(cause).at_line(line));
                Security::read_all(&document, &table, stop)?
                    .into_iter()
                    .for_each(|security| self.put(security));
                Ok(())
            }
            // The page after the last is empty.
            None if SCHEDULE_BLOCKS.iter().any(|block| document.has(block)) => Ok(()),
            None => Err(Error::new("the file holds no bonds: it has no securities block and no schedule")),
        }
    }

    /// A table's terms are still tested by the yields of an earlier file.
    fn add_given(&mut self, bond: Bond) {
        match self.places.get(&bond.symbol).map(|&place| &mut self.securities[place]) {
            Some(listed) => (listed.bond, listed.lack) = (bond, None),
            None => self.put(Security::given(bond)),
        }
    }

    fn put(&mut self, security: Security) {
        let place = *self.places.entry(security.bond.symbol.clone()).or_insert(self.securities.len());
        match self.securities.get_mut(place) {
            Some(earlier) => *earlier = security,
            None => self.securities.push(security),
        }
    }

    fn with_schedules(mut self) -> Self {
        let mut cuts = 0;
        for (symbol, schedule) in std::mem::take(&mut self.schedules) {
            if let Some(cut) = schedule.cut() {
                cuts += 1;
                if cuts <= CUTS_SHOWN {
                    tracing::warn!(
                        "the schedule of {symbol} is cut off: {cut}; add its other pages (start=20, 40, ...)"
                    );
                }
            }
            if !self.places.contains_key(&symbol) {
                self.put(schedule.bare_security(&symbol));
            }
            schedule.complete(&mut self.securities[self.places[&symbol]]);
        }
        if cuts > CUTS_SHOWN {
            tracing::warn!("{cuts} schedules in all are cut off");
        }
        self
    }
}
