//! The monthly lists of the Eurobond indices.

use super::exclusion::{Exclusion, Review, require};
use super::settings::CbondsSettings;
use super::{Index, Issue, Rating, Row, Structure};

pub(super) const INDICES: [Index; 4] = [Index::Sovereign, Index::Ig, Index::Nig, Index::Corporate];

impl CbondsSettings {
    /// The rules on a bond's terms that all four indices share.
    pub(super) fn check_terms<'a>(&self, issue: &'a Issue, review: Review) -> Result<Row<'a>, Exclusion> {
        let row @ Row { terms, profile } = issue.reviewed(review)?;
        require(self.countries.has(terms.country.as_deref().unwrap_or_default()), Exclusion::Country)?;
        require(self.seniorities.contains(&profile.seniority), Exclusion::Seniority)?;
        require(self.structures.contains(&profile.structure), Exclusion::Structure)?;
        let is_rated = profile.ratings.iter().any(Option::is_some);
        require(is_rated || profile.structure != Structure::Listed, Exclusion::Unrated)?;
        require(self.currencies.has(&terms.currency), Exclusion::Currency)?;
        issue.holdable(review, self.min_maturity_months).map(|_| row)
    }

    pub(super) fn check_quoting(&self, quoted_days: u32, trading_days: u32) -> Result<(), Exclusion> {
        let days_without_quote = f64::from(trading_days.saturating_sub(quoted_days));
        let is_enough = days_without_quote <= self.max_share_without_quote.get() * f64::from(trading_days);
        require(is_enough, Exclusion::SeldomQuoted { quoted_days, trading_days })
    }

    /// The rules of one index: issuer, rating and size.
    pub(super) fn check_fit(&self, index: Index, row: &Row, par_left: Option<f64>) -> Result<(), Exclusion> {
        if index == Index::Sovereign {
            require(row.is_sovereign()?, Exclusion::NotSovereign)?;
        } else {
            require(!row.is_sovereign()?, Exclusion::Sovereign)?;
            self.check_rating(index, row)?;
        }
        let least = match index {
            Index::Sovereign => self.min_outstanding.sovereign,
            Index::Ig => self.min_outstanding.ig,
            Index::Nig => self.min_outstanding.nig,
            _ => self.min_outstanding.corporate,
        };
        require(par_left >= Some(least.0), Exclusion::Size(least.0))
    }

    fn check_rating(&self, index: Index, row: &Row) -> Result<(), Exclusion> {
        let rating = Rating::agreed(row.profile.ratings, self.agencies.get()).ok_or(Exclusion::Unrated)?;
        let lowest = if index == Index::Ig { self.lowest_investment_grade } else { self.lowest_rating };
        require(rating >= lowest, Exclusion::RatedBelow(rating, lowest))?;
        require(
            index != Index::Nig || rating < self.lowest_investment_grade,
            Exclusion::InvestmentGrade(rating),
        )
    }
}
