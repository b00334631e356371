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

#[derive(Clone, Debug, Default)]
pub(crate) struct Schedule {
    name: Option<String>,
    currency: String,
    /// The face today, on every row.
    face: f64,
    /// By payment date.
    coupons: BTreeMap<NaiveDate, Listed>,
    /// By date: the amount, and its percentage of the first face.
    repayments: BTreeMap<NaiveDate, Option<(f64, f64)>>,
    /// By date: the price in percent of face, and whether the exchange says that it has taken place.
    puts: BTreeMap<NaiveDate, (Option<f64>, bool)>,
    /// Whether an empty list of coupons was seen, rather than none.
    has_coupons_block: bool,
}

/// A coupon. Its amount and its annual rate are there once they are fixed.
#[derive(Clone, Copy, Debug)]
struct Listed {
    start: NaiveDate,
    amount: Option<f64>,
    rate_pct: Option<f64>,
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
                // A page that was saved earlier does not undo a coupon that has been fixed since.
                if amount.is_some() || !self.coupons.contains_key(&end) {
                    self.coupons.insert(end, Listed { start, amount, rate_pct: percent });
                }
            }
            // A bond that is repaid early can keep a row for its legal maturity.
            "amortizations" if amount.is_none_or(|amount| amount == 0.0) && percent.is_none() => {}
            "amortizations" => {
                self.repayments.insert(date.date()?, amount.filter(|&amount| amount > 0.0).zip(percent));
            }
            _ if row.get(columns.put_kind).text.contains("отмен") => {}
            _ => {
                let is_past = row.get(columns.put_kind).text.contains("состоял");
                self.puts.extend(optional_date(date)?.map(|date| (date, (percent, is_past))));
            }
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

    /// The coupons by payment date, less those that are listed for after the face has been repaid.
    fn coupons(&self) -> impl DoubleEndedIterator<Item = (NaiveDate, Listed)> {
        let repaid = self.whole_repayments().and_then(|parts| Some(parts.last()?.date));
        let all = self.coupons.iter().map(|(&end, &coupon)| (end, coupon));
        all.filter(move |&(end, coupon)| repaid.is_none_or(|repaid| coupon.start < repaid || end <= repaid))
    }

    /// What is missing, if the pages do not reach maturity.
    pub(crate) fn cut(&self) -> Option<String> {
        let periods = || self.coupons().map(|(end, coupon)| (coupon.start, end));
        let has_gap =
            |earlier: NaiveDate, later: NaiveDate| (later - earlier).num_days() > Period::MAX_SLIP_DAYS;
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
    fn fixed_coupons(&self, bond: &Bond) -> Vec<Coupon> {
        let mut run: Vec<Coupon> = Vec::new();
        let is_federal = super::terms::is_federal(&bond.symbol, self.name.as_deref().unwrap_or_default());
        let accrues_by_rate = !is_federal && bond.day_count == DayCount::Act365;
        for (end, Listed { start, amount, rate_pct }) in self.coupons() {
            let Some(amount) = amount else { continue };
            if run.last().is_some_and(|last| (start - last.end).num_days() > Period::MAX_SLIP_DAYS) {
                run.clear();
            }
            let rate_pct = rate_pct.filter(|_| accrues_by_rate);
            run.push(Coupon::new(start, end, amount).accruing_at(rate_pct, bond.scheduled_face(start)));
        }
        run
    }

    /// A bond of which nothing but this schedule is known.
    pub(crate) fn bare_security(&self, symbol: &str) -> Security {
        let is_federal = super::terms::is_federal(symbol, self.name.as_deref().unwrap_or_default());
        let kind = match self.name.as_deref().unwrap_or_default() {
            name if name.starts_with("ОФЗ-ИН") => BondKind::Linker,
            name if name.starts_with("ОФЗ-ПК") => BondKind::Floater,
            _ => BondKind::Fixed,
        };
        let last_days = self.coupons().next_back().map(|(end, coupon)| (end - coupon.start).num_days());
        // A linker's face is that of the day of the response, which is soon after its last coupon.
        let last_fixed =
            self.coupons().rfind(|(_, coupon)| coupon.amount.is_some()).map(|(_, coupon)| coupon.start);
        Security::given(Bond {
            name: self.name.clone(),
            currency: self.currency.clone(),
            face: self.face,
            kind,
            stated_on: last_fixed.filter(|_| kind == BondKind::Linker),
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
            self.set_puts(bond, security.date);
            bond.stated_on = bond.stated_on.filter(|_| bond.kind == BondKind::Linker);
        }
        bond.kind = match bond.kind {
            BondKind::Linker => BondKind::Linker,
            BondKind::Floater if is_cut || security.is_stated_floater => BondKind::Floater,
            _ if !is_cut && self.floats() => BondKind::Floater,
            _ if !bond.repayments.is_empty() => BondKind::Amortising,
            kind if is_cut => kind,
            _ => BondKind::Fixed,
        };
        if is_cut && bond.coupon_pct.is_none() && bond.kind != BondKind::Floater {
            bond.doubt = Some(Unpriced::CutSchedule);
        }
    }

    fn set_coupons(&self, bond: &mut Bond) {
        bond.known_coupons = self.fixed_coupons(bond);
        bond.coupon_pct = self.coupons.is_empty().then_some(0.0);
        bond.placement = bond.placement.or(self.coupons().next().map(|(_, first)| first.start));
        let Some(last) = bond.known_coupons.last_mut() else { return };
        if self.coupons().next_back().is_some_and(|(end, _)| end == last.end) {
            // Payment can slip a few days past the last coupon, and no more interest is due.
            bond.maturity = bond.maturity.map(|maturity| maturity.max(last.end));
            if let Some(end) = bond.maturity.filter(|&end| end != last.end) {
                *last = Coupon::new(last.start, end, last.amount);
            }
        }
    }

    /// Takes the puts at which the coupon is set anew. A schedule that was saved after such a put has
    /// the coupons that follow it, though nobody knew them before. `stated` is the day of the bond's row.
    fn set_puts(&self, bond: &mut Bond, stated: Option<NaiveDate>) {
        let coupons: Vec<_> = self.coupons().collect();
        let ends_unset = coupons.last().is_some_and(|(_, last)| last.amount.is_none());
        let resetting = |(&date, &(price_pct, is_past)): (&NaiveDate, &(Option<f64>, bool))| {
            let at = coupons.iter().rposition(|&(end, _)| end <= date)?;
            let ((end, before), (_, after)) = (coupons[at], *coupons.get(at + 1)?);
            // A row that runs to maturity says that no later coupon waits for a put.
            let is_reset =
                (stated.is_none() || bond.put.is_some()) && (ends_unset || after.rate_pct != before.rate_pct);
            let resets = after.amount.is_none() || is_reset || is_past || Some(date) <= stated;
            // The price of an amortising bond's put is given in percent of its first face.
            let price_pct = price_pct.filter(|_| bond.repayments.is_empty()).unwrap_or(100.0);
            (resets && before.amount.is_some() && (date - end).num_days() <= MAX_PUT_LAG_DAYS)
                .then_some(Put { date, price_pct, resets_coupon: true })
        };
        let puts: Vec<_> = self.puts.iter().filter_map(resetting).collect();
        // A row can date its put by the coupon just before it.
        let is_listed =
            |own: &Put| puts.iter().any(|put| (put.date - own.date).num_days().abs() <= MAX_PUT_LAG_DAYS);
        bond.put = bond.put.filter(|own| !is_listed(own));
        bond.add_puts(puts);
    }

    /// Whether coupons are fixed as time goes on, with no put to do it at: they stop being known, or
    /// their rate goes both up and down. Steps that are set at issue go one way.
    fn floats(&self) -> bool {
        let has_put = |end: NaiveDate| {
            self.puts
                .range(end..)
                .next()
                .is_some_and(|(&date, _)| (date - end).num_days() <= MAX_PUT_LAG_DAYS)
        };
        let (mut rises, mut falls) = (false, false);
        let pairs = self.coupons().zip(self.coupons().skip(1));
        for ((_, before), (_, after)) in
            pairs.filter(|&((end, before), _)| before.amount.is_some() && !has_put(end))
        {
            if after.amount.is_none() {
                return true;
            }
            if let Some((before, after)) = before.rate_pct.zip(after.rate_pct) {
                (rises, falls) = (rises || after > before, falls || after < before);
            }
        }
        rises && falls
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
