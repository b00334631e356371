//! Money traded in a day.

use serde::{Deserialize, Serialize};

use crate::event::{Money, Price, Qty, TradeId};

/// Sums are whole numbers, so that no trade is rounded away.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Turnover {
    /// Price times size, of the trades whose value the feed does not give.
    price_units: u128,
    /// The value of the others.
    hundredths: u128,
    trades: u64,
    last_id: Option<TradeId>,
}

impl Turnover {
    /// Counts a trade. False if this is the other side of the one just counted.
    #[inline]
    pub(crate) fn record(
        &mut self,
        id: Option<TradeId>,
        price: Price,
        qty: Qty,
        value: Option<Money>,
    ) -> bool {
        if id.is_some() && std::mem::replace(&mut self.last_id, id) == id {
            return false;
        }
        match value {
            Some(value) => self.hundredths += u128::from(value.0.get()),
            None => {
                let units = u128::from(price.0.unsigned_abs()) * u128::from(qty.0);
                self.price_units = self.price_units.saturating_add(units);
            }
        }
        self.trades += 1;
        true
    }

    pub(crate) fn trades(&self) -> u64 {
        self.trades
    }

    /// The total, rounded to hundredths so that equal turnovers tie.
    pub(crate) fn amount(&self, face: f64) -> f64 {
        let hundredths =
            self.price_units as f64 / Price::UNITS_PER_PCT as f64 * face + self.hundredths as f64;
        hundredths.round() / 100.0
    }
}
