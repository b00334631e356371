//! The indices' static parameters. `config/indices.toml` explains each key.

use std::num::NonZeroUsize;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Rating, Seniority, Structure};
use crate::bond::Calendar;
use crate::number::{NonNegative, Positive};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct IndexSettings {
    pub(crate) cbonds: CbondsSettings,
    pub(crate) ccil: CcilSettings,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CbondsSettings {
    pub(crate) enabled: bool,
    pub(super) base_value: Positive,
    pub(crate) base_date: Option<NaiveDate>,
    pub(super) currencies: Allowed,
    pub(super) countries: Allowed,
    pub(super) seniorities: Vec<Seniority>,
    pub(super) structures: Vec<Structure>,
    pub(super) min_maturity_months: u16,
    #[serde(rename = "max_unquoted_share")]
    pub(super) max_share_without_quote: NonNegative,
    pub(super) agencies: NonZeroUsize,
    pub(super) lowest_investment_grade: Rating,
    pub(super) lowest_rating: Rating,
    pub(super) min_outstanding: MinOutstanding,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MinOutstanding {
    pub(super) sovereign: Amount,
    pub(super) ig: Amount,
    pub(super) nig: Amount,
    pub(super) corporate: Amount,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct CcilSettings {
    pub(crate) enabled: bool,
    pub(super) base_value: Positive,
    pub(crate) base_date: Option<NaiveDate>,
    pub(super) broad_bonds: NonZeroUsize,
    pub(super) liquid_bonds: NonZeroUsize,
    pub(super) countries: Allowed,
    pub(super) min_maturity_months: u16,
    pub(super) min_coupons_left: usize,
    pub(crate) min_trade_face: Amount,
    pub(super) model_min_bonds: NonZeroUsize,
    pub(super) calendar: Calendar,
}

/// A sum of money, which may be larger than any other setting.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub(crate) struct Amount(pub(crate) f64);

impl TryFrom<f64> for Amount {
    type Error = String;

    fn try_from(amount: f64) -> Result<Self, String> {
        (amount >= 0.0).then_some(Self(amount)).ok_or(format!("{amount} is not an amount of 0 or more"))
    }
}

/// Codes in any letter case. An empty list allows all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Allowed(pub(super) Vec<String>);

impl Allowed {
    pub(super) fn has(&self, code: &str) -> bool {
        self.0.is_empty() || self.0.iter().any(|allowed| allowed.eq_ignore_ascii_case(code))
    }
}
