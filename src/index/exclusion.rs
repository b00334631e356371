//! Why a bond is not on an index's list, and the rules that both families share.

use chrono::{Datelike, Months, NaiveDate};

use super::{Issue, Rating};
use crate::bond::{Schedule, Unpriced};

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Exclusion {
    #[error("not yet placed")]
    NotPlaced,
    #[error("country not covered")]
    Country,
    #[error("currency not covered")]
    Currency,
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

impl Issue {
    /// The schedule of a bond that is in issue on `date`, is far enough from maturity, and can be
    /// valued until the month ends.
    pub(super) fn holdable(&self, date: NaiveDate, min_months: u16) -> Result<Schedule<'_>, Exclusion> {
        require(self.profile.placement.is_none_or(|placement| placement <= date), Exclusion::NotPlaced)?;
        let earliest = date.checked_add_months(Months::new(min_months.into())).unwrap_or(NaiveDate::MAX);
        require(self.terms.maturity.is_none_or(|end| end >= earliest), Exclusion::Maturity(min_months))?;
        let schedule = self.terms.schedule(date)?;
        require(!same_month(schedule.redemption(), date), Exclusion::EndsThisMonth)?;
        require(self.terms.outstanding.is_some_and(|amount| amount > 0.0), Exclusion::NoOutstanding)?;
        Ok(schedule)
    }
}
