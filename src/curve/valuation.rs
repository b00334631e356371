//! An issue of the calculation base, valued on a curve as the exchange publishes it (6.2).

use chrono::NaiveDate;

use serde::{Deserialize, Serialize};

use super::{Curve, IssueState};
use crate::bond::{Bond, CashFlows};
use crate::event::{Price, Timestamp};

/// An issue's row in `zcyc.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct IssueValue {
    pub(crate) symbol: String,
    pub(crate) name: Option<String>,
    pub(crate) benchmark: bool,
    pub(crate) maturity: Option<NaiveDate>,
    pub(crate) updated: Option<Timestamp>,
    pub(crate) bid: Option<Quote>,
    pub(crate) ask: Option<Quote>,
    pub(crate) last_trade: Option<Quote>,
    /// The dirty value on the curve at the trade date: `clcprice`.
    pub(crate) model_dirty_pct: f64,
    /// Its yield at the trade date: `clcyield`.
    pub(crate) model_yield_pct: f64,
    pub(crate) correction_pct: f64,
    /// The dirty value at the corrected yield, less accrued interest at settlement: `crtprice`.
    pub(crate) corrected_clean_pct: f64,
    pub(crate) corrected_duration_years: f64,
}

/// A market price, with its yield and duration at settlement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Quote {
    pub(crate) price: Price,
    pub(crate) yield_pct: f64,
    pub(crate) duration_years: f64,
}

impl Quote {
    pub(crate) fn new(price: Price, at_settlement: &CashFlows) -> Option<Self> {
        let yield_pct = at_settlement.yield_pct(price.pct())?;
        Some(Self { price, yield_pct, duration_years: at_settlement.duration_years(yield_pct) })
    }
}

impl IssueValue {
    /// The row without market prices. `None` if the bond has no yield on these dates.
    pub(crate) fn new(
        curve: &Curve,
        bond: &Bond,
        state: IssueState,
        date: NaiveDate,
        settlement: NaiveDate,
    ) -> Option<Self> {
        let flows = bond.cash_flows(date).ok()?;
        let model_dirty_pct = curve.value_pct(&flows);
        let model_yield_pct = flows.yield_of_dirty_pct(model_dirty_pct)?;
        let correction_pct = state.correction_pct.unwrap_or(0.0);
        let corrected_yield_pct = model_yield_pct + correction_pct;
        Some(Self {
            symbol: bond.symbol.clone(),
            name: bond.name.clone(),
            benchmark: state.benchmark,
            maturity: bond.maturity,
            updated: None,
            bid: None,
            ask: None,
            last_trade: None,
            model_dirty_pct,
            model_yield_pct,
            correction_pct,
            corrected_clean_pct: flows.dirty_pct(corrected_yield_pct)
                - bond.cash_flows(settlement).ok()?.accrued_pct(),
            corrected_duration_years: flows.duration_years(corrected_yield_pct),
        })
    }

    pub(crate) fn corrected_yield_pct(&self) -> f64 {
        self.model_yield_pct + self.correction_pct
    }
}
