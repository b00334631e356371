//! The narrowing of an interval, vendor by vendor (3.3, 4.4).

use std::fmt;

use chrono::NaiveDate;

use super::VendorQuote;
use crate::event::Price;

/// One side of the composite, and the vendor that set it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bound {
    pub(crate) price: Price,
    pub(crate) vendor: u32,
}

/// An absent bid stands for zero, and an absent ask for infinity.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Composite {
    pub(crate) bid: Option<Bound>,
    pub(crate) ask: Option<Bound>,
}

impl Composite {
    pub(crate) fn is_empty(&self) -> bool {
        self.bid.is_none() && self.ask.is_none()
    }

    pub(crate) fn prices(&self) -> [Option<Price>; 2] {
        [self.bid, self.ask].map(|bound| bound.map(|bound| bound.price))
    }

    /// Clause 4.7.
    pub(crate) fn mid(&self) -> Option<Price> {
        Some(Price(self.bid?.price.0.midpoint(self.ask?.price.0)))
    }

    /// The higher bid and the lower ask, which may cross.
    pub(super) fn best_with(self, quote: &VendorQuote) -> Self {
        let bound = |price| Bound { price, vendor: quote.vendor };
        let bid = quote.bid.filter(|&bid| self.bid.is_none_or(|own| bid > own.price));
        let ask = quote.ask.filter(|&ask| self.ask.is_none_or(|own| ask < own.price));
        Self { bid: bid.map(bound).or(self.bid), ask: ask.map(bound).or(self.ask) }
    }

    /// Takes the intersection with a quote that is not crossed, if the two have a price in common.
    pub(super) fn narrow(&mut self, quote: &VendorQuote) -> Verdict {
        let next = self.best_with(quote);
        if next.bid.zip(next.ask).is_some_and(|(bid, ask)| bid.price > ask.price) {
            return Verdict::Disjoint;
        }
        match std::mem::replace(self, next) {
            before if before.is_empty() => Verdict::Starts,
            before if before == next => Verdict::Contains,
            _ => Verdict::Narrows,
        }
    }
}

/// What became of a vendor's quote.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Starts,
    Narrows,
    Contains,
    Disjoint,
    Empty,
    Crossed,
    RussianDomestic,
    NotAdmitted { quoted_days: u32, of_days: u32, needed_days: u32 },
    Stopped { until: NaiveDate },
    Unanswered,
    Excluded,
    FarFromMean,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Starts => f.write_str("starts the chain"),
            Self::Narrows => f.write_str("narrows the quote"),
            Self::Contains => f.write_str("no change: it is no narrower"),
            Self::Disjoint => f.write_str("no change: it does not overlap"),
            Self::Empty => f.write_str("left out: no bid or ask"),
            Self::Crossed => f.write_str("left out: crossed"),
            Self::RussianDomestic => f.write_str("left out: a Russian domestic bond (2.2)"),
            Self::NotAdmitted { quoted_days, of_days, needed_days } => {
                write!(
                    f,
                    "left out: quoted on {quoted_days} of {of_days} days and needs {needed_days} (2.4.1)"
                )
            }
            Self::Stopped { until } => write!(f, "left out: on the stop list until {until} (4.5.1)"),
            Self::Unanswered => f.write_str("left out: excluded after an unanswered notice (4.5.1.1)"),
            Self::Excluded => f.write_str("left out: excluded by decision (2.5)"),
            Self::FarFromMean => f.write_str("left out: far from the mean with no exchange quote (4.6)"),
        }
    }
}

/// One vendor's turn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub(crate) quote: VendorQuote,
    pub(crate) verdict: Verdict,
    /// The further side's distance from its mean, if that raises an alert (4.5).
    pub(crate) alert_pct: Option<f64>,
    pub(crate) after: Composite,
}
