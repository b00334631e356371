//! `bondization`: a bond's coupons, repayments and puts, gathered from any number of pages.

use std::collections::BTreeMap;

use chrono::NaiveDate;

use super::columns::{currency_code, optional_date};
use super::document::Document;
use super::security::Security;
use crate::bond::{Bond, BondKind, Coupon, DayCount, MAX_PUT_LAG_DAYS, Period, Put, Repayment, Unpriced};
use crate::error::Result;
use crate::table::{Cell, Column, Header, Row};

pub(crate) const SCHEDULE_BLOCKS: [&str; 3] = ["coupons", "amortizations", "offers"];
/// A payment that is moved off a weekend leaves no more than this between two periods.
const MAX_SLIP_DAYS: i64 = 7;

#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    name: Option<String>,
    currency: String,
    /// The face today, on every row.
    face: f64,
    /// By payment date: the period's start, and the amount once it is fixed.
    coupons: BTreeMap<NaiveDate, (NaiveDate, Option<f64>)>,
    /// By date: the amount, and its percentage of the first face.
    repayments: BTreeMap<NaiveDate, Option<(f64, f64)>>,
    /// By date: the price in percent of face.
    puts: BTreeMap<NaiveDate, Option<f64>>,
    /// Whether an empty list of coupons was seen, rather than none.
    has_coupons_block: bool,
}

impl Schedule {
    /// Adds the document's rows to their bonds' schedules.
    pub(crate) fn gather(document: &Document<'_>, all: &mut BTreeMap<String, Self>) -> Result<()> {
        for block in SCHEDULE_BLOCKS {
            let Some(table) = document.table(block)? else { continue };
            let columns = Columns::find(&table.header, block)?;
            table.for_each(|row| {
                let symbol = Some(row.get(columns.symbol)).filter(|cell| !cell.is_empty());
                let symbol = symbol.unwrap_or(row.get(columns.isin)).symbol()?;
                let schedule = all.entry(symbol.to_owned()).or_default();
                schedule.has_coupons_block |= document.has("coupons");
                schedule.add(block, &columns, row)
            })?;
        }
        Ok(())
    }

    fn add(&mut self, block: &str, columns: &Columns, row: &Row) -> Result<(), String> {
        self.name = row.get(columns.name).optional(|cell| Ok(cell.text.to_owned()))?;
        self.currency = currency_code(row.get(columns.currency))?;
        self.face = row.get(columns.face).positive_amount()?;
        let (date, amount) = (row.get(columns.date), row.get(columns.amount).optional(Cell::money)?);
        let percent = row.get(columns.percent).optional(Cell::rate)?.filter(|&percent| percent > 0.0);
        match block {
            "coupons" => {
                let (start, end) = (row.get(columns.start).date()?, date.date()?);
                if start > end {
                    return Err(date.problem("is before startdate"));
                }
                self.coupons.insert(end, (start, amount));
            }
            "amortizations" => {
                self.repayments.insert(date.date()?, amount.filter(|&amount| amount > 0.0).zip(percent));
            }
            _ if row.get(columns.put_kind).text.contains("отмен") => {}
            _ => self.puts.extend(optional_date(date)?.map(|date| (date, percent))),
        }
        Ok(())
    }

    /// The repayments, if they add up to the whole face.
    fn whole_repayments(&self) -> Option<Vec<Repayment>> {
        let total_pct: f64 = self.repayments.values().flatten().map(|&(_, percent)| percent).sum();
        // Each percentage is rounded to two decimals.
        let is_whole = total_pct + 0.005 * self.repayments.len() as f64 >= 100.0;
        let parts = self.repayments.iter().map(|(&date, part)| Some(Repayment { date, amount: (*part)?.0 }));
        parts.collect::<Option<_>>().filter(|_| is_whole)
    }

    /// What is missing, if the pages do not reach maturity.
    pub(crate) fn cut(&self) -> Option<String> {
        let periods = || self.coupons.iter().map(|(&end, &(start, _))| (start, end));
        let has_gap = |earlier: NaiveDate, later: NaiveDate| (later - earlier).num_days() > MAX_SLIP_DAYS;
        let Some(maturity) = self.whole_repayments().and_then(|parts| Some(parts.last()?.date)) else {
            return Some("its repayments do not add up to its face".to_owned());
        };
        let hole = periods().zip(periods().skip(1)).find(|&((_, end), (start, _))| has_gap(end, start));
        match (hole, periods().next_back()) {
            (Some(((_, end), (start, _))), _) => Some(format!("it has no coupons from {end} to {start}")),
            (_, Some((_, end))) if has_gap(end, maturity) => {
                Some(format!("its coupons stop at {end}, and it matures on {maturity}"))
            }
            (_, None) if !self.has_coupons_block => Some("it has no coupons block".to_owned()),
            _ => None,
        }
    }

    /// The last unbroken run of coupons whose amounts are fixed.
    fn fixed_coupons(&self) -> Vec<Coupon> {
        let mut run: Vec<Coupon> = Vec::new();
        for (&end, &(start, amount)) in &self.coupons {
            let Some(amount) = amount else { continue };
            if run.last().is_some_and(|last| (start - last.end).num_days() > MAX_SLIP_DAYS) {
                run.clear();
            }
            run.push(Coupon { start, end, amount });
        }
        run
    }

    /// A bond of which nothing but this schedule is known.
    pub(crate) fn bare_security(&self, symbol: &str) -> Security {
        let is_federal = super::terms::is_federal(symbol, self.name.as_deref().unwrap_or_default());
        let is_linker = self.name.as_deref().is_some_and(|name| name.starts_with("ОФЗ-ИН"));
        let last_days = self.coupons.last_key_value().map(|(&end, &(start, _))| (end - start).num_days());
        Security::given(Bond {
            name: self.name.clone(),
            currency: self.currency.clone(),
            face: self.face,
            kind: if is_linker { BondKind::Linker } else { BondKind::Fixed },
            coupon_pct: None,
            period: last_days.map(|days| Period::Days(days.max(1) as u32)),
            day_count: DayCount::Act365,
            maturity: None,
            country: is_federal.then(|| "RU".to_owned()),
            issuer_kind: Some(if is_federal { "sovereign" } else { "corporate" }.to_owned()),
            doubt: self.cut().map(|_| Unpriced::CutSchedule),
            ..Bond::ofz(symbol, 0.0, NaiveDate::MAX)
        })
    }

    /// Puts the schedule in the bond's terms. Of one that is cut off, only a whole list of
    /// repayments is taken, and the terms must still be borne out by a yield.
    pub(crate) fn complete(&self, security: &mut Security) {
        let (bond, is_cut) = (&mut security.bond, self.cut().is_some());
        let lack = security.lack.or(bond.doubt.take());
        security.lack = lack.filter(|_| is_cut).map(|_| Unpriced::CutSchedule);
        // A linker's past coupons and its repayment are of other faces than today's.
        if bond.kind == BondKind::Linker && bond.coupon_pct.is_some() {
            return;
        }
        if let Some(repayments) = self.whole_repayments() {
            bond.maturity = repayments.last().map(|last| last.date);
            bond.repayments = if repayments.len() > 1 { repayments } else { Vec::new() };
        }
        if !is_cut {
            self.set_coupons(bond);
        }
        bond.kind = match bond.kind {
            BondKind::Linker => BondKind::Linker,
            BondKind::Floater if is_cut => BondKind::Floater,
            _ if !bond.repayments.is_empty() => BondKind::Amortising,
            kind if is_cut => kind,
            _ => BondKind::Fixed,
        };
        if is_cut && bond.coupon_pct.is_none() && bond.kind != BondKind::Floater {
            bond.doubt = Some(Unpriced::CutSchedule);
        }
    }

    fn set_coupons(&self, bond: &mut Bond) {
        bond.known_coupons = self.fixed_coupons();
        bond.coupon_pct = self.coupons.is_empty().then_some(0.0);
        let Some(known_to) = bond.known_coupons.last().map(|coupon| coupon.end) else { return };
        if self.coupons.last_key_value().is_some_and(|(&last, _)| last == known_to) {
            // Payment can slip a few days past the last coupon, and no more interest is due.
            bond.maturity = bond.maturity.map(|maturity| maturity.max(known_to));
            if let Some((last, maturity)) = bond.known_coupons.last_mut().zip(bond.maturity) {
                last.end = maturity;
            }
        } else if let Some((&date, price_pct)) = self.puts.range(known_to..).next()
            && (date - known_to).num_days() <= MAX_PUT_LAG_DAYS
        {
            // The price of an amortising bond's put is given in percent of its first face.
            let price_pct = price_pct.filter(|_| bond.repayments.is_empty()).unwrap_or(100.0);
            bond.put = Some(Put { date, price_pct, resets_coupon: true });
        }
    }
}

struct Columns {
    symbol: Column,
    isin: Column,
    name: Column,
    face: Column,
    currency: Column,
    date: Column,
    start: Column,
    amount: Column,
    percent: Column,
    put_kind: Column,
}

impl Columns {
    fn find(header: &Header, block: &str) -> Result<Self> {
        let (date, percent, needed): (_, _, &[_]) = match block {
            "coupons" => ("coupondate", "valueprc", &["startdate", "value"]),
            "amortizations" => ("amortdate", "valueprc", &["value", "valueprc"]),
            _ => ("offerdate", "price", &[]),
        };
        needed.iter().try_for_each(|&name| header.required(&[name]).map(drop))?;
        Ok(Self {
            symbol: header.required(&["secid", "isin"])?,
            isin: header.optional(&["isin"])?,
            name: header.optional(&["name"])?,
            face: header.required(&["facevalue"])?,
            currency: header.optional(&["faceunit"])?,
            date: header.required(&[date])?,
            start: header.optional(&["startdate"])?,
            amount: header.optional(&["value"])?,
            percent: header.optional(&[percent])?,
            put_kind: header.optional(&["offertype"])?,
        })
    }
}
