//! Made-up messages about the bonds `A` and `B`, whose lots are 1 and 100 bonds.

mod alor;
mod tinvest;

use std::time::Duration;

use serde_json::Value;

use super::{Market, Protocol, Ticker, Trouble};
use crate::bond::Bond;
use crate::event::{Action, Event, Mode, Timestamp, Zone};
use crate::feed::{Item, Note};
use crate::reference::lots::Lots;

const DATE: &str = "2026-03-03";

/// A time on the exchange's clock, on [`DATE`] unless it has its own.
fn at(clock: &str) -> String {
    if clock.contains('T') { format!("{clock}+03:00") } else { format!("{DATE}T{clock}+03:00") }
}

fn ns(clock: &str) -> i64 {
    at(clock).parse::<Timestamp>().unwrap().0
}

struct Rig<P> {
    protocol: P,
    connect: fn() -> P,
    market: Market,
    now: Duration,
    symbols: Vec<String>,
    journal: Vec<(String, Event)>,
    warnings: Vec<String>,
}

impl<P: Protocol> Rig<P> {
    fn new(connect: fn() -> P) -> Self {
        let mut lots = Lots::default();
        lots.give([&Bond { lot_size: Some(100), ..Bond::ofz("B", 7.0, chrono::NaiveDate::MAX) }]);
        let mut market = Market::new("broker", Zone::MOSCOW, 100);
        market.set_lots(lots);
        let (now, symbols, journal, warnings) = Default::default();
        let mut rig = Self { protocol: connect(), connect, market, now, symbols, journal, warnings };
        rig.follow(&["A", "B"]);
        rig
    }

    fn follow(&mut self, symbols: &[&str]) {
        let tickers =
            Vec::from_iter(symbols.iter().map(|&it| Ticker { symbol: it.into(), board: "TQOB".into() }));
        self.protocol.subscriptions().follow(&tickers, &mut self.market).unwrap();
    }

    fn wait_ms(&mut self, ms: u64) -> Vec<Value> {
        self.now += Duration::from_millis(ms);
        self.protocol.step(self.now, &mut self.market)
    }

    fn read(&mut self, message: impl ToString) -> Option<Trouble> {
        self.protocol.read(&message.to_string(), self.now, &mut self.market)
    }

    fn reconnect(&mut self) {
        self.protocol.end(&mut self.market);
        (self.protocol, self.now) = ((self.connect)(), Duration::ZERO);
        self.follow(&["A", "B"]);
    }

    /// A new process, with only the rows that have been taken.
    fn restart(self, is_own: bool) -> Self {
        let mut rig = Self::new(self.connect);
        self.journal.iter().for_each(|(symbol, event)| rig.market.restore(symbol, event, is_own));
        rig
    }

    /// The new events and bad rows. A `+` marks an event whose transaction goes on.
    fn rows(&mut self) -> Vec<String> {
        let (batch, mut rows) = (self.market.take_batch(), Vec::new());
        for item in batch.iter().flat_map(|batch| batch.items()) {
            match item {
                Item::Note(Note::Symbol(symbol)) => self.symbols.push(symbol.clone()),
                Item::Note(Note::Warning(text)) => self.warnings.push(text.clone()),
                Item::Note(Note::Malformed { instrument, detail, .. }) => {
                    rows.push(format!(
                        "bad {}: {detail}",
                        instrument.map_or("-", |it| &self.symbols[it.index()])
                    ));
                }
                Item::Note(note) => panic!("{note:?}"),
                Item::Event(event, _) => {
                    let symbol = &self.symbols[event.instrument.index()];
                    let clock = Zone::MOSCOW.local(event.time).format("%H:%M:%S");
                    rows.push(format!(
                        "{clock} {symbol} {}{}",
                        shown(event.action),
                        if event.more { " +" } else { "" }
                    ));
                    self.journal.push((symbol.clone(), *event));
                }
            }
        }
        rows
    }

    /// How many warnings so far have these words.
    fn warned(&mut self, words: &str) -> usize {
        self.rows();
        self.warnings.iter().filter(|warning| warning.contains(words)).count()
    }
}

fn shown(action: Action) -> String {
    match action {
        Action::Level { side, price, qty } => format!("{side:?} {} at {price}", qty.0),
        Action::Trade { price, qty, mode: Mode::Late, .. } => format!("late trade {} at {price}", qty.0),
        Action::Trade { price, qty, .. } => format!("trade {} at {price}", qty.0),
        Action::Auction { running } => if running { "withheld" } else { "continuous" }.to_owned(),
        other => format!("{other:?}"),
    }
}
