//! Prices, sizes and ids.

use std::fmt;
use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

/// A clean price in percent of face, as a whole number of billionths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Price(pub i64);

impl Price {
    pub(crate) const UNITS_PER_PCT: i64 = 1_000_000_000;

    /// The nearest price to `pct` percent of face.
    pub fn from_pct(pct: f64) -> Self {
        Self((pct * Self::UNITS_PER_PCT as f64).round() as i64)
    }

    /// The price in percent of face.
    #[inline]
    pub fn pct(self) -> f64 {
        self.0 as f64 / Self::UNITS_PER_PCT as f64
    }
}

/// The exact decimal, with no trailing zeros.
impl fmt::Display for Price {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = Self::UNITS_PER_PCT.unsigned_abs();
        let sign = if self.0 < 0 { "-" } else { "" };
        let (whole, mut fraction) = (self.0.unsigned_abs() / units, self.0.unsigned_abs() % units);
        if fraction == 0 {
            return write!(f, "{sign}{whole}");
        }
        let mut digits = 9;
        while fraction % 10 == 0 {
            fraction /= 10;
            digits -= 1;
        }
        write!(f, "{sign}{whole}.{fraction:0digits$}")
    }
}

/// A size, in bonds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Qty(pub u64);

/// Far above any issue's size, and low enough that a level's total is exact in a float.
pub(crate) const MAX_QTY: u64 = 1_000_000_000_000;

/// An amount of money, in hundredths of the currency's unit. It is never zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Money(pub NonZeroU64);

impl Money {
    /// The nearest amount to `amount` whole units, if that is above zero.
    pub fn from_amount(amount: f64) -> Option<Self> {
        NonZeroU64::new((amount * 100.0).round() as u64).map(Self)
    }

    /// The amount in whole units of the currency.
    pub fn amount(self) -> f64 {
        self.0.get() as f64 / 100.0
    }
}

/// An order's id. It need only be unique among one bond's live orders.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct OrderId(pub u64);

/// A trade's id. Feeds use zero for a trade without one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TradeId(pub NonZeroU64);

/// A bond's dense index: the first one registered is 0, the next 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Instrument(pub(crate) u32);

impl Instrument {
    /// The index, for keeping data by bond in a `Vec`.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A quote vendor. Its name is numbered among the bonds' symbols, so that a feed needs one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Vendor(pub(crate) Instrument);

/// A side of the book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    /// The bids.
    Buy,
    /// The asks.
    Sell,
}

impl Side {
    pub(crate) const BOTH: [Self; 2] = [Self::Buy, Self::Sell];

    #[inline]
    pub(crate) fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }

    /// A number that is larger for the better price on this side.
    #[inline]
    pub(crate) fn rank(self, price: Price) -> i64 {
        price.0 ^ -(self as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_price_prints_as_its_exact_decimal() {
        let printed =
            [54_185_000_000, 100_000_000_000, 1, -500_000_000].map(|units| Price(units).to_string());
        assert_eq!(printed, ["54.185", "100", "0.000000001", "-0.5"]);
    }

    #[test]
    fn a_higher_bid_and_a_lower_ask_rank_higher() {
        assert!(Side::Buy.rank(Price(2)) > Side::Buy.rank(Price(1)));
        assert!(Side::Sell.rank(Price(1)) > Side::Sell.rank(Price(2)));
    }
}
