//! The board takes over from a broker within a day. Its totals hold the trades that the broker gave.

use std::collections::BTreeMap;
use std::path::Path;

use chrono::NaiveDate;

use crate::error::Result;
use crate::event::{Mode, Money, Qty, Traded, Zone};
use crate::feed::{Batch, Note};
use crate::source::{BrokerUrl, Journalled, fold_journal};

const WARNING: &str = "the board took over from a broker, whose volume was taken off its totals, \
    so turnover is approximate";

#[derive(Default)]
pub(super) struct Handover {
    /// The volume that a broker has counted and the board has yet to show, by symbol and date.
    counted: BTreeMap<(String, NaiveDate), u64>,
    /// By the board's numbers.
    symbols: Vec<String>,
    is_said: bool,
}

impl Handover {
    /// Takes a broker's trades since the last event of `board`. It blocks.
    pub(super) fn read(state: &Path, board: &str, zone: Zone) -> Result<Self> {
        fold_journal(state, Self::default, |this, Journalled { source, symbol, event }| {
            let source = source.to_str().unwrap_or_default();
            if source == board {
                this.counted.clear();
            } else if let Some(trade) = event.action.traded().filter(|_| BrokerUrl::is_meant_by(source)) {
                let counted = this.counted.entry((symbol.to_owned(), zone.date(event.time))).or_default();
                *counted = counted.saturating_add(trade.qty.0);
            }
        })
    }

    /// Takes what the broker counted off the board's trades. It must see each batch, for its symbols.
    pub(super) fn deduct(&mut self, batch: &mut Batch, zone: Zone) {
        self.symbols.extend(batch.symbols().map(str::to_owned));
        let mut has_deducted = false;
        for event in &mut batch.events {
            let Some(trade) = event.action.traded() else { continue };
            let key = (self.symbols[event.instrument.index()].clone(), zone.date(event.time));
            let Some(counted) = self.counted.get_mut(&key).filter(|counted| **counted > 0) else { continue };
            event.action = less(trade, *counted).action();
            *counted = counted.saturating_sub(trade.qty.0);
            has_deducted = true;
        }
        if has_deducted && !std::mem::replace(&mut self.is_said, true) {
            batch.notes.push((batch.events.len(), Note::Warning(WARNING.to_owned())));
        }
    }
}

/// What is left of a trade at its average price. With nothing left, it counts for nothing.
fn less(trade: Traded, volume: u64) -> Traded {
    let Some(left) = trade.qty.0.checked_sub(volume).filter(|&left| left > 0) else {
        return Traded { mode: Mode::Other, ..trade };
    };
    let share = left as f64 / trade.qty.0 as f64;
    let value = trade.value.and_then(|value| Money::from_amount(value.amount() * share));
    Traded { qty: Qty(left), value, ..trade }
}
