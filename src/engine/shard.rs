//! An engine that keeps a share of the instruments, and how its day is merged with the others'.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::day_prices::Quoted;
use super::ranking::sort_and_score;
use super::{DayResult, Engine, Update};
use crate::curve::{CurveState, TradeLog};
use crate::event::{Action, Event, Fault, Instrument, Price, Vendor};

/// At each close every shard reads every other's part.
const MAX_SHARDS: u32 = 64;
/// No registry has so many symbols, so an event of this instrument only tells the time.
const NOBODY: Instrument = Instrument(u32::MAX);

/// The `number`th of `count`, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { number: 1, count: 1 };

    pub(crate) fn has_curve(self) -> bool {
        self.number == 1
    }

    /// Whether it keeps the book of `symbol` on a day with this calculation base.
    pub(crate) fn takes(self, symbol: &str, base: &BTreeSet<String>) -> bool {
        if base.contains(symbol) {
            return self.has_curve();
        }
        crc32fast::hash(symbol.as_bytes()) % self.count + 1 == self.number
    }

    pub(crate) fn others(self) -> impl Iterator<Item = Self> {
        (1..=self.count).map(move |number| Self { number, ..self }).filter(move |&other| other != self)
    }

    /// Its name in a subject.
    pub(crate) fn token(self) -> String {
        format!("{}of{}", self.number, self.count)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parsed = text.split_once('/').and_then(|(number, count)| {
            Some(Self { number: number.parse().ok()?, count: count.parse().ok()? })
        });
        parsed
            .filter(|shard| (1..=shard.count).contains(&shard.number) && shard.count <= MAX_SHARDS)
            .ok_or(format!("expected I/N, such as 2/3: I counts from 1 to N, and N is at most {MAX_SHARDS}"))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// What one shard knows of a closed day. It goes by symbols, as shards may number them differently.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct DayPart {
    #[serde(with = "DayResult")]
    day: DayResult,
    has_curve: bool,
    /// What the next day's curve starts from.
    latest: Option<CurveState>,
    /// By bond and vendor.
    quotes: Vec<(String, String, Quoted)>,
    trades: Vec<(String, Price, f64)>,
}

impl Engine {
    /// Lets the time of another shard's event pass: days open and close, and levels age, exactly
    /// as they would for the event itself.
    #[inline]
    pub(crate) fn pass_time_of(&mut self, event: &Event, mut on_update: impl FnMut(Update)) {
        if !event.is_from_route {
            self.yield_to_sizes(event, &mut on_update);
        }
        self.process(&Event { instrument: NOBODY, more: false, action: Action::Gap, ..*event }, |update| {
            match update {
                Update::Fault { fault: Fault::UnknownBond, .. } => {}
                Update::Fault { fault, instrument: NOBODY, refused } => {
                    on_update(Update::Fault { fault, instrument: event.instrument, refused });
                }
                update => on_update(update),
            }
        });
    }

    /// Whether `event` would end any open day, and try to open another.
    #[inline]
    pub(crate) fn is_of_next_day(&self, event: &Event) -> bool {
        event.time >= self.midnight
            && event.action != Action::Close
            && self.date().is_none_or(|date| date < self.trading_day(event.time))
    }

    /// For a day that has just opened. Gives its calculation base, and a checksum of what its curve
    /// starts from. A shard that does not have the curve forgets it, and each forgets the others' bonds.
    pub(crate) fn share_day(&mut self, shard: Shard) -> (BTreeSet<String>, u32) {
        let Some(day) = &mut self.day else { return Default::default() };
        let issues = day.base.iter().flat_map(|base| &base.issues);
        let issues: Vec<_> = issues.map(|issue| (issue.bond.symbol.clone(), issue.state)).collect();
        let opening = rmp_serde::to_vec(&(&issues, day.curve())).expect("every length is known");
        if !shard.has_curve() {
            (day.base, day.closed_curve) = (None, None);
        }
        let base = issues.into_iter().map(|(symbol, _)| symbol).collect();
        day.silent.retain(|symbol, _| shard.takes(symbol, &base));
        (base, crc32fast::hash(&opening))
    }

    /// `day` is the last that this engine has closed.
    pub(crate) fn part_of(&self, day: &DayResult, shard: Shard) -> DayPart {
        let mut day = day.clone();
        let (prices, symbol) = (day.prices.take(), |instrument| self.symbol(instrument).to_owned());
        let (quotes, trades) = prices.map(|prices| (prices.quotes, prices.trades)).unwrap_or_default();
        let quote = |((bond, Vendor(vendor)), quoted)| (symbol(bond), symbol(vendor), quoted);
        DayPart {
            day,
            has_curve: shard.has_curve(),
            latest: self.openings.latest.clone().filter(|_| shard.has_curve()),
            quotes: quotes.into_iter().map(quote).collect(),
            trades: trades.into_iter().map(|(bond, price, face)| (symbol(bond), price, face)).collect(),
        }
    }

    /// Makes `day` whole, and the next day open as it would after the whole one. `earlier_trades`
    /// is the log as it was before this shard's own close.
    pub(crate) fn merge(&mut self, day: &mut DayResult, others: Vec<DayPart>, earlier_trades: TradeLog) {
        let mut latest = None;
        for part in others {
            day.bonds.extend(part.day.bonds);
            if part.has_curve {
                (day.curve, day.warnings, latest) = (part.day.curve, part.day.warnings, part.latest);
                day.published = part.day.published;
            }
            let Some(prices) = &mut day.prices else { continue };
            // Every shard has read every event, and so knows every symbol.
            let number = |symbol: String| self.registry.find(&symbol);
            let quote = |(bond, vendor, quoted)| Some(((number(bond)?, Vendor(number(vendor)?)), quoted));
            prices.quotes.extend(part.quotes.into_iter().filter_map(quote));
            let trade = |(bond, price, face)| Some((number(bond)?, price, face));
            prices.trades.extend(part.trades.into_iter().filter_map(trade));
        }
        sort_and_score(&mut day.bonds);
        self.openings.trades = earlier_trades;
        self.openings.close(day, latest);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_symbol_has_one_shard_and_the_base_is_the_firsts() {
        let shards = ["1/3", "2/3", "3/3"].map(|text| text.parse::<Shard>().unwrap());
        let owners =
            |symbol: &str, base| Vec::from_iter((1..=3).filter(|&at| shards[at - 1].takes(symbol, base)));
        // The check value of CRC-32 is 0xCBF43926, which leaves 2 when divided by 3.
        let (none, base) = (BTreeSet::new(), BTreeSet::from(["123456789".to_owned()]));
        assert_eq!((owners("123456789", &none), owners("123456789", &base)), (vec![3], vec![1]));
        let mut shares = [0; 3];
        for number in 0..3000 {
            let [owner] = owners(&format!("RU000A1{number:05}"), &none)[..] else { panic!("{number}") };
            shares[owner - 1] += 1;
        }
        assert!(shares.iter().all(|share| (900..1100).contains(share)), "{shares:?}");
    }

    #[test]
    fn shards_count_from_one() {
        for text in ["0/2", "3/2", "1/0", "1", "1/65", "a/b", "-1/2"] {
            assert!(text.parse::<Shard>().is_err(), "{text}");
        }
    }
}
