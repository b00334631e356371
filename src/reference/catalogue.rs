//! Bond terms from several files: tables, `securities` blocks and pages of schedules, joined by bond.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use chrono::NaiveDate;

use super::bonds;
use super::iss::{Document, SCHEDULE_BLOCKS, Schedule, Security, YieldCheck};
use super::schedules::{self, ScheduleRows};
use crate::bond::{Bond, Calendar};
use crate::error::{Error, InFile, Result};
use crate::table::{Cell, Header, Spelling, Table, read_text};

/// How many cut schedules are named one by one.
const CUTS_SHOWN: usize = 10;

/// Reads bond terms from a Moscow Exchange ISS response with a `securities` block or a schedule, or
/// from a table with the columns `symbol`, `face`, `coupon_pct`, `maturity`, and `frequency` or
/// `period_days`. Terms that the response's own yields contradict give no cash flows. The rows of a
/// symbol with different dates in `valid_from` make one [`Bond`].
///
/// # Errors
///
/// Fails if the file cannot be read, holds no bonds or a bad value, or gives one symbol two sets
/// of terms from one date. The error names the file, the line and the cause.
pub fn read_bonds(path: impl AsRef<Path>) -> Result<Vec<Bond>> {
    read_bonds_with(&[path], Spelling::default())
}

/// [`read_bonds`] for several files, and for tables whose dates or sums have two readings. A later
/// file's terms win over those of the same date. A schedule, the exchange's or a table with the columns
/// `symbol`, `date`, `type` and `amount`, completes the terms of its bond in whichever file they are.
///
/// # Errors
///
/// As [`read_bonds`], and if a schedule table does not fit its bonds or names one that has no terms.
pub fn read_bonds_with(paths: &[impl AsRef<Path>], spelling: Spelling) -> Result<Vec<Bond>> {
    Catalogue::read(paths, spelling).map(Catalogue::into_bonds)
}

#[derive(Default)]
pub(crate) struct Catalogue {
    /// Each bond's rows, in order of its first appearance.
    bonds: Vec<Vec<Security>>,
    places: HashMap<String, usize>,
    pages: BTreeMap<String, Schedule>,
    schedule_rows: BTreeMap<String, ScheduleRows>,
}

impl Catalogue {
    /// A later file's terms win. Schedules complete them, in whichever order they come.
    pub(crate) fn read(paths: &[impl AsRef<Path>], spelling: Spelling) -> Result<Self> {
        let paths = super::fetched::bonds_files(paths)?;
        Self::of_files(paths.iter().map(|path| Ok((path, read_text(path).in_file(path)?))), spelling)
    }

    /// The same for files that have been read, each with its text.
    pub(super) fn of_files(
        files: impl Iterator<Item = Result<(impl AsRef<Path>, impl AsRef<str>)>>,
        spelling: Spelling,
    ) -> Result<Self> {
        let mut catalogue = Self::default();
        for file in files {
            let (path, text) = file?;
            catalogue.add(text.as_ref(), path.as_ref(), spelling).in_file(&path)?;
        }
        catalogue.with_schedules()
    }

    pub(crate) fn of_text(text: &str, spelling: Spelling) -> Result<Self> {
        let mut catalogue = Self::default();
        catalogue.add(text, Path::new("the text"), spelling)?;
        catalogue.with_schedules()
    }

    /// The earliest trading day of the exchange's rows.
    pub(crate) fn first_date(&self) -> Option<NaiveDate> {
        self.bonds.iter().flatten().filter_map(|row| row.date).min()
    }

    /// Each bond's main board, where the exchange lists it on any.
    pub(crate) fn main_boards(&self) -> BTreeMap<String, String> {
        let of_bond = |rows: &Vec<Security>| {
            rows.iter().rev().find_map(|row| Some((row.bond.symbol.clone(), row.main_board()?.to_owned())))
        };
        self.bonds.iter().filter_map(of_bond).collect()
    }

    /// The terms. Those that fail their check have no yield.
    pub(crate) fn into_bonds(self) -> Vec<Bond> {
        let calendar = Calendar::default();
        let checked = |rows: Vec<Security>| rows.into_iter().map(|row| row.into_checked_bond(&calendar));
        self.bonds.into_iter().map(checked).filter_map(Bond::of_rows).collect()
    }

    /// A check for each bond on each of its boards. `dates` are those of a trade and its settlement.
    /// They choose the row, which is otherwise the last, and serve where a file gives no settlement.
    pub(crate) fn checks(
        &self,
        calendar: &Calendar,
        dates: Option<(NaiveDate, NaiveDate)>,
    ) -> Vec<YieldCheck> {
        let is_in_force = |row: &&Security| dates.is_none_or(|(date, _)| row.bond.valid_from <= Some(date));
        let rows = self.bonds.iter().filter_map(|rows| rows.iter().rfind(is_in_force).or(rows.first()));
        rows.flat_map(|row| row.checks(calendar, dates)).collect()
    }

    fn add(&mut self, text: &str, path: &Path, spelling: Spelling) -> Result<()> {
        if !Document::is_response(text) {
            let expected = "a bonds table (symbol, face, coupon_pct, maturity) or a schedule (symbol, date, type, amount)";
            // A schedule that lacks a column is told which.
            let is_header = |header: &Header| {
                bonds::is_header(header)
                    || schedules::is_header(header)
                    || header.count(&["type", "amount"]) == 2
            };
            let table = Table::parse(text, spelling, expected, is_header)?;
            if !bonds::is_header(&table.header) {
                return ScheduleRows::gather(&table, path, &mut self.schedule_rows);
            }
            bonds::read_table(&table)?.into_iter().for_each(|row| self.add_given(row));
            return Ok(());
        }
        let document = Document::parse(text, spelling)?;
        if document.has("params") {
            return Err(Error::new("this is a curve file, not bond terms; give it with --curve"));
        }
        Schedule::gather(&document, &mut self.pages)?;
        match document.table("securities")? {
            Some(table) => {
                let stop = |line, _: Cell<'_>, cause| Err(Error::new(cause).at_line(line));
                Security::read_all(&document, &table, stop)?
                    .into_iter()
                    .for_each(|security| self.add_listed(security));
                Ok(())
            }
            // The page after the last is empty.
            None if SCHEDULE_BLOCKS.iter().any(|block| document.has(block)) => Ok(()),
            None => Err(Error::new("the file holds no bonds: it has no securities block and no schedule")),
        }
    }

    fn rows_of(&mut self, symbol: &str) -> &mut Vec<Security> {
        let place = *self.places.entry(symbol.to_owned()).or_insert(self.bonds.len());
        self.bonds.resize_with(self.bonds.len().max(place + 1), Vec::new);
        &mut self.bonds[place]
    }

    /// A table's row without a date replaces the exchange's rows, and is still tested by their yields.
    fn add_given(&mut self, given: Security) {
        let rows = self.rows_of(&given.bond.symbol);
        let replaced = rows.extract_if(.., |row| row.bond.valid_from == given.bond.valid_from).last();
        rows.push(Security { boards: replaced.map_or(given.boards, |row| row.boards), ..given });
    }

    /// A response replaces the rows without a `valid_from`, but for the responses of other days.
    fn add_listed(&mut self, listed: Security) {
        let rows = self.rows_of(&listed.bond.symbol);
        let is_of_other_day = |row: &Security| row.date.zip(listed.date).is_some_and(|(a, b)| a != b);
        rows.retain(|row| row.bond.valid_from.is_some() || is_of_other_day(row));
        rows.push(listed);
    }

    fn with_schedules(mut self) -> Result<Self> {
        self.bonds.iter_mut().for_each(put_in_order);
        let mut cuts = 0;
        for (symbol, schedule) in std::mem::take(&mut self.pages) {
            if let Some(cut) = schedule.cut() {
                cuts += 1;
                if cuts <= CUTS_SHOWN {
                    tracing::warn!(
                        "the schedule of {symbol} is cut off: {cut}; add its other pages (start=20, 40, ...)"
                    );
                }
            }
            let rows = self.rows_of(&symbol);
            if rows.first().is_none_or(|first| first.bond.valid_from.is_some()) {
                rows.insert(0, schedule.bare_security(&symbol));
            }
            rows.iter_mut().for_each(|row| schedule.complete(row));
        }
        if cuts > CUTS_SHOWN {
            tracing::warn!("{cuts} schedules in all are cut off");
        }
        for (symbol, schedule) in &self.schedule_rows {
            let place = self.places.get(symbol).ok_or_else(|| schedule.without_terms(symbol))?;
            schedule.complete(&mut self.bonds[*place])?;
        }
        Ok(self)
    }
}

/// The first response holds from the start and each later one from its day, until the first of a
/// table's dated rows. From then on the table alone speaks.
fn put_in_order(rows: &mut Vec<Security>) {
    rows.sort_by_key(|row| (row.bond.valid_from, row.date));
    let table_from = rows.iter().find_map(|row| row.bond.valid_from);
    for row in rows.iter_mut().skip(1) {
        row.bond.valid_from = row.bond.valid_from.or(row.date);
    }
    rows.retain(|row| row.date.is_none() || table_from.is_none() || row.bond.valid_from < table_from);
}
