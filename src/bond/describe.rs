//! Terms given by a program or a feed, held to the limits of the bonds table.

use chrono::{Datelike, NaiveDate};

use super::{Bond, DayCount, Period};
use crate::error::{Error, Result};

impl Bond {
    /// A bond that repays `face` in `currency`, an ISO code, at maturity. It pays no coupon until
    /// it is given one, and counts days as [`DayCount::Act365`].
    ///
    /// ```
    #[doc = include_str!("../../examples/bond.rs")]
    /// ```
    ///
    /// # Errors
    ///
    /// This and the `with_…` methods refuse what a bonds table would, and name the term.
    pub fn new(symbol: &str, currency: &str, face: f64, maturity: NaiveDate) -> Result<Self> {
        let is_damage = |c: char| c.is_control() || matches!(c, '"' | char::REPLACEMENT_CHARACTER);
        if !(1..=128).contains(&symbol.len()) || symbol != symbol.trim() || symbol.contains(is_damage) {
            return Err(Error::new(format!("{symbol:?} is not a readable symbol")));
        }
        let currency = match currency.to_ascii_uppercase() {
            code if code == "SUR" || code == "RUR" => "RUB".to_owned(),
            code => code,
        };
        let is_code = currency.len() == 3 && currency.bytes().all(|byte| byte.is_ascii_uppercase());
        let plain =
            Self { period: None, country: None, issuer_kind: None, ..Self::ofz(symbol, 0.0, maturity) };
        Self { currency, face, ..plain }
            .require(is_code, "currency is not a three-letter code")?
            .require(face > 0.0 && face.is_finite(), "face is not an amount above zero")?
            .require((1900..=2200).contains(&maturity.year()), "maturity is not in the years 1900 to 2200")
    }

    /// Sets a fixed coupon of `coupon_pct` a year, paid 1, 2, 3, 4, 6 or 12 times a year. Its dates
    /// are counted back from maturity.
    pub fn with_coupon(self, coupon_pct: f64, frequency: u32) -> Result<Self> {
        self.with_coupon_period(
            coupon_pct,
            Period::of_frequency(frequency.into()),
            "frequency is not 1, 2, 3, 4, 6 or 12",
        )
    }

    /// The same, paid every `period_days` days and rounded to hundredths, as is the rule in Russia.
    pub fn with_coupon_in_days(self, coupon_pct: f64, period_days: u32) -> Result<Self> {
        self.with_coupon_period(
            coupon_pct,
            Period::of_days(period_days.into()),
            "period_days is not from 1 to 36600",
        )
    }

    /// Sets how interest accrues.
    #[must_use]
    pub fn with_day_count(self, day_count: DayCount) -> Self {
        self.with_rows(|row| Self { day_count, ..row })
    }

    /// Sets the kind of issuer, in any letter case: `sovereign` or `government`, `corporate` and so
    /// on. A bond without one counts as the government's, and so may enter the curve.
    pub fn with_issuer_kind(self, kind: &str) -> Result<Self> {
        self.with_rows(|row| Self { issuer_kind: Some(kind.to_lowercase()), ..row })
            .require(is_label(kind), "issuer_kind is not a word in Latin letters")
    }

    /// Sets the issuer's country, such as `TR`, in any letter case.
    pub fn with_country(self, country: &str) -> Result<Self> {
        self.with_rows(|row| Self { country: Some(country.to_uppercase()), ..row })
            .require(is_label(country), "country is not a word in Latin letters")
    }

    /// Sets the par amount in issue, in the bond's currency.
    pub fn with_outstanding(self, amount: f64) -> Result<Self> {
        self.with_rows(|row| Self { outstanding: Some(amount), ..row })
            .require(amount >= 0.0 && amount.is_finite(), "outstanding is not an amount of zero or more")
    }

    fn with_coupon_period(self, coupon_pct: f64, period: Option<Period>, problem: &str) -> Result<Self> {
        // Published coupons would win over the new rule.
        self.with_rows(|row| Self { coupon_pct: Some(coupon_pct), period, known_coupons: Vec::new(), ..row })
            .require(period.is_some(), problem)?
            .require((0.0..=1000.0).contains(&coupon_pct), "coupon_pct is not from 0 to 1000")
    }

    /// Changes every row of terms that have a history.
    fn with_rows(mut self, change: impl Fn(Self) -> Self) -> Self {
        let later =
            std::mem::take(&mut self.later).into_iter().map(|(from, row)| (from, change(row))).collect();
        Self { later, ..change(self) }
    }

    /// Whether terms that came in a feed keep the limits that those of a file do.
    pub(crate) fn is_possible(&self) -> bool {
        let are_dated = self.later.iter().all(|(from, row)| from == row.valid_from && row.later.is_empty());
        are_dated
            && self.rows().map(|row| row.valid_from).is_sorted_by(|a, b| a < b)
            && self.rows().all(|row| row.symbol == self.symbol && row.is_possible_row())
    }

    fn is_possible_row(&self) -> bool {
        let (coupons, repayments) = (&self.known_coupons, &self.repayments);
        let puts = || self.put.iter().chain(&self.puts);
        let mut dates = (coupons.iter().map(|coupon| coupon.end))
            .chain(repayments.iter().map(|part| part.date))
            .chain(puts().map(|put| put.date))
            .chain([self.maturity, self.placement, self.called.map(|call| call.date)].into_iter().flatten());
        let mut positive = (repayments.iter().map(|part| part.amount))
            .chain(puts().map(|put| put.price_pct))
            .chain(self.called.map(|call| call.amount))
            .chain([self.face]);
        let mut rates = coupons.iter().filter_map(|coupon| coupon.rate_pct).chain(self.coupon_pct);
        dates.all(|date| (1900..=2200).contains(&date.year()))
            && positive.all(|amount| amount > 0.0)
            && coupons.iter().all(|coupon| coupon.amount >= 0.0 && coupon.start <= coupon.end)
            && rates.all(|rate| (0.0..=1000.0).contains(&rate))
            && self.lot_size != Some(0)
            && matches!(self.period, None | Some(Period::Days(1..=36_600) | Period::Months(1..=12)))
    }

    fn require(self, holds: bool, problem: &str) -> Result<Self> {
        if holds { Ok(self) } else { Err(Error::new(format!("{}: {problem}", self.symbol))) }
    }
}

/// A word that is compared with others, so that a stray mark in it would change results unseen.
pub(crate) fn is_label(text: &str) -> bool {
    let is_plain = text.chars().all(|c| c.is_ascii_alphabetic() || matches!(c, ' ' | '_' | '-'));
    is_plain && !text.is_empty() && text == text.trim()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;

    const MATURITY: NaiveDate = NaiveDate::from_ymd_opt(2030, 1, 15).unwrap();

    #[test]
    #[cfg(feature = "files")]
    fn made_up_bonds_equal_their_rows_of_a_table() -> Result<()> {
        let file = tempfile::NamedTempFile::new()?;
        let table = "symbol,currency,face,coupon_pct,frequency,period_days,day_count,maturity,outstanding,country,issuer_kind\n\
                     A,usd,1000,11.875,2,,30/360,2030-01-15,1500000000,tr,Sovereign\n\
                     B,SUR,500,14,,91,,2030-01-15,,,corporate\n\
                     C,EUR,100,0,,,,2030-01-15,,,\n";
        std::fs::write(&file, table)?;
        let a = Bond::new("A", "usd", 1000.0, MATURITY)?
            .with_coupon(11.875, 2)?
            .with_day_count(DayCount::Thirty360);
        let a = a.with_outstanding(1.5e9)?.with_country("tr")?.with_issuer_kind("Sovereign")?;
        let b = Bond::new("B", "SUR", 500.0, MATURITY)?
            .with_coupon_in_days(14.0, 91)?
            .with_issuer_kind("corporate")?;
        assert_eq!(crate::read_bonds(&file)?, [a, b, Bond::new("C", "EUR", 100.0, MATURITY)?]);
        Ok(())
    }

    #[test]
    fn impossible_terms_are_refused_by_name() {
        let bond = || Bond::new("X", "USD", 100.0, MATURITY).unwrap();
        for (result, term) in [
            (Bond::new("", "USD", 100.0, MATURITY), "symbol"),
            (Bond::new("X ", "USD", 100.0, MATURITY), "symbol"),
            (Bond::new("X", "US$", 100.0, MATURITY), "X: currency"),
            (Bond::new("X", "USD", 0.0, MATURITY), "X: face"),
            (Bond::new("X", "USD", f64::INFINITY, MATURITY), "X: face"),
            (Bond::new("X", "USD", 100.0, NaiveDate::MAX), "X: maturity"),
            (bond().with_coupon(-1.0, 2), "X: coupon_pct"),
            (bond().with_coupon(f64::NAN, 2), "X: coupon_pct"),
            (bond().with_coupon(5.0, 0), "X: frequency"),
            (bond().with_coupon(5.0, 5), "X: frequency"),
            (bond().with_coupon_in_days(5.0, 0), "X: period_days"),
            (bond().with_outstanding(-1.0), "X: outstanding"),
            (bond().with_country(""), "X: country"),
            (bond().with_issuer_kind("sovereign?"), "X: issuer_kind"),
        ] {
            let error = result.unwrap_err();
            assert!(error.kind() == ErrorKind::Input && error.to_string().contains(term), "{term}: {error}");
        }
    }
}
