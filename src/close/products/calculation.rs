//! Composite quotes and indices from tables, a day at a time.

use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::calculator::{Calculator, Products};
use super::output::Output;
use super::{Calculated, CompositeQuote, ProductState};
use crate::bond::stale_terms_warning;
use crate::control::Control;
use crate::engine::Settings;
use crate::error::{Error, ErrorKind, Result};
use crate::index::Universe;
use crate::quotes::{Outcome, Stop};
use crate::reference::{
    Outstanding, QuoteDay, QuoteTable, Warnings, read_issues, read_settings, read_stops, read_trades,
};
use crate::table::Spelling;
use crate::text::printable;

/// Computes composite quotes or a family of indices from tables, as `bondtape quotes` and
/// `bondtape index` do. It writes no result unless [`out`](Self::out) names a folder.
///
/// ```
#[doc = include_str!("../../../examples/indices.rs")]
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Calculation {
    kind: Kind,
    input: PathBuf,
    bonds: Vec<PathBuf>,
    stop_list: Option<PathBuf>,
    settings: Option<Settings>,
    config: Option<PathBuf>,
    spelling: Spelling,
    earlier: Option<PathBuf>,
    out: Option<PathBuf>,
    control: Control,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    Quotes,
    Cbonds,
    Ccil,
}

impl Calculation {
    /// One bid, ask and mid a day for each bond, from a table of vendors' quotes:
    /// `date,vendor,vendor_kind,symbol,bid,ask`, and `priority` for exchanges.
    pub fn composite_quotes(quotes: impl AsRef<Path>) -> Self {
        Self::new(Kind::Quotes, quotes.as_ref())
    }

    /// The Sovereign, IG, NIG and Corporate Eurobond indices, from vendors' quotes or from the
    /// `quotes.csv` that was made of them. Vendors' quotes price a bond midway between its best bid and
    /// its best ask. Composites are taken as they stand, and can lag a sell-off.
    pub fn cbonds_indices(quotes: impl AsRef<Path>) -> Self {
        Self::new(Kind::Cbonds, quotes.as_ref())
    }

    /// The Broad and Liquid indices of Indian government bonds, from a table of trades:
    /// `date,symbol,price,face_amount`.
    pub fn ccil_indices(trades: impl AsRef<Path>) -> Self {
        Self::new(Kind::Ccil, trades.as_ref())
    }

    fn new(kind: Kind, input: &Path) -> Self {
        Self {
            kind,
            input: input.to_owned(),
            bonds: Vec::new(),
            stop_list: None,
            settings: None,
            config: None,
            spelling: Spelling::default(),
            earlier: None,
            out: None,
            control: Control::default(),
        }
    }

    /// Adds a file of bond terms and reference data, or a schedule table. One is needed, and a later
    /// one wins.
    pub fn bonds(mut self, file: impl AsRef<Path>) -> Self {
        self.bonds.push(file.as_ref().to_owned());
        self
    }

    /// Notices and exclusions of vendors: `date,vendor,symbol`.
    pub fn stop_list(self, file: impl AsRef<Path>) -> Self {
        Self { stop_list: Some(file.as_ref().to_owned()), ..self }
    }

    /// Settings in place of the defaults. Those in `[quotes]` and `[index]` apply.
    pub fn settings(self, settings: Settings) -> Self {
        Self { settings: Some(settings), ..self }
    }

    /// Settings from a file, which then counts as an input.
    pub(crate) fn config(self, file: impl AsRef<Path>) -> Self {
        Self { config: Some(file.as_ref().to_owned()), ..self }
    }

    /// How to read dates and numbers that have two readings.
    pub fn spelling(self, spelling: Spelling) -> Self {
        Self { spelling, ..self }
    }

    /// Continues from the output of an earlier run, whose folder may also be [`out`](Self::out).
    pub fn continue_from(self, folder: impl AsRef<Path>) -> Self {
        Self { earlier: Some(folder.as_ref().to_owned()), ..self }
    }

    /// Also writes the command's files to this folder. None appears before all are whole.
    pub fn out(self, folder: impl AsRef<Path>) -> Self {
        Self { out: Some(folder.as_ref().to_owned()), ..self }
    }

    /// Lets another thread stop it between two days, and count the days that are done.
    pub fn control(self, control: &Control) -> Self {
        Self { control: control.clone(), ..self }
    }

    /// Computes every day of the input. Warnings come with the result, and are also logged through
    /// `tracing`, even if the run fails.
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Input`] for a bad table, with its file and line; [`ErrorKind::Stored`] for
    /// earlier output that is damaged, edited or of a later version; [`ErrorKind::Usage`] for no
    /// bonds, or a stop list with trades; and [`ErrorKind::Io`].
    pub fn run(&self) -> Result<Calculated> {
        let mut quotes = Vec::new();
        let calculated = self.run_watching(None, |date, symbol, Outcome { composite, .. }| {
            let ([bid, ask], mid) = (composite.prices(), composite.mid());
            if !composite.is_empty() {
                quotes.push(CompositeQuote { date, symbol: symbol.to_owned(), bid, ask, mid });
            }
        })?;
        Ok(Calculated { quotes, ..calculated })
    }

    /// Keeps no composite quote in memory, but shows each to `watch`, or only those of the bond
    /// that is `explained`.
    pub(crate) fn run_watching(
        &self,
        explained: Option<&str>,
        watch: impl FnMut(NaiveDate, &str, &Outcome),
    ) -> Result<Calculated> {
        let mut warnings = Warnings::default();
        let calculated = self.calculate(explained, watch, &mut warnings);
        let warnings = warnings.into_lines();
        warnings.iter().for_each(|line| tracing::warn!("{}", printable(line)));
        Ok(Calculated { warnings, ..calculated? })
    }

    fn calculate(
        &self,
        explained: Option<&str>,
        mut watch: impl FnMut(NaiveDate, &str, &Outcome),
        warnings: &mut Warnings,
    ) -> Result<Calculated> {
        let (products, quotes) = self.open()?;
        let configured = || read_settings(self.config.as_deref(), None, self.spelling);
        let settings = self.settings.clone().map_or_else(configured, Ok)?;
        let universe = self.read_universe(products, warnings)?;
        let stops = self.stop_list.as_ref().map(|path| read_stops(path, &universe, warnings, self.spelling));
        let stops = stops.transpose()?.unwrap_or_default();
        let state = self.earlier.as_ref().map(|folder| ProductState::read(folder, products)).transpose()?;
        let calculator = Calculator::new(&settings, products, &universe, &stops, state.unwrap_or_default())?;
        let inputs = self.bonds.iter().chain(&self.config).chain(&self.stop_list).chain([&self.input]);
        let output = self.out.as_ref().map(|out| Output::new(out, products, self.earlier.as_deref(), inputs));
        let unchecked_terms = products.has_index().then_some(&universe);
        let mut run = Run {
            calculator,
            warnings,
            output: output.transpose()?,
            unchecked_terms,
            control: &self.control,
            new_days: 0,
            old_days: 0,
        };

        let unknown = |symbol| Error::new(format!("--bonds has no {symbol} to explain"));
        let only =
            explained.map(|symbol| universe.find(symbol).ok_or_else(|| unknown(symbol))).transpose()?;
        match quotes {
            Some(table) => run.quotes(table, &universe, &stops, |date, outcome| {
                if only.is_none_or(|bond| bond == outcome.bond) {
                    watch(date, universe.symbol(outcome.bond), outcome);
                }
            })?,
            None => run.trades(&self.input, &universe, self.spelling)?,
        }
        run.finish(&self.input)
    }

    /// The products to make, which depend on the kind of quotes, and the table if it is of quotes.
    fn open(&self) -> Result<(Products, Option<QuoteTable<'_>>)> {
        if self.bonds.is_empty() {
            return Err(ErrorKind::Usage.because("no file of bond terms is given"));
        }
        if self.kind == Kind::Ccil {
            return match self.stop_list {
                Some(_) => {
                    Err(ErrorKind::Usage.because("a stop list is of quotes, and has no use with trades"))
                }
                None => Ok((Products { ccil: true, ..Products::default() }, None)),
            };
        }
        let table = QuoteTable::open(&self.input, self.spelling)?;
        let (quotes, cbonds) = (!table.is_composite(), self.kind == Kind::Cbonds);
        let cause = match (quotes, cbonds, &self.stop_list) {
            (false, false, _) => "these are composite quotes already; give the vendors' own",
            (false, true, Some(_)) => "these are composite quotes, which --stop-list cannot change",
            _ => return Ok((Products { quotes, cbonds, ccil: false }, Some(table))),
        };
        Err(Error::new(cause).in_file(&self.input))
    }

    fn read_universe(&self, products: Products, warnings: &mut Warnings) -> Result<Universe> {
        let outstanding = if products.has_index() { Outstanding::Required } else { Outstanding::Optional };
        read_issues(&self.bonds, outstanding, warnings, self.spelling).map(Universe::new)
    }
}

/// A calculation under way.
struct Run<'a> {
    calculator: Calculator<'a>,
    warnings: &'a mut Warnings,
    output: Option<Output>,
    /// Until a day has warned that some are of another date.
    unchecked_terms: Option<&'a Universe>,
    control: &'a Control,
    new_days: usize,
    old_days: usize,
}

impl Run<'_> {
    fn quotes(
        &mut self,
        table: QuoteTable,
        universe: &Universe,
        stops: &[Stop],
        mut watch: impl FnMut(NaiveDate, &Outcome),
    ) -> Result<()> {
        let mut days = table.read(universe, self.calculator.vendors(), self.warnings)?;
        for stop in stops.iter().filter(|stop| !days.has_vendor(self.calculator.vendors(), &stop.vendor)) {
            let message = format_args!("the stop list names {}, who has no quote in the file", stop.vendor);
            self.warnings.add("stops of vendors with no quote", message);
        }
        while let Some((date, day)) = days.next(self.warnings)? {
            self.day(date, |calculator, warnings| {
                let mids = match day {
                    QuoteDay::Mids(mids) => mids,
                    QuoteDay::Vendors(quotes) => {
                        calculator.compose(date, quotes, warnings, |own| watch(date, own))
                    }
                };
                calculator.index_mids(date, mids, warnings);
            })?;
        }
        Ok(())
    }

    fn trades(&mut self, path: &Path, universe: &Universe, spelling: Spelling) -> Result<()> {
        let mut days = read_trades(path, universe, self.warnings, spelling)?;
        while let Some((date, trades)) = days.next(self.warnings)? {
            self.day(date, |calculator, warnings| calculator.index_trades(date, trades, warnings))?;
        }
        Ok(())
    }

    /// Lets `step` work on `date`, unless an earlier run has closed it.
    fn day(&mut self, date: NaiveDate, step: impl FnOnce(&mut Calculator, &mut Warnings)) -> Result<()> {
        self.control.advance(1)?;
        if self.calculator.begin(date) {
            self.new_days += 1;
            self.check_terms(date);
            step(&mut self.calculator, self.warnings);
        } else {
            self.old_days += 1;
        }
        let rows = &mut self.calculator.results.rows;
        self.output.iter_mut().try_for_each(|output| output.add(rows))?;
        rows.pending.iter_mut().for_each(Vec::clear);
        Ok(())
    }

    fn check_terms(&mut self, date: NaiveDate) {
        let issues = self.unchecked_terms.iter().flat_map(|universe| universe.issues());
        if let Some(warning) =
            stale_terms_warning(issues.filter_map(|issue| issue.terms.row_on(date)), date, date)
        {
            self.warnings.add("days with terms of another date", format_args!("{date}: {warning}"));
            self.unchecked_terms = None;
        }
    }

    fn finish(mut self, input: &Path) -> Result<Calculated> {
        if self.new_days == 0 {
            return Err(Error::new("every date is one that the run in --from has closed").in_file(input));
        }
        if self.old_days > 0 {
            let message =
                format_args!("dates left out as the run in --from has closed them: {}", self.old_days);
            self.warnings.add("closed dates", message);
        }
        let (totals, indices) =
            (self.calculator.totals(), std::mem::take(&mut self.calculator.results.levels));
        let (chart_page, state) = self.calculator.finish(self.warnings);
        self.output.map_or(Ok(()), |output| output.finish(chart_page, state))?;
        Ok(Calculated { quotes: Vec::new(), indices, warnings: Vec::new(), totals })
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;
    use crate::event::Price;

    const QUOTES: &str = "date,vendor,vendor_kind,symbol,bid,ask\n\
        2024-01-31,a,otc,X,99,101\n2024-01-31,b,otc,X,99.5,100.5\n2024-01-31,a,otc,UNKNOWN,1,2\n\
        2024-02-01,a,otc,X,101.5,102.5\n";
    const TRADES: &str = "date,symbol,price,face_amount\n2024-01-31,X,100,1e8\n2024-02-01,X,102,1e8\n";

    /// A made-up 6% bond, with its quotes and trades.
    fn tables() -> tempfile::TempDir {
        let bonds = "symbol,currency,face,coupon_pct,frequency,day_count,maturity,outstanding,country,issuer_kind\n\
            X,USD,1000,6,2,30E/360,2034-06-15,1e9,,sovereign\n";
        let folder = tempfile::tempdir().unwrap();
        for (name, text) in [("b.csv", bonds), ("q.csv", QUOTES), ("t.csv", TRADES)] {
            fs::write(folder.path().join(name), text).unwrap();
        }
        folder
    }

    #[test]
    fn values_and_warnings_come_in_memory_and_no_file_is_written() {
        let folder = tables();
        let at = |name| folder.path().join(name);
        let composed = Calculation::composite_quotes(at("q.csv")).bonds(at("b.csv")).run().unwrap();
        let prices = composed.quotes.iter().map(|it| [it.bid, it.ask, it.mid].map(|it| it.map(Price::pct)));
        assert_eq!(Vec::from_iter(prices), [[99.5, 100.5, 100.0].map(Some), [101.5, 102.5, 102.0].map(Some)]);
        assert!(composed.indices.is_empty() && composed.warnings[0].contains("q.csv:4: symbol \"UNKNOWN\""));

        let growth = (102.0 + 6.0 * 46.0 / 360.0) / (100.0 + 6.0 * 45.0 / 360.0);
        for (calculation, index, base) in [
            (Calculation::cbonds_indices(at("q.csv")), "sovereign", 100.0),
            (Calculation::ccil_indices(at("t.csv")), "broad", 1000.0),
        ] {
            let levels = calculation.bonds(at("b.csv")).run().unwrap().indices;
            let last = levels.iter().rfind(|level| level.index == index).unwrap();
            assert_eq!((last.date.to_string(), last.bonds), ("2024-02-01".to_owned(), 1));
            let errors =
                [last.total_return - base * growth, last.price - base * 1.02, last.coupon_pct.unwrap() - 6.0];
            assert!(errors.iter().all(|error| error.abs() < 1e-9), "{last:?}");
        }
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
    }

    #[test]
    fn a_run_continues_from_its_files_and_each_refusal_has_its_kind() {
        let folder = tables();
        let at = |name| folder.path().join(name);
        let kind = |calculation: &Calculation| calculation.run().unwrap_err().kind();
        let quotes = Calculation::composite_quotes(at("q.csv"));
        assert_eq!(kind(&quotes), ErrorKind::Usage);
        let quotes = quotes.bonds(at("b.csv"));
        quotes.clone().out(at("out")).run().unwrap();
        let continued = quotes.continue_from(at("out"));
        assert_eq!(kind(&continued), ErrorKind::Input);

        fs::write(at("q.csv"), format!("{QUOTES}2024-02-02,a,otc,X,102,103\n")).unwrap();
        let mids = continued.run().unwrap().quotes.into_iter().map(|quote| quote.mid);
        assert_eq!(Vec::from_iter(mids), [Some(Price::from_pct(102.5))]);
        for damaged in ["out/quotes.csv", "out/quotes-state.msgpack"] {
            fs::write(at(damaged), "x").unwrap();
            assert_eq!(kind(&continued), ErrorKind::Stored);
        }
    }
}
