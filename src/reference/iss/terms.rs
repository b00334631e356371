//! Bond terms from the `securities` block.

use chrono::NaiveDate;

use super::columns::{BOARD, SYMBOL, currency_code, optional_date};
use super::periods::{Current, Rule};
use super::yields::Published;
use crate::bond::{Bond, BondKind, Calendar, DayCount, MAX_PUT_LAG_DAYS, Period, Put, Status};
use crate::error::Result;
use crate::table::{Cell, Column, Header, Row};

/// T+1 over the New Year holidays.
const MAX_SETTLEMENT_DAYS: i64 = 14;
/// The boards to which the exchange moves a bond whose issuer has defaulted.
const DEFAULT_BOARDS: [&str; 3] = ["TQRD", "TQUD", "TQED"];

/// `SECTYPE` 3 alone is not enough for a federal bond: other states' bonds have it too.
pub(super) fn is_federal(symbol: &str, name: &str) -> bool {
    (symbol.starts_with("SU") && symbol.contains("RMFS"))
        || ["ОФЗ", "ГОВОЗ", "ОВОЗ"].iter().any(|prefix| name.starts_with(prefix))
}

pub(crate) struct TermsColumns {
    pub(crate) symbol: Column,
    pub(crate) board: Column,
    pub(crate) settlement: Column,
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
    accrued: Column,
    fixed_until: Column,
    put_date: Column,
    put_price: Column,
    placed: Column,
    lot_size: Column,
    face_at_settlement: Column,
    last_traded: Column,
}

impl TermsColumns {
    pub(crate) fn find(header: &Header) -> Result<Self> {
        Ok(Self {
            symbol: header.required(SYMBOL)?,
            board: header.optional(BOARD)?,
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
            accrued: header.optional(&["ACCRUEDINT"])?,
            fixed_until: header.optional(&["BUYBACKDATE"])?,
            put_date: header.optional(&["OFFERDATE"])?,
            put_price: header.optional(&["BUYBACKPRICE"])?,
            placed: header.optional(&["ISSUESIZEPLACED"])?,
            lot_size: header.optional(&["LOTSIZE"])?,
            face_at_settlement: header.optional(&["FACEVALUEONSETTLEDATE"])?,
            last_traded: header.optional(&["PREVDATE"])?,
        })
    }

    /// The trading day of a row. Its own dates come first, as a response's blocks can be of different days.
    pub(super) fn date(
        &self,
        row: &Row,
        session: Option<NaiveDate>,
        calendar: &Calendar,
    ) -> Option<NaiveDate> {
        let before_settlement = || {
            let days = std::iter::successors(row.get(self.settlement).date().ok(), NaiveDate::pred_opt);
            days.skip(1).find(|&day| calendar.is_business_day(day))
        };
        let after_last = || Some(calendar.next_business_day(row.get(self.last_traded).date().ok()?));
        let settlement = row.get(self.settlement).date().ok();
        let fits = |day: &NaiveDate| {
            settlement.is_none_or(|settles| (0..=MAX_SETTLEMENT_DAYS).contains(&(settles - *day).num_days()))
        };
        after_last().filter(fits).or(session.filter(fits)).or_else(before_settlement)
    }

    pub(super) fn is_floater(&self, row: &Row) -> bool {
        self.kind(row, Some(0.0)) == BondKind::Floater
    }

    /// The terms, and whether they are known to be whole. `published` says what date yields run to.
    pub(super) fn bond(
        &self,
        header: &Header,
        row: &Row,
        published: Option<&Published>,
        date: Option<NaiveDate>,
    ) -> Result<(Bond, bool), String> {
        header.check_width(row)?;
        let face_today = row.get(self.face).positive_amount()?;
        // A price is a percentage of the face at settlement.
        let face = row
            .get(self.face_at_settlement)
            .optional(Cell::amount)?
            .filter(|&face| face > 0.0)
            .unwrap_or(face_today);
        let rate_pct = row.get(self.coupon_pct).optional(Cell::coupon_pct)?;
        let (issuer_kind, bond_type) = (self.issuer_kind(row), row.get(self.bond_type).text);
        let maturity = optional_date(row.get(self.maturity))?;
        let (days, next) = (self.coupon_days(row)?, optional_date(row.get(self.next_coupon))?);
        let Horizon { put, last_coupon, floats } = self.horizon(row, published, next, maturity)?;
        // A face that changes on a coupon date is being repaid. On any other day it is indexed.
        let is_paying = next.is_some() && next <= optional_date(row.get(self.settlement))?;
        let kind = match self.kind(row, rate_pct) {
            _ if published.is_some_and(|published| published.is_mortgage_backed) => BondKind::Amortising,
            BondKind::Fixed if floats => BondKind::Floater,
            BondKind::Fixed if face != face_today && is_paying => BondKind::Amortising,
            BondKind::Fixed if face != face_today => BondKind::Linker,
            kind => kind,
        };
        let currency = currency_code(row.get(self.currency))?;
        // OFZ in yuan follow the domestic rules too, and the state's eurobonds do not.
        let is_domestic_federal = issuer_kind == "sovereign"
            && (currency == "RUB" || row.get(self.short_name).text.starts_with("ОФЗ"));
        let is_ofz = is_domestic_federal && kind == BondKind::Fixed;
        // The published rate of these is only that of the current coupon.
        let rate_changes = kind == BondKind::Floater || (put.is_none() && bond_type.contains("неизвестн"));
        let coupon_pct = rate_pct.filter(|_| !rate_changes);
        // A `COUPONVALUE` of zero stands for one that is not fixed yet.
        let amount = row.get(self.coupon_amount).optional(Cell::money)?.filter(|&amount| amount > 0.0);
        let annual = coupon_pct.map(|rate_pct| face * rate_pct / 100.0);
        let current = days.zip(next).map(|(days, end)| Current { days, end, amount, annual });
        let dated = current.as_ref().zip(last_coupon);
        let rule = dated.and_then(|(current, last)| current.rule(last, is_ofz, &currency));
        let is_plain = is_domestic_federal || bond_type.contains("с известным");
        let is_whole = is_plain && (rule.is_some() || dated.is_none());
        let (period, day_count, mut known_coupons) = match rule.or_else(|| dated?.0.guess(dated?.1)) {
            Some(Rule { period, day_count, known }) => (Some(period), day_count, known),
            None => {
                let known = current.as_ref().and_then(Current::coupon).into_iter().collect();
                (days.filter(|_| dated.is_none()).map(Period::Days), DayCount::Act365, known)
            }
        };
        if !is_domestic_federal && day_count == DayCount::Act365 {
            known_coupons.iter_mut().for_each(|coupon| *coupon = coupon.accruing_at(rate_pct, face));
        }
        // That coupon was earned on a face that has gone.
        known_coupons.retain(|coupon| !(is_paying && face != face_today && Some(coupon.end) == next));
        let is_constant = is_domestic_federal && matches!(kind, BondKind::Fixed | BondKind::Floater);
        let is_defaulted = DEFAULT_BOARDS.contains(&row.get(self.board).text);
        let mut bond = Bond {
            symbol: row.get(self.symbol).symbol()?.to_owned(),
            name: row.get(self.short_name).optional(|name| Ok(name.text.to_owned()))?,
            currency,
            face,
            kind,
            coupon_pct,
            period,
            day_count,
            maturity,
            known_coupons,
            put,
            outstanding: row.get(self.placed).optional(Cell::amount)?.map(|count| count * face),
            country: (issuer_kind != "corporate").then(|| "RU".to_owned()),
            issuer_kind: Some(issuer_kind.to_owned()),
            lot_size: row.get(self.lot_size).optional(Cell::whole)?.filter(|&size| size > 1),
            status: if is_defaulted { Status::Defaulted } else { Status::Active },
            stated_on: date.filter(|_| !is_constant),
            ..Bond::ofz("", 0.0, NaiveDate::MAX)
        };
        bond.trades_flat = !is_ofz && self.shows_no_accrued(row, &bond)?;
        Ok((bond, is_whole))
    }

    /// Whether `ACCRUEDINT` is zero where the current coupon would have built some up.
    fn shows_no_accrued(&self, row: &Row, bond: &Bond) -> Result<bool, String> {
        let due = optional_date(row.get(self.settlement))?.zip(bond.known_coupons.first());
        let is_due = due.is_some_and(|(date, coupon)| {
            let [elapsed, whole] = [date, coupon.end].map(|date| (date - coupon.start).num_days() as f64);
            date < coupon.end && coupon.amount * elapsed / whole >= 0.01
        });
        Ok(is_due && row.get(self.accrued).optional(Cell::rate)? == Some(0.0))
    }

    /// `BUYBACKDATE` is the last coupon date with a fixed rate, and a put follows within days. With
    /// no put there, the exchange holds that rate to its horizon.
    fn horizon(
        &self,
        row: &Row,
        published: Option<&Published>,
        next_coupon: Option<NaiveDate>,
        maturity: Option<NaiveDate>,
    ) -> Result<Horizon, String> {
        let is_early = |date: &NaiveDate| maturity.is_none_or(|maturity| *date < maturity);
        let fixed_until = optional_date(row.get(self.fixed_until))?.filter(is_early);
        let follows_fixing = |date: &NaiveDate| {
            fixed_until.is_some_and(|fixed| (0..=MAX_PUT_LAG_DAYS).contains(&(*date - fixed).num_days()))
        };
        let listed = optional_date(row.get(self.put_date))?.filter(follows_fixing).or(fixed_until);
        let date = published.and_then(|published| published.horizon).or(listed).filter(is_early);
        let price = row.get(self.put_price).optional(Cell::price_or_zero)?.filter(|price| price.0 > 0);
        let price_pct = price.map_or(100.0, |price| price.pct());
        let is_at_fixing = date.or(maturity).as_ref().is_some_and(follows_fixing);
        Ok(Horizon {
            put: date.map(|date| Put { date, price_pct, resets_coupon: true }),
            last_coupon: if is_at_fixing && date.is_some() { fixed_until } else { maturity.or(date) },
            floats: !is_at_fixing && fixed_until.is_some() && fixed_until <= next_coupon,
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

    fn issuer_kind(&self, row: &Row) -> &'static str {
        match row.get(self.security_type).text {
            _ if is_federal(row.get(self.symbol).text, row.get(self.full_name).text) => "sovereign",
            "4" | "C" => "municipal",
            _ => "corporate",
        }
    }

    fn coupon_days(&self, row: &Row) -> Result<Option<u32>, String> {
        match row.get(self.coupon_days).optional(Cell::whole)? {
            None | Some(0) => Ok(None),
            Some(days) if Period::of_days(days).is_some() => Ok(Some(days as u32)),
            Some(_) => Err(row.get(self.coupon_days).problem("is too large")),
        }
    }
}

struct Horizon {
    put: Option<Put>,
    /// The date that the regular coupons lead to.
    last_coupon: Option<NaiveDate>,
    /// Only the current coupon is fixed, and no put follows it.
    floats: bool,
}
