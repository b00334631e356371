//! What the publishers of a seed have to send: three tiny, made-up days with poison in them.

use std::num::NonZero;
use std::sync::LazyLock;

use chrono::{NaiveDate, NaiveTime};
use rand::RngExt;
pub(super) use rand_xoshiro::Xoshiro256PlusPlus as Dice;

use crate::bond::Bond;
use crate::curve::CurveState;
use crate::event::{
    Action, Event, Instrument, Mode, NANOS_PER_SECOND, OrderId, Price, Qty, Side, Timestamp, TradeId, Zone,
};
use crate::sim::{Market, Plan};

pub(super) const STREAMS: [&str; 2] = ["first", "second"];
pub(super) const DAY_NS: i64 = 24 * 3600 * NANOS_PER_SECOND;
const BONDS: u32 = 4;
/// A hundredth of a percent.
const TICK: i64 = 10_000_000;

pub(super) struct Listing {
    pub(super) bonds: Vec<Bond>,
    pub(super) opening: CurveState,
    /// Of the bonds, and then one that has no terms.
    pub(super) symbols: Vec<String>,
    prices: Vec<Price>,
}

pub(super) static LISTING: LazyLock<Listing> = LazyLock::new(|| {
    let mut market = Market::new(Plan { events: 2000, instruments: BONDS, ..Plan::DEFAULT });
    let bonds = Vec::from_iter(market.listings().iter().map(|listing| listing.bond.clone()));
    let (opening, mut prices) = (market.opening_state(), vec![Price(0); bonds.len()]);
    for event in market.next_day().unwrap().map(Event::from) {
        if let Action::Add { price, .. } = event.action {
            prices[event.instrument.index()] = price;
        }
    }
    let symbols = bonds.iter().map(|bond| bond.symbol.clone()).chain(["STRANGER".to_owned()]).collect();
    Listing { bonds, opening, symbols, prices }
});

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Content {
    Event(Event),
    Malformed,
    /// A publisher's close at the end of its input.
    End,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub(super) stream: usize,
    /// Its number in its stream, which is also its line.
    pub(super) seq: u64,
    pub(super) date: NaiveDate,
    /// When it is truly sent, whatever its event says.
    pub(super) time: Timestamp,
    pub(super) content: Content,
    /// Whether it is a trade that must count.
    pub(super) counts: bool,
}

pub(super) fn write(dice: &mut Dice) -> Vec<Row> {
    let mut writer = Writer { dice, rows: Vec::new(), stream: 0, time: Timestamp::MIN };
    // Thursday, Friday and Monday.
    for day in [25, 26, 29] {
        writer.day(NaiveDate::from_ymd_opt(2026, 6, day).unwrap(), day == 29);
    }
    writer.rows
}

struct Writer<'a> {
    dice: &'a mut Dice,
    rows: Vec<Row>,
    stream: usize,
    time: Timestamp,
}

impl Writer<'_> {
    fn day(&mut self, date: NaiveDate, is_last: bool) {
        // The later start runs over the end of the curve's day, where rows are held.
        let (hour, minute) = if self.dice.random_bool(0.7) { (10, 0) } else { (18, 53) };
        self.time = Zone::MOSCOW.at(date, NaiveTime::from_hms_opt(hour, minute, 0).unwrap());
        let rows = self.dice.random_range(16..28);
        let far_ahead_at = self.dice.random_range(10..rows + 4);
        for at in 0..rows {
            self.time = self.time.plus_ns(self.dice.random_range(1..60) * NANOS_PER_SECOND);
            if at == far_ahead_at {
                self.far_ahead();
            } else if at > 0 && self.dice.random_bool(0.1) {
                self.poison();
            }
            self.sound_row();
        }
        match self.dice.random_range(0..if is_last { 2 } else { 4 }) {
            0 => self.push(Content::End, false),
            1 => self.push_action(0, Action::Close, false),
            // The schedule closes it, or the next day's first row.
            _ => return,
        }
        for _ in 0..self.dice.random_range(0..3) {
            self.push_action(1, self.trade(1), false);
        }
    }

    fn sound_row(&mut self) {
        let bond = self.dice.random_range(0..BONDS);
        if self.dice.random_bool(0.4) {
            return self.push_action(bond, self.trade(bond), true);
        }
        let (side, away) = if self.dice.random() { (Side::Buy, -TICK) } else { (Side::Sell, TICK) };
        let price = Price(LISTING.prices[bond as usize].0 + away * self.dice.random_range(1..30));
        let (order, qty) = (OrderId(self.rows.len() as u64), Qty(self.dice.random_range(1..50_000)));
        self.push_action(bond, Action::Add { side, order, price, qty }, false);
    }

    /// Each has a size of its own, by which the oracle knows it.
    fn trade(&self, bond: u32) -> Action {
        let (price, number) = (LISTING.prices[bond as usize], 1000 + self.rows.len() as u64);
        Action::Trade {
            price,
            qty: Qty(number),
            trade: NonZero::new(number).map(TradeId),
            mode: Mode::Main,
            value: None,
        }
    }

    fn poison(&mut self) {
        let (side, order, price, qty) = (Side::Buy, OrderId(7777), LISTING.prices[0], Qty(1));
        match self.dice.random_range(0..4) {
            0 => self.push(Content::Malformed, false),
            1 => self.push_action(2, Action::Cancel { order, qty: None }, false),
            2 => self.push_action(3, Action::Gap, false),
            _ => self.push_action(BONDS, Action::Add { side, order, price, qty }, false),
        }
    }

    fn far_ahead(&mut self) {
        let time = self.time.plus_ns([11, 36 * 365][self.dice.random_range(0..2)] * DAY_NS);
        let action = if self.dice.random_bool(0.8) { self.trade(0) } else { Action::Close };
        self.push(Content::Event(Event::new(time, Instrument(0), action)), false);
    }

    fn push_action(&mut self, bond: u32, action: Action, counts: bool) {
        self.push(Content::Event(Event::new(self.time, Instrument(bond), action)), counts);
    }

    fn push(&mut self, content: Content, counts: bool) {
        self.stream ^= usize::from(self.dice.random_bool(0.2));
        let (stream, time) = (self.stream, self.time);
        let seq = self.rows.iter().filter(|row| row.stream == stream).count() as u64 + 1;
        self.rows.push(Row { stream, seq, date: Zone::MOSCOW.date(time), time, content, counts });
    }
}
