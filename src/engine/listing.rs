//! What a day needs of a bond's terms, whether or not the bond has an event.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};

use super::{BondResult, Depth, Settings};
use crate::bond::{Bond, BondKind, Unpriced};
use crate::liquidity::{Face, Scores, Total, Turnover};

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Listing {
    pub(super) symbol: String,
    name: Option<String>,
    pub(super) face: Option<Face>,
    unpriced: Option<Unpriced>,
    /// Its yield is nominal, and in the curve's currency.
    pub(super) is_comparable: bool,
}

impl Listing {
    pub(super) fn new(
        settings: &Settings,
        symbol: &str,
        terms: Option<&Bond>,
        settlement: NaiveDate,
    ) -> Self {
        let face = |bond: &Bond| {
            Some(Face { amount: bond.face_on(settlement), currency: bond.currency.parse().ok()? })
        };
        Self {
            is_comparable: terms
                .is_some_and(|bond| bond.currency == settings.base.currency && bond.kind != BondKind::Linker),
            symbol: symbol.to_owned(),
            name: terms.and_then(|bond| bond.name.clone()),
            face: terms.and_then(face),
            unpriced: terms.and_then(|bond| bond.check_priced(settlement).err()),
        }
    }

    /// The bond's day with this turnover and an empty book, still without its scores.
    pub(super) fn result(&self, turnover: &Turnover, settings: &Settings, date: NaiveDate) -> BondResult {
        let Total { shown, in_home, unrated } = turnover.total(|currency| settings.fx.on(date, currency));
        let no_l_reason = match self.face {
            None => Some("no terms were given".to_owned()),
            Some(_) => self.unpriced.map(|unpriced| unpriced.to_string()),
        };
        BondResult {
            symbol: self.symbol.clone(),
            l_max: None,
            l_max_time: None,
            turnover: shown.map(|(amount, _)| amount),
            turnover_currency: shown.map(|(_, currency)| currency),
            scores: Scores::default(),
            name: self.name.clone(),
            trades: turnover.trades(),
            turnover_in_home: in_home,
            unrated,
            depth: if no_l_reason.is_none() { Depth::Empty } else { Depth::Unknown },
            is_silent: false,
            is_max_in_doubt: false,
            is_max_crossed: false,
            no_l_reason,
            mark: None,
            trade_summary: None,
        }
    }

    pub(super) fn silent_result(&self, settings: &Settings, date: NaiveDate) -> BondResult {
        let nothing = Turnover::new(self.face, settings.market.currency);
        BondResult { is_silent: true, ..self.result(&nothing, settings, date) }
    }
}
