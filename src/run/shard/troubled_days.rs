//! Simulated days with every kind of trouble in them, for the shards' tests.

use std::path::Path;

use chrono::NaiveDate;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::bond::Bond;
use crate::curve::CurveState;
use crate::event::{
    Action, Event, Instrument, Mode, NANOS_PER_SECOND, OrderId, Price, Qty, QuoteSource, Side, Vendor,
};
use crate::feed::{Batch, Note};
use crate::sim::{Market, Plan};

const DAY_NS: i64 = 24 * 3600 * NANOS_PER_SECOND;
const BONDS: u32 = 44;
/// Symbols without terms, which are also the vendors of quotes.
const STRANGERS: u32 = 3;

pub(super) struct Days {
    pub(super) bonds: Vec<Bond>,
    pub(super) opening: CurveState,
    pub(super) batches: Vec<Batch>,
}

/// Saturday and Monday 29 June, 30 June, and 15 and 16 July. So the base is reviewed from the day
/// that has only just closed. Days end by the next one's date, by a `close` event and by a publisher's end.
pub(super) fn troubled_days(seed: u64) -> Days {
    let date = NaiveDate::from_ymd_opt(2026, 6, 29).unwrap();
    let mut market = Market::new(Plan { seed, events: 2500, instruments: BONDS, date, ..Plan::DEFAULT });
    let bonds = Vec::from_iter(market.listings().iter().map(|listing| listing.bond.clone()));
    let opening = market.opening_state();
    let mut days =
        Vec::from_iter((0..14).map(|_| Vec::from_iter(market.next_day().unwrap().map(Event::from))));
    days.drain(2..12);
    let saturday =
        days[0][..600].iter().map(|&event| Event { time: event.time.plus_ns(-2 * DAY_NS), ..event });
    days.insert(0, saturday.collect());

    let symbols =
        bonds.iter().map(|bond| bond.symbol.clone()).chain((0..STRANGERS).map(|at| format!("X{at}")));
    let batches = vec![Batch::of_notes(Path::new("a").into(), symbols.map(Note::Symbol))];
    let mut writer = Writer { batches, line: 0, dice: Xoshiro256PlusPlus::seed_from_u64(seed) };
    for (at, day) in days.iter().enumerate() {
        day.iter().for_each(|&event| writer.push_with_trouble(event));
        let last = *day.last().unwrap();
        // Transactions that never end, and leave their books crossed.
        for instrument in (0..BONDS).rev().step_by(3).map(Instrument) {
            writer.push(Event::new(last.time, instrument, Action::Clear));
            for (order, side) in [(1, Side::Buy), (2, Side::Sell)] {
                let add =
                    Action::Add { side, order: OrderId(order), price: Price(90_000_000_000), qty: Qty(1) };
                writer.push(Event::new(last.time, instrument, add).continued());
            }
        }
        if at == 3 {
            writer.push(Event::new(last.time, Instrument(1), Action::Close));
            day[day.len() - 40..].iter().for_each(|&event| writer.push(Event { time: last.time, ..event }));
        } else if at == 4 {
            writer.batches.push(Batch::end_of_day(Path::new("a").into(), last.time));
        }
    }
    Days { bonds, opening, batches: writer.batches }
}

struct Writer {
    batches: Vec<Batch>,
    line: u64,
    dice: Xoshiro256PlusPlus,
}

impl Writer {
    fn push(&mut self, event: Event) {
        self.line += 1;
        let batch = self.batches.last_mut().unwrap();
        batch.events.push(event);
        batch.lines.push(self.line);
    }

    fn malformed(&mut self, instrument: Instrument) {
        self.line += 1;
        let note =
            Note::Malformed { line: self.line, instrument: Some(instrument), detail: "torn".to_owned() };
        let batch = self.batches.last_mut().unwrap();
        batch.notes.push((batch.events.len(), note));
    }

    fn push_with_trouble(&mut self, event: Event) {
        let bond = Instrument(self.dice.random_range(0..BONDS));
        let stranger = Instrument(BONDS + self.dice.random_range(0..STRANGERS));
        let (of_bond, price) = (|action| Event::new(event.time, bond, action), Price(95_000_000_000));
        let trade =
            |qty| Action::Trade { price, qty: Qty(qty), trade: None, mode: Mode::Negotiated, value: None };
        match self.dice.random_range(0..600) {
            0 => return,
            1 => self.push(event),
            2 => self.push(of_bond(Action::Gap)),
            3 => self.push(of_bond(trade(0))),
            4 => self.push(of_bond(Action::Level { side: Side::Buy, price, qty: Qty(5) })),
            5 => self.push(Event { time: event.time.plus_ns(-60 * NANOS_PER_SECOND), ..of_bond(trade(1)) }),
            6 => self.push(Event { time: event.time.plus_ns(-9 * DAY_NS), ..of_bond(trade(1)) }),
            7 | 8 => self.push(Event { instrument: stranger, ..event }),
            9 => self.malformed(bond),
            10..=13 => self.push(of_bond(Action::Cancel { order: OrderId(u64::MAX), qty: None })),
            14..=17 => self.push(of_bond(trade(100_000))),
            18..=29 => {
                let (vendor, ask) = (Vendor(stranger), Some(Price(price.0 + self.line.cast_signed())));
                self.push(of_bond(Action::Quote {
                    vendor,
                    source: QuoteSource::Exchange { priority: std::num::NonZeroU16::new(stranger.0 as u16) },
                    bid: Some(price),
                    ask,
                }));
            }
            // A bad row at the head of another file goes before the day's earlier examples.
            30 => {
                self.batches.push(Batch::empty(Path::new(&format!("file{}", self.line)).into()));
                self.malformed(bond);
            }
            31..=34 => self.batches.push(Batch::empty(self.batches.last().unwrap().file.clone())),
            _ => {}
        }
        self.push(event);
    }
}
