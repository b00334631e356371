//! Bond terms from the `securities` block.

use chrono::{Datelike, Days, NaiveDate};

use super::main_rows;
use crate::bond::{Bond, BondKind, Coupon, DayCount, Period, Put};
use crate::error::{Error, Result};
use crate::table::{Cell, Column, Header, Row, Table};

const MAX_PERIOD_DAYS: u64 = 36_600;
const USUAL_PERIODS_DAYS: [u32; 4] = [182, 91, 30, 364];

/// One bond for each security, however many boards list it.
pub(in crate::feed) fn read_securities(table: &Table) -> Result<Vec<Bond>> {
    let columns = TermsColumns::find(&table.header)?;
    let rows = main_rows(table, columns.symbol, columns.board).into_iter();
    rows.map(|row| columns.bond(&table.header, row).map_err(|cause| Error::new(cause).at_line(row.line)))
        .collect()
}

/// The ISO code. The exchange still calls the rouble by its Soviet one.
pub(in crate::feed) fn currency_code(cell: Cell<'_>) -> Result<String, String> {
    match cell.text.to_ascii_uppercase().as_str() {
        "" | "SUR" | "RUR" => Ok("RUB".to_owned()),
        code if code.len() == 3 && code.bytes().all(|byte| byte.is_ascii_uppercase()) => Ok(code.to_owned()),
        _ => Err(cell.problem("is not a three-letter currency code")),
    }
}

/// A date that may be absent, which the exchange also writes as zeros.
pub(super) fn optional_date(cell: Cell<'_>) -> Result<Option<NaiveDate>, String> {
    if cell.text == "0000-00-00" { Ok(None) } else { cell.optional(Cell::date) }
}

pub(super) struct TermsColumns {
    pub(super) symbol: Column,
    pub(super) board: Column,
    pub(super) settlement: Column,
    short_name: Column,
    full_name: Column,
    face: Column,
    currency: Column,
    bond_type: Column,
    security_type: Column,
    coupon_pct: Column,
    coupon_amount: Column,
    coupon_days: Column,
    next_coupon: Column,
    maturity: Column,
    put_date: Column,
    put_price: Column,
    placed: Column,
}

impl TermsColumns {
    pub(super) fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(&["SECID"])?,
            board: header.optional(&["BOARDID"])?,
            settlement: header.optional(&["SETTLEDATE"])?,
            short_name: header.optional(&["SHORTNAME"])?,
            full_name: header.optional(&["SECNAME", "SHORTNAME"])?,
            face: header.required(&["FACEVALUE"])?,
            currency: header.optional(&["FACEUNIT"])?,
            bond_type: header.optional(&["BONDTYPE"])?,
            security_type: header.optional(&["SECTYPE"])?,
            coupon_pct: header.required(&["COUPONPERCENT"])?,
            coupon_amount: header.optional(&["COUPONVALUE"])?,
            coupon_days: header.required(&["COUPONPERIOD"])?,
            next_coupon: header.optional(&["NEXTCOUPON"])?,
            maturity: header.required(&["MATDATE"])?,
            put_date: header.optional(&["BUYBACKDATE"])?,
            put_price: header.optional(&["BUYBACKPRICE"])?,
            placed: header.optional(&["ISSUESIZEPLACED"])?,
        })
    }

    pub(super) fn bond(&self, header: &Header, row: &Row) -> Result<Bond, String> {
        header.check_width(row)?;
        let face = row.get(self.face).positive_amount()?;
        let rate_pct = row.get(self.coupon_pct).optional(Cell::coupon_pct)?;
        let (kind, issuer_kind) = (self.kind(row, rate_pct), self.issuer_kind(row));
        let maturity = optional_date(row.get(self.maturity))?;
        let put = self.put(row)?.filter(|put| maturity.is_none_or(|maturity| put.date < maturity));
        let (days, next) = (self.coupon_days(row)?, optional_date(row.get(self.next_coupon))?);
        let redemption = put.map(|put| put.date).or(maturity);
        let is_ofz = issuer_kind == "sovereign" && kind == BondKind::Fixed;
        // The published rate of these is only that of the current coupon.
        let rate_changes = kind == BondKind::Floater
            || (put.is_none() && row.get(self.bond_type).text.contains("неизвестн"));
        Ok(Bond {
            symbol: row.get(self.symbol).symbol()?.to_owned(),
            name: row.get(self.short_name).optional(|name| Ok(name.text.to_owned()))?,
            currency: currency_code(row.get(self.currency))?,
            face,
            kind,
            coupon_pct: rate_pct.filter(|_| !rate_changes),
            period: days.and_then(|days| regular_period(days, next, redemption, is_ofz)),
            day_count: DayCount::Act365,
            maturity,
            known_coupons: self.current_coupon(row, days, next)?.into_iter().collect(),
            put,
            outstanding: row.get(self.placed).optional(Cell::amount)?.map(|count| count * face),
            country: (issuer_kind != "corporate").then(|| "RU".to_owned()),
            issuer_kind: Some(issuer_kind.to_owned()),
        })
    }

    fn kind(&self, row: &Row, rate_pct: Option<f64>) -> BondKind {
        let (bond_type, name) = (row.get(self.bond_type).text.to_lowercase(), row.get(self.full_name).text);
        let is = |word: &str, ofz_prefix: &str| bond_type.contains(word) || name.starts_with(ofz_prefix);
        if is("линкер", "ОФЗ-ИН") {
            BondKind::Linker
        } else if is("амортиз", "ОФЗ-АД") {
            BondKind::Amortising
        } else if is("флоатер", "ОФЗ-ПК") || (rate_pct.is_none() && !is("фикс", "ОФЗ-ПД"))
        {
            BondKind::Floater
        } else {
            BondKind::Fixed
        }
    }

    /// `SECTYPE` 3 alone is not enough for a federal bond: other states' bonds have it too.
    fn issuer_kind(&self, row: &Row) -> &'static str {
        let (symbol, name) = (row.get(self.symbol).text, row.get(self.full_name).text);
        let is_federal = (symbol.starts_with("SU") && symbol.contains("RMFS"))
            || ["ОФЗ", "ГОВОЗ", "ОВОЗ"].iter().any(|prefix| name.starts_with(prefix));
        match row.get(self.security_type).text {
            _ if is_federal => "sovereign",
            "4" | "C" => "municipal",
            _ => "corporate",
        }
    }

    fn put(&self, row: &Row) -> Result<Option<Put>, String> {
        let price = row.get(self.put_price).optional(Cell::price_or_zero)?.filter(|price| price.0 > 0);
        let price_pct = price.map_or(100.0, |price| price.pct());
        Ok(optional_date(row.get(self.put_date))?.map(|date| Put { date, price_pct, resets_coupon: true }))
    }

    fn coupon_days(&self, row: &Row) -> Result<Option<u32>, String> {
        match row.get(self.coupon_days).optional(Cell::whole)? {
            None | Some(0) => Ok(None),
            Some(days @ ..=MAX_PERIOD_DAYS) => Ok(Some(days as u32)),
            Some(_) => Err(row.get(self.coupon_days).problem("is too large")),
        }
    }

    /// A `COUPONVALUE` of zero stands for one that is not fixed yet.
    fn current_coupon(
        &self,
        row: &Row,
        days: Option<u32>,
        end: Option<NaiveDate>,
    ) -> Result<Option<Coupon>, String> {
        let amount = row.get(self.coupon_amount).optional(Cell::amount)?.filter(|&amount| amount > 0.0);
        let coupon = || {
            Some(Coupon {
                start: end?.checked_sub_days(Days::new(days?.into()))?,
                end: end?,
                amount: amount?,
            })
        };
        Ok(coupon())
    }
}

/// The period that steps from the next coupon to redemption, if any does. The current period
/// need not be that one: a first period is often longer or shorter.
fn regular_period(
    current_days: u32,
    next_coupon: Option<NaiveDate>,
    redemption: Option<NaiveDate>,
    is_ofz: bool,
) -> Option<Period> {
    let Some((next, last)) = next_coupon.zip(redemption) else { return Some(Period::Days(current_days)) };
    let fits = |days: &u32| (last - next).num_days() % i64::from(*days) == 0;
    let own = [182].into_iter().filter(|_| is_ofz).chain([current_days]).find(fits);
    let usual = || USUAL_PERIODS_DAYS.into_iter().filter(fits).min_by_key(|days| days.abs_diff(current_days));
    own.map(Period::Days)
        .or_else(|| whole_months(current_days, next, last))
        .or_else(|| usual().map(Period::Days))
}

/// The period in months, for a bond that pays on a fixed day of the month.
fn whole_months(current_days: u32, next: NaiveDate, last: NaiveDate) -> Option<Period> {
    let months = [1, 3, 6, 12].into_iter().find(|months| current_days.abs_diff(months * 365 / 12) <= 3)?;
    let span_months = 12 * (last.year() - next.year()) + last.month() as i32 - next.month() as i32;
    let period = Period::Months(months);
    (period.before(last, u32::try_from(span_months).ok()? / months)? == next).then_some(period)
}
