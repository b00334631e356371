//! Updates for a program, with the numbers that `--updates` gives them.

use chrono::NaiveDate;

use super::UpdateStream;
use crate::engine::{Engine, Update};

pub(crate) type OnUpdate = Box<dyn FnMut(NumberedUpdate<'_>) + Send>;

/// A change of the curve, of L or of its maximum, with its place in its trading day.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NumberedUpdate<'a> {
    /// The trading day.
    pub date: NaiveDate,
    /// Its number in that day, from 1.
    pub n: u64,
    /// The bond's symbol, unless it is of the curve.
    pub symbol: Option<&'a str>,
    /// What changed.
    pub update: &'a Update,
}

pub(super) struct Listener {
    take: OnUpdate,
    date: NaiveDate,
}

impl Listener {
    pub(super) fn new(take: OnUpdate) -> Self {
        Self { take, date: NaiveDate::MIN }
    }

    /// It must come before each flush of `updates`.
    pub(super) fn hear(&mut self, engine: &Engine, updates: &UpdateStream) {
        updates.show_unsent(|n, update| {
            let (time, symbol) = match *update {
                Update::Curve { time, .. } => (time, None),
                Update::Liquidity { time, instrument, .. }
                | Update::LiquidityMax { time, instrument, .. } => (time, Some(engine.symbol(instrument))),
                Update::Fault { .. } | Update::Close(_) => return,
            };
            if n == 1 {
                self.date = engine.trading_day(time);
            }
            (self.take)(NumberedUpdate { date: self.date, n, symbol, update });
        });
    }
}
