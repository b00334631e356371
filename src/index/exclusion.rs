//! Why a bond is not on an index's list, and the rules that both families share.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use chrono::{Datelike, Months, NaiveDate};

use super::{Issue, Rating, Row};
use crate::bond::{Bond, BondKind, Standing, Status, Unpriced};

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Exclusion {
    #[error("not yet placed")]
    NotPlaced,
    #[error("its first row holds from after the index day before the review")]
    TooNew,
    #[error("redeemed")]
    Redeemed,
    #[error("country not covered")]
    Country,
    #[error("currency not covered")]
    Currency,
    #[error("in another currency than the list")]
    OtherCurrency,
    #[error("no issuer_kind")]
    NoIssuer,
    #[error("seniority not covered")]
    Seniority,
    #[error("structure not covered")]
    Structure,
    #[error("not issued by the government")]
    NotSovereign,
    #[error("issued by the government")]
    Sovereign,
    #[error("a special security")]
    Special,
    #[error("floating rate")]
    Floater,
    #[error("indexed to inflation")]
    Linker,
    #[error("maturity is under {0} months away")]
    Maturity(u16),
    #[error("fewer than {0} coupons left")]
    Coupons(usize),
    #[error(transparent)]
    Unpriced(#[from] Unpriced),
    #[error("it amortises; give its repayments in a schedule")]
    NoRepayments,
    #[error("floating rate; give its running coupon in a schedule")]
    NoRunningCoupon,
    #[error("its known payments end before the next review")]
    EndsThisMonth,
    #[error("no amount outstanding")]
    NoOutstanding,
    #[error("amount outstanding is under {0}")]
    Size(f64),
    #[error("quoted on {quoted_days} of {trading_days} trading days")]
    SeldomQuoted { quoted_days: u32, trading_days: u32 },
    #[error("no price")]
    NoPrice,
    #[error("no rating")]
    Unrated,
    #[error("rating {0} is below {1}")]
    RatedBelow(Rating, Rating),
    #[error("rating {0} is investment grade")]
    InvestmentGrade(Rating),
    #[error("no qualifying trade in the month")]
    NotTraded,
    #[error("ranks {rank} by volume and the list holds {places}")]
    Rank { rank: usize, places: usize },
}

pub(super) fn require(holds: bool, otherwise: Exclusion) -> Result<(), Exclusion> {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub(super) fn same_month(a: NaiveDate, b: NaiveDate) -> bool {
    (a.year(), a.month()) == (b.year(), b.month())
}

/// When a list is drawn up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Review {
    /// The list's first day.
    pub(super) date: NaiveDate,
    /// The day whose rows it reads: the index day before, or the base day itself.
    pub(super) as_of: NaiveDate,
}

/// Ours: a list holds one currency, as nothing converts between them. It is the first of `preferred`
/// that any bond has, or else the commonest.
pub(super) fn one_currency<'a>(
    preferred: &[impl AsRef<str>],
    currencies: impl Iterator<Item = &'a str>,
) -> Option<&'a str> {
    let mut counts = BTreeMap::<_, usize>::new();
    currencies.for_each(|code| *counts.entry(code).or_default() += 1);
    let rank = |code| preferred.iter().position(|own| own.as_ref().eq_ignore_ascii_case(code));
    let best =
        counts.into_iter().min_by_key(|&(code, count)| (rank(code).unwrap_or(usize::MAX), Reverse(count)));
    best.map(|(code, _)| code)
}

/// Keeps the candidates of one currency. Each comes with its own.
pub(super) fn in_one_currency<T>(
    preferred: &[impl AsRef<str>],
    candidates: Vec<Result<(&str, T), Exclusion>>,
) -> Vec<Result<T, Exclusion>> {
    let currency = one_currency(preferred, candidates.iter().flatten().map(|&(code, _)| code));
    let keep = |(code, value)| require(Some(code) == currency, Exclusion::OtherCurrency).map(|()| value);
    candidates.into_iter().map(|candidate| candidate.and_then(keep)).collect()
}

impl Row<'_> {
    pub(super) fn is_sovereign(&self) -> Result<bool, Exclusion> {
        match self.terms.issuer_kind {
            Some(_) => Ok(self.terms.is_sovereign()),
            None => require(!self.profile.has_issuer_column, Exclusion::NoIssuer).map(|()| true),
        }
    }
}

impl Issue {
    pub(super) fn reviewed(&self, review: Review) -> Result<Row<'_>, Exclusion> {
        self.row(review.as_of).ok_or(Exclusion::TooNew)
    }

    /// Passes a bond that is in issue, is far enough from maturity, and can be valued until the month
    /// ends. Gives the number of its coupons that are known to be left.
    pub(super) fn holdable(&self, review: Review, min_months: u16) -> Result<usize, Exclusion> {
        let (row, date) = (self.reviewed(review)?.terms, review.date);
        require(row.placement.is_none_or(|placement| placement <= date), Exclusion::NotPlaced)?;
        let earliest = date.checked_add_months(Months::new(min_months.into())).unwrap_or(NaiveDate::MAX);
        require(row.maturity.is_none_or(|end| end >= earliest), Exclusion::Maturity(min_months))?;
        let has_ended = matches!(self.terms.standing(review.as_of), Standing::Repaid | Standing::BoughtBack);
        require(!has_ended, Exclusion::Redeemed)?;
        let coupons_left = coupons_left(row, date)?;
        require(row.outstanding.is_some_and(|amount| amount > 0.0), Exclusion::NoOutstanding)?;
        Ok(coupons_left)
    }
}

/// Of what one row promises, whatever becomes of the bond. A return needs only the running coupon,
/// so a bond with no yield passes if its schedule gives that.
fn coupons_left(row: &Bond, date: NaiveDate) -> Result<usize, Exclusion> {
    if let Some(doubt @ (Unpriced::Disagrees | Unpriced::CutSchedule)) = row.doubt {
        return Err(doubt.into());
    }
    let promised = Bond { status: Status::Active, called: None, later: Default::default(), ..row.clone() };
    let has_running = row.known_coupons.iter().any(|coupon| coupon.start <= date && date < coupon.end);
    match promised.schedule(date) {
        Ok(schedule) => {
            require(!same_month(schedule.redemption(), date), Exclusion::EndsThisMonth)?;
            Ok(schedule.coupons_left(date))
        }
        Err(Unpriced::UnknownAmortisation) => Err(Exclusion::NoRepayments),
        Err(Unpriced::UnknownCoupons | Unpriced::NoMaturity)
            if has_running || row.status == Status::Defaulted =>
        {
            let month_end = date.with_day(date.num_days_in_month().into()).unwrap_or(date);
            let is_valued = row.status == Status::Defaulted || promised.accrued_on(month_end).is_ok();
            require(is_valued, Exclusion::EndsThisMonth)?;
            Ok(row.known_coupons.iter().filter(|coupon| date < coupon.end).count())
        }
        Err(_) if row.kind == BondKind::Floater => Err(Exclusion::NoRunningCoupon),
        Err(why) => Err(why.into()),
    }
}
