//! What a bond promises to pay.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{Call, Coupon, Dated, DayCount, Period, Repayment};

/// A bond's terms. Make them with [`Bond::ofz`] or [`Bond::new`], or read them with `read_bonds`.
///
/// Terms that were read may change with time. Each day then uses those that were known on it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bond {
    pub(crate) symbol: String,
    pub(crate) name: Option<String>,
    /// The ISO code of the face's currency.
    pub(crate) currency: String,
    /// The face of one bond as its row states it. `face_on` gives that of a day.
    pub(crate) face: f64,
    pub(crate) kind: BondKind,
    /// The annual rate of the coupons that `known_coupons` does not cover.
    pub(crate) coupon_pct: Option<f64>,
    /// The length of the coupon periods, which are counted back from redemption.
    pub(crate) period: Option<Period>,
    pub(crate) day_count: DayCount,
    pub(crate) maturity: Option<NaiveDate>,
    /// Successive published coupons. They win over the rule above.
    pub(crate) known_coupons: Vec<Coupon>,
    pub(crate) put: Option<Put>,
    /// The par amount in issue.
    pub(crate) outstanding: Option<f64>,
    pub(crate) country: Option<String>,
    /// In lower case: `sovereign`, `corporate` and so on.
    pub(crate) issuer_kind: Option<String>,
    /// Every repayment of a face that amortises, in order. Empty if there is one, or they are unknown.
    #[serde(default)]
    pub(crate) repayments: Vec<Repayment>,
    /// The buyer pays no accrued interest, as with most structured notes.
    #[serde(default)]
    pub(crate) trades_flat: bool,
    /// Why these terms must not be used for a yield, though one could be had from them.
    #[serde(default)]
    pub(crate) doubt: Option<Unpriced>,
    #[serde(default, skip_serializing_if = "Status::is_active")]
    pub(crate) status: Status,
    /// Interest never runs before it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) placement: Option<NaiveDate>,
    /// The bonds in one lot of the exchange, where that is more than one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) lot_size: Option<u64>,
    /// Every put of a schedule, in order. On each day one of them becomes `put`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) puts: Vec<Put>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) called: Option<Call>,
    /// The day of the exchange's row, if its face or coupon may be other on other days.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) stated_on: Option<NaiveDate>,
    /// The day from which this row holds. `None` is from the start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) valid_from: Option<NaiveDate>,
    /// The rows that follow this one. Each is whole, and has no later rows of its own.
    #[serde(default, skip_serializing_if = "Dated::is_empty")]
    pub(crate) later: Dated<Bond>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    #[default]
    Active,
    /// It pays nothing, trades flat and has no yield.
    Defaulted,
    Redeemed,
}

impl Status {
    fn is_active(&self) -> bool {
        *self == Self::Active
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum BondKind {
    Fixed,
    Floater,
    /// Its face follows inflation, so its yield is a real one.
    Linker,
    Amortising,
}

/// The holder's next right to sell the bond back.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Put {
    pub(crate) date: NaiveDate,
    pub(crate) price_pct: f64,
    /// The issuer sets a new coupon then, so yields run to the put.
    pub(crate) resets_coupon: bool,
}

/// Why a bond has no yield.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Unpriced {
    /// The coupon floats, or its rate or dates are not given.
    #[error("future coupons are unknown")]
    UnknownCoupons,
    /// The face is repaid in parts, on dates that are not given.
    #[error("the amortisation schedule is unknown")]
    UnknownAmortisation,
    /// The bond is perpetual, or its maturity is not given.
    #[error("no maturity date")]
    NoMaturity,
    /// Nothing is left to pay.
    #[error("redeemed by the settlement date")]
    Redeemed,
    /// Pages of the bond's schedule are missing.
    #[error("the schedule is cut off by paging")]
    CutSchedule,
    /// The terms come without a schedule, and without a yield to test them on.
    #[error("there is no schedule and no exchange yield to confirm the terms")]
    Unconfirmed,
    /// The terms give another yield than the exchange publishes, so some of them are wrong.
    #[error("our yield disagrees with the exchange's")]
    Disagrees,
    /// The issuer has stopped paying.
    #[error("in default")]
    Defaulted,
    /// The date is before the bond's placement, or before the first date of its terms.
    #[error("not yet placed")]
    NotPlaced,
}

impl Bond {
    pub(crate) const OFZ_PERIOD: Period = Period::Days(182);

    /// A fixed-coupon OFZ: 1,000 roubles of face, and a coupon every 182 days back from maturity.
    pub fn ofz(symbol: &str, coupon_pct: f64, maturity: NaiveDate) -> Self {
        Self {
            symbol: symbol.to_owned(),
            name: None,
            currency: "RUB".to_owned(),
            face: 1000.0,
            kind: BondKind::Fixed,
            coupon_pct: Some(coupon_pct),
            period: Some(Self::OFZ_PERIOD),
            day_count: DayCount::Act365,
            maturity: Some(maturity),
            known_coupons: Vec::new(),
            put: None,
            outstanding: None,
            country: Some("RU".to_owned()),
            issuer_kind: Some("sovereign".to_owned()),
            repayments: Vec::new(),
            trades_flat: false,
            doubt: None,
            status: Status::Active,
            placement: None,
            lot_size: None,
            puts: Vec::new(),
            called: None,
            stated_on: None,
            valid_from: None,
            later: Dated::default(),
        }
    }

    /// The symbol that events name it by.
    pub fn symbol(&self) -> &str {
        &self.symbol
    }

    /// A bond whose issuer is not given counts as the government's.
    pub(crate) fn is_sovereign(&self) -> bool {
        self.issuer_kind.as_deref().is_none_or(|kind| matches!(kind, "sovereign" | "government"))
    }
}
