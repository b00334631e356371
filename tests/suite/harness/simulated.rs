//! A simulated day, read back by a plain parser that shares nothing with the product's.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use bondtape::{Action, Engine, Event, Instrument, OrderId, Price, Qty, Settings, Side, Timestamp, TradeId};

/// The log of the first day that `bondtape simulate` writes by default.
pub fn log_in(folder: &Path) -> PathBuf {
    folder.join("OrderLog20260625.txt")
}

/// An engine at the day's open, and the index of each symbol in it.
pub fn engine_for(folder: &Path, settings: Settings) -> (Engine, HashMap<String, Instrument>) {
    let mut engine = Engine::new(settings);
    engine.start_from(bondtape::read_curve(folder.join("curve.json")).unwrap());
    let bonds = bondtape::read_bonds(folder.join("bonds.csv")).unwrap();
    let instruments =
        bonds.into_iter().map(|bond| (bond.symbol().to_owned(), engine.add_bond(bond))).collect();
    (engine, instruments)
}

/// The simulator gives each transaction its own time, which is how `more` is told here.
pub fn events_in(folder: &Path, instruments: &HashMap<String, Instrument>) -> Vec<Event> {
    let midnight: Timestamp = "2026-06-25T00:00:00+03:00".parse().unwrap();
    let mut events: Vec<Event> = Vec::new();
    for line in BufReader::new(std::fs::File::open(log_in(folder)).unwrap()).lines().skip(1) {
        let line = line.unwrap();
        let cells: Vec<&str> = line.split(',').collect();
        let number = |at: usize| cells[at].parse::<u64>().unwrap();
        let price = |at: usize| Price::from_pct(cells[at].parse().unwrap());
        let (clock, micros) = (number(3) as i64 / 1_000_000, number(3) as i64 % 1_000_000);
        let seconds = clock / 10_000 * 3600 + clock / 100 % 100 * 60 + clock % 100;
        let time = Timestamp(midnight.0 + seconds * 1_000_000_000 + micros * 1_000);
        let side = if cells[2] == "B" { Side::Buy } else { Side::Sell };
        let (order, qty) = (OrderId(number(4)), Qty(number(7)));
        let action = match cells[5] {
            "0" => Action::Cancel { order, qty: None },
            "1" if price(6) == Price(0) => Action::Market { side, order, qty },
            "1" => Action::Add { side, order, price: price(6), qty },
            _ => Action::Fill { order, price: price(9), qty, trade: number(8).try_into().ok().map(TradeId) },
        };
        if let Some(last) = events.last_mut() {
            last.more = last.time == time;
        }
        events.push(Event::new(time, instruments[cells[1]], action));
    }
    events
}
