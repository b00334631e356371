//! Money traded in a day, kept apart by currency.

use serde::{Deserialize, Serialize};

use crate::event::{Currency, Price, TradeId, Traded};

/// What a bond's prices are percentages of.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Face {
    pub(crate) amount: f64,
    pub(crate) currency: Currency,
}

impl Face {
    fn hundredths(self, price_units: u128) -> f64 {
        price_units as f64 / Price::UNITS_PER_PCT as f64 * self.amount
    }
}

/// Sums are whole numbers, so that no trade is rounded away.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Turnover {
    /// `None` for a bond without terms, whose trades are only counted.
    face: Option<Face>,
    home: Currency,
    /// Price times size, of the trades whose value the feed does not give.
    price_units: u128,
    /// The value of the others: in the face's currency, in the home currency, and in any other.
    hundredths: u128,
    home_hundredths: u128,
    other_hundredths: Vec<(Currency, u128)>,
    trades: u64,
    last_id: Option<TradeId>,
}

/// A bond's turnover as it is shown and ranked. Amounts are rounded to hundredths, so that equal
/// turnovers tie.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Total {
    /// In the one currency that the bond traded in, or in the home currency if it traded in several.
    pub(crate) shown: Option<(f64, Currency)>,
    pub(crate) in_home: Option<f64>,
    /// The currencies whose rates `in_home` lacks.
    pub(crate) unrated: Vec<Currency>,
}

impl Turnover {
    pub(crate) fn new(face: Option<Face>, home: Currency) -> Self {
        Self {
            face,
            home,
            price_units: 0,
            hundredths: 0,
            home_hundredths: 0,
            other_hundredths: Vec::new(),
            trades: 0,
            last_id: None,
        }
    }

    /// Counts a trade. False if this is the other side of the one just counted.
    #[inline]
    pub(crate) fn record(&mut self, trade: &Traded) -> bool {
        if trade.id.is_some() && std::mem::replace(&mut self.last_id, trade.id) == trade.id {
            return false;
        }
        let units = u128::from(trade.price.0.unsigned_abs()) * u128::from(trade.qty.0);
        match trade.value {
            Some(value) => self.add_value(value.0.get(), trade.currency, units),
            None => self.price_units = self.price_units.saturating_add(units),
        }
        self.trades += 1;
        true
    }

    fn add_value(&mut self, hundredths: u64, named: Option<Currency>, price_units: u128) {
        let Some(face) = self.face else {
            // Terms may yet come.
            self.price_units = self.price_units.saturating_add(price_units);
            return;
        };
        // Stored events of board snapshots give a foreign bond's value in home money without saying
        // so. Such a value is nowhere near price times size times face.
        let is_near = || (0.5..=2.0).contains(&(hundredths as f64 / face.hundredths(price_units)));
        let currency = named.unwrap_or_else(|| if is_near() { face.currency } else { self.home });
        self.add_money(hundredths.into(), currency, face);
    }

    /// Values the day's prices on another face. Money that the feed gave stays in its currency.
    #[cfg(feature = "files")]
    pub(crate) fn correct(&mut self, face: Option<Face>) {
        let (Some(old), Some(face)) = (std::mem::replace(&mut self.face, face), face) else { return };
        let own = [(old.currency, self.hundredths), (self.home, self.home_hundredths)];
        (self.hundredths, self.home_hundredths) = (0, 0);
        for (currency, hundredths) in own.into_iter().chain(std::mem::take(&mut self.other_hundredths)) {
            self.add_money(hundredths, currency, face);
        }
    }

    fn add_money(&mut self, hundredths: u128, currency: Currency, face: Face) {
        if currency == face.currency {
            self.hundredths += hundredths;
        } else if currency == self.home {
            self.home_hundredths += hundredths;
        } else {
            match self.other_hundredths.binary_search_by_key(&currency, |&(other, _)| other) {
                Ok(at) => self.other_hundredths[at].1 += hundredths,
                Err(at) => self.other_hundredths.insert(at, (currency, hundredths)),
            }
        }
    }

    pub(crate) fn trades(&self) -> u64 {
        self.trades
    }

    /// `rate_of` gives the day's rate of a currency that is not the home one.
    pub(crate) fn total(&self, rate_of: impl Fn(Currency) -> Option<f64>) -> Total {
        let Some(face) = self.face else { return Total::default() };
        let own = (face.currency, (face.hundredths(self.price_units) + self.hundredths as f64).round());
        let others =
            [(self.home, self.home_hundredths)].into_iter().chain(self.other_hundredths.iter().copied());
        let sums = [own].into_iter().chain(others.map(|(currency, sum)| (currency, sum as f64)));
        let sums = Vec::from_iter(sums.filter(|&(_, hundredths)| hundredths > 0.0));
        let (mut home_hundredths, mut unrated) = (0.0, Vec::new());
        for &(currency, hundredths) in &sums {
            match if currency == self.home { Some(1.0) } else { rate_of(currency) } {
                Some(rate) => home_hundredths += hundredths * rate,
                None => unrated.push(currency),
            }
        }
        let in_home = unrated.is_empty().then(|| f64::round(home_hundredths) / 100.0);
        let shown = match sums[..] {
            [] => Some((0.0, face.currency)),
            [(currency, hundredths)] => Some((hundredths / 100.0, currency)),
            _ => in_home.map(|amount| (amount, self.home)),
        };
        Total { shown, in_home, unrated }
    }
}
