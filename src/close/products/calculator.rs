//! The products of a run, moved on together by a day.

use std::collections::{BTreeMap, BTreeSet};

use chrono::NaiveDate;

use super::state::Version;
use super::tables::{Rows, Table};
use super::{IndexLevel, ProductState, Totals, page};
use crate::bond::CashFlows;
use crate::curve::fit_prices;
use crate::engine::Settings;
use crate::error::Result;
use crate::event::Price;
use crate::index::{Cbonds, Ccil, Exclusion, Index, IndexDay, IndexValue, Notice, Row, Trade, Universe};
use crate::quotes::{BondFacts, Composer, Outcome, Stop, VendorQuote, Vendors, Verdict};
use crate::reference::Warnings;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Products {
    pub(super) quotes: bool,
    pub(super) cbonds: bool,
    pub(super) ccil: bool,
}

impl Products {
    pub(super) fn has_index(self) -> bool {
        self.cbonds || self.ccil
    }

    pub(super) fn tables(self) -> Vec<Table> {
        let quotes = [Table::Quotes, Table::Alerts].into_iter().filter(|_| self.quotes);
        let indices = [Table::Indices, Table::Constituents, Table::Exclusions];
        quotes.chain(indices.into_iter().filter(|_| self.has_index())).collect()
    }
}

pub(super) struct Calculator<'a> {
    settings: &'a Settings,
    composer: Option<Composer<'a>>,
    /// Stands in when there is no composer.
    no_vendors: Vendors,
    cbonds: Option<Cbonds<'a>>,
    ccil: Option<Ccil<'a>>,
    pub(super) results: Results<'a>,
}

pub(super) struct Results<'a> {
    universe: &'a Universe,
    pub(super) rows: Rows,
    pub(super) levels: Vec<IndexLevel>,
    /// Without the parts of the products that are running.
    state: ProductState,
    latest: BTreeMap<Index, IndexValue>,
    /// Each of these is said once.
    noticed: BTreeSet<(usize, Notice)>,
    too_early: BTreeSet<usize>,
}

impl<'a> Calculator<'a> {
    pub(super) fn new(
        settings: &'a Settings,
        products: Products,
        universe: &'a Universe,
        stops: &[Stop],
        mut state: ProductState,
    ) -> Result<Self> {
        let composer = products.quotes.then(|| {
            let symbols = universe.issues().iter().map(|issue| issue.terms.symbol());
            Composer::new(&settings.quotes, symbols, stops, state.quotes.take().unwrap_or_default())
        });
        let cbonds = products.cbonds.then(|| {
            let (reviewed, state) = (state.reviewed(false), state.cbonds.take().unwrap_or_default());
            Cbonds::new(&settings.index.cbonds, &settings.quotes.calendar, universe, state, reviewed)
        });
        let fit = |traded, others: &[CashFlows]| {
            let curve = fit_prices(&settings.curve, traded)?;
            Some(others.iter().map(|flows| curve.value_pct(flows) - flows.accrued_pct()).collect())
        };
        let ccil = products.ccil.then(|| {
            let (reviewed, state) = (state.reviewed(true), state.ccil.take().unwrap_or_default());
            Ccil::new(&settings.index.ccil, universe, Box::new(fit), state, reviewed)
        });
        Ok(Self {
            settings,
            composer,
            no_vendors: Vendors::default(),
            cbonds: cbonds.transpose()?,
            ccil: ccil.transpose()?,
            results: Results {
                universe,
                rows: Rows::default(),
                levels: Vec::new(),
                state,
                latest: BTreeMap::new(),
                noticed: BTreeSet::new(),
                too_early: BTreeSet::new(),
            },
        })
    }

    pub(super) fn vendors(&mut self) -> &mut Vendors {
        self.composer.as_mut().map_or(&mut self.no_vendors, |composer| &mut composer.vendors)
    }

    /// Opens `date`, unless it is closed already.
    pub(super) fn begin(&mut self, date: NaiveDate) -> bool {
        let last_date = &mut self.results.state.last_date;
        let is_new = *last_date < Some(date);
        *last_date = Some(date).max(*last_date);
        is_new
    }

    /// Makes the day's composite quotes, and shows each to `watch`. Gives the mids of the best sides,
    /// which are the indices' prices.
    pub(super) fn compose(
        &mut self,
        date: NaiveDate,
        mut quotes: Vec<VendorQuote>,
        warnings: &mut Warnings,
        mut watch: impl FnMut(&Outcome),
    ) -> Vec<(usize, Price)> {
        quotes.retain(|quote| self.results.has_row(quote.bond, date, warnings));
        let (Results { universe, rows, .. }, mut mids) = (&mut self.results, Vec::new());
        let Some(composer) = &mut self.composer else { return mids };
        let dates = [date, self.settings.quotes.calendar.next_business_day(date)].map(|day| day.to_string());
        let facts = |bond| {
            let of = |row: Row| BondFacts {
                placement: row.terms.placement,
                is_russian_domestic: row.is_russian_domestic(),
            };
            universe.row(bond, date).map(of).unwrap_or_default()
        };
        composer.day(date, &mut quotes, facts, |outcome| {
            let symbol = universe.symbol(outcome.bond);
            rows.add_outcome(&dates, symbol, outcome);
            mids.extend(outcome.best.mid().map(|mid| (outcome.bond, mid)));
            if outcome.composite.is_empty() {
                warn_of_no_composite(date, universe, outcome, warnings);
            }
            if self.cbonds.is_some() {
                warn_of_far_price(date, symbol, outcome, warnings);
            }
            watch(outcome);
        });
        mids
    }

    pub(super) fn index_mids(
        &mut self,
        date: NaiveDate,
        mut mids: Vec<(usize, Price)>,
        warnings: &mut Warnings,
    ) {
        let Some(cbonds) = &mut self.cbonds else { return };
        mids.retain(|&(bond, _)| self.results.has_row(bond, date, warnings));
        if !mids.is_empty() && !self.settings.quotes.calendar.is_business_day(date) {
            let message =
                format_args!("{date} is a day off in [quotes.calendar], so no index uses its quotes");
            warnings.add("days off with quotes", message);
        }
        cbonds.day(date, &mids, |day| self.results.add(day, warnings));
    }

    pub(super) fn index_trades(&mut self, date: NaiveDate, mut trades: Vec<Trade>, warnings: &mut Warnings) {
        if let Some(ccil) = &mut self.ccil {
            trades.retain(|trade| self.results.has_row(trade.bond, date, warnings));
            ccil.day(date, trades, |day| self.results.add(day, warnings));
        }
    }

    pub(super) fn totals(&self) -> Totals {
        let Results { rows, latest, levels, .. } = &self.results;
        let last = |index: &Index| levels.iter().rfind(|level| level.index == index.name()).copied();
        Totals {
            composites_and_alerts: self.composer.as_ref().map(|_| [rows.composites, rows.alerts]),
            latest: latest.keys().filter_map(last).collect(),
        }
    }

    /// The chart page if an index is running, and the state for the next day.
    pub(super) fn finish(self, warnings: &mut Warnings) -> (Option<String>, ProductState) {
        let Results { universe, mut state, latest, .. } = self.results;
        if self.ccil.is_some() && !state.history.keys().any(|index| index.is_ccil()) {
            let message = "Broad and Liquid have no value yet: a month of trades ranks the bonds first. \
                           To start sooner, set base_date in [index.ccil]";
            warnings.add("indices with no value", message);
        }
        let has_index = self.cbonds.is_some() || self.ccil.is_some();
        if has_index {
            state.version = Version::LATEST;
        }
        let page = has_index.then(|| page::render(&state.history, &latest, universe));
        let composer = self.composer.zip(state.last_date);
        state.quotes = composer.map(|(composer, date)| composer.into_state(date)).or(state.quotes);
        state.cbonds = self.cbonds.map(Cbonds::into_state).or(state.cbonds);
        state.ccil = self.ccil.map(Ccil::into_state).or(state.ccil);
        (page, state)
    }
}

impl Results<'_> {
    /// Before its first row nothing is known of a bond, so its prices are left out like an unknown one's.
    fn has_row(&mut self, bond: usize, date: NaiveDate, warnings: &mut Warnings) -> bool {
        let terms = self.universe.terms(bond);
        let Some(first) = terms.valid_from.filter(|&first| date < first) else { return true };
        if self.too_early.insert(bond) {
            let message = format_args!(
                "{} has no terms before its valid_from of {first}, so earlier prices are left out",
                terms.symbol
            );
            warnings.add("bonds with prices before their first row", message);
        }
        false
    }

    fn add(&mut self, day: IndexDay, warnings: &mut Warnings) {
        self.rows.add_index_day(&day, self.universe);
        if day.exclusions.is_some() && day.values.is_empty() {
            let message = format_args!("the review of {} lists no bond; exclusions.csv says why", day.date);
            warnings.add("reviews that list no bond", message);
        }
        for &(index, bond, _) in
            day.exclusions.iter().flatten().filter(|own| own.2 == Exclusion::OtherCurrency)
        {
            let (symbol, index) = (self.universe.symbol(bond), index.name());
            let message = format_args!(
                "{symbol} is left out of {index} on {}: it is in another currency than the list",
                day.date
            );
            warnings.add("bonds in another currency than their list", message);
        }
        for (bond, notice) in day.notices.into_iter().filter(|&own| self.noticed.insert(own)) {
            let kind = match notice {
                Notice::LastKnownRate => "floaters that lack a coupon",
                Notice::NewFace => "bonds with a new face",
                Notice::Unvalued => "bonds that cannot be valued",
            };
            warnings.add(kind, format_args!("{} on {}: {notice}", self.universe.symbol(bond), day.date));
        }
        for value in day.values {
            self.state
                .history
                .entry(value.index)
                .or_default()
                .push((day.date, [value.total_return, value.price]));
            self.levels.push(IndexLevel::new(day.date, &value));
            self.latest.insert(value.index, value);
        }
    }
}

fn warn_of_no_composite(date: NaiveDate, universe: &Universe, outcome: &Outcome, warnings: &mut Warnings) {
    let symbol = universe.symbol(outcome.bond);
    let has = |verdict| outcome.steps.iter().any(|step| step.verdict == verdict);
    if has(Verdict::FarFromMean) {
        let message =
            format_args!("{symbol} has no composite on {date}: clause 4.6 shut out every vendor left");
        warnings.add("days on which every vendor was shut out", message);
    } else if has(Verdict::RussianDomestic) {
        let is_stated = universe.row(outcome.bond, date).is_some_and(|row| row.profile.is_domestic.is_some());
        let guess = if is_stated {
            ""
        } else {
            ", and a rouble bond is taken for domestic; its structure would settle that"
        };
        let message =
            format_args!("{symbol} has no composite on {date}: exclude_russian_domestic is on{guess}");
        warnings.add("days of Russian domestic bonds", message);
    }
}

/// `alerts.csv` says that such a quote is left out, which is true only of the composite.
fn warn_of_far_price(date: NaiveDate, symbol: &str, outcome: &Outcome, warnings: &mut Warnings) {
    let Some((bid, ask)) = outcome.best.bid.zip(outcome.best.ask) else { return };
    let mut far = outcome
        .steps
        .iter()
        .filter(|step| step.verdict == Verdict::FarFromMean)
        .map(|step| step.quote.vendor);
    if let Some(vendor) = far.find(|&vendor| vendor == bid.vendor || vendor == ask.vendor) {
        let vendor = outcome.vendors.name(vendor);
        let message = format_args!(
            "{symbol}'s index price on {date} rests on a quote of {vendor} that raised an alert; if it is wrong, use the stop list"
        );
        warnings.add("index prices that rest on an alert", message);
    }
}
