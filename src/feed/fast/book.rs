//! Whether one bond's book is in step with the feed, and how it gets back in step.
//!
//! The orders themselves are the engine's. A book that may be wrong is withheld from the curve and
//! from L with [`Action::Auction`]: unlike [`Action::Gap`] that does not lapse with time, and it can
//! be lifted without rebuilding the book, which would reset the age of its levels.

use std::collections::VecDeque;

use super::fields::Text;
use super::fragments::{Fragments, Snapshot};
use super::health::Health;
use super::packet::{CONTINUOUS, Entry, Fragment, Increment, Order};
use crate::event::{Action, Price, Timestamp};
use crate::feed::decoder::entry;

/// Increments that a broken book keeps. When full it drops the oldest, and so needs a later snapshot.
const MAX_PENDING: usize = 4_096;

/// How far the orders feed has come, in its packets' numbers. Zero stands for none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub(super) last_taken: u32,
    pub(super) last_lost: u32,
}

#[derive(Debug, Default)]
enum State {
    #[default]
    InStep,
    /// The orders feed lost packets, which may or may not have been this book's.
    InDoubt,
    /// The engine's book is empty, and waits for a snapshot.
    Broken(Box<Recovery>),
}

#[derive(Debug, Default)]
struct Recovery {
    /// The latest unbroken run of increments.
    pending: VecDeque<Pending>,
    has_increment_since_loss: bool,
    fragments: Fragments,
}

#[derive(Clone, Copy, Debug)]
struct Pending {
    rpt_seq: u32,
    increment: Increment,
}

/// The latest word on whether trading is continuous.
#[derive(Clone, Copy, Debug)]
struct Period {
    as_of: Timestamp,
    is_continuous: bool,
    /// False if it is only what a new order said.
    is_status: bool,
}

#[derive(Debug, Default)]
pub(super) struct Book {
    pub(super) board: Text,
    state: State,
    /// The last increment that the engine's book includes.
    rpt_seq: u32,
    period: Option<Period>,
    /// Whether the engine withholds the book, and whether it has to be told again.
    is_withheld: bool,
    must_restate: bool,
    is_counted_as_awaiting: bool,
}

impl Book {
    /// `may_be_withheld` by an earlier receiver, so that the engine has to be told either way.
    pub(super) fn new(board: Text, may_be_withheld: bool) -> Self {
        Self { board, must_restate: may_be_withheld, ..Self::default() }
    }

    pub(super) fn take_increment(&mut self, entry: &Entry<Increment>, actions: &mut Vec<Action>) {
        let Ok(increment) = entry.content else {
            self.break_off(actions);
            return self.doubt();
        };
        if let Increment::Add(_) = increment {
            self.take_period_of_new_order(entry);
        }
        let next = Pending { rpt_seq: entry.rpt_seq, increment };
        let is_emptying = increment == Increment::EmptyBook;
        if next.rpt_seq <= self.rpt_seq && !(is_emptying && next.rpt_seq == 0) {
            // A snapshot has run ahead of the increments.
            return;
        }
        if is_emptying || next.rpt_seq - 1 == self.rpt_seq {
            self.state = State::InStep;
            return self.apply(next, actions);
        }
        self.break_off(actions);
        if let State::Broken(recovery) = &mut self.state {
            recovery.keep(next);
        }
    }

    pub(super) fn take_status(&mut self, as_of: Timestamp, status: Option<i64>) {
        if let Some(status) = status {
            self.take_period(Period { as_of, is_continuous: status == CONTINUOUS, is_status: true });
        }
    }

    /// Only a new order is sure to name the present period, not the one it was placed in.
    fn take_period_of_new_order(&mut self, entry: &Entry<Increment>) {
        let has_status = self.period.is_some_and(|period| period.is_status);
        if let Some(in_auction) = entry.in_auction.or((!has_status).then_some(false)) {
            self.take_period(Period { as_of: entry.time, is_continuous: !in_auction, is_status: false });
        }
    }

    fn take_period(&mut self, period: Period) {
        if self.period.is_none_or(|known| known.as_of <= period.as_of) {
            self.period = Some(period);
        }
    }

    pub(super) fn take_fragment(
        &mut self,
        (seq, sent): (u32, Timestamp),
        fragment: Fragment,
        orders: Position,
        next_free: impl Fn(u64, Timestamp) -> u64,
        actions: &mut Vec<Action>,
    ) {
        self.take_status(sent, fragment.status);
        let is_ahead = orders.last_taken > 0 && fragment.orders_seq > Some(orders.last_taken);
        let covers_loss = fragment.orders_seq.is_none_or(|seq| seq >= orders.last_lost);
        if fragment.rpt_seq > self.rpt_seq && !is_ahead {
            self.break_off(actions);
        }
        match &mut self.state {
            State::InDoubt if covers_loss && fragment.rpt_seq == self.rpt_seq => self.state = State::InStep,
            State::InStep | State::InDoubt => {}
            State::Broken(recovery) => {
                let snapshot = recovery.fragments.add((seq, sent), fragment, next_free);
                if let Some(snapshot) = snapshot.filter(|snapshot| recovery.continues(snapshot)) {
                    let pending = std::mem::take(&mut recovery.pending);
                    let is_proven = covers_loss || recovery.has_increment_since_loss;
                    self.mend(&snapshot, pending, actions);
                    if !is_proven {
                        self.doubt();
                    }
                }
            }
        }
    }

    pub(super) fn doubt(&mut self) {
        match &mut self.state {
            State::Broken(recovery) => recovery.has_increment_since_loss = false,
            state => *state = State::InDoubt,
        }
    }

    /// Gives the book up as wrong.
    pub(super) fn break_off(&mut self, actions: &mut Vec<Action>) {
        if !matches!(self.state, State::Broken(_)) {
            actions.extend([Action::Gap, Action::Clear]);
            (self.state, self.rpt_seq) = (State::Broken(Box::default()), 0);
        }
    }

    /// Starts from an empty book whose increments count from 1.
    pub(super) fn start_again(&mut self, actions: &mut Vec<Action>) {
        actions.push(Action::Clear);
        (self.state, self.rpt_seq) = (State::InStep, 0);
    }

    /// Each board has its own orders and its own status.
    pub(super) fn move_to(&mut self, board: Text, actions: &mut Vec<Action>) {
        (self.board, self.period) = (board, None);
        self.start_again(actions);
    }

    /// On a new date the engine empties its books, and may or may not go on withholding them.
    pub(super) fn start_date(&mut self, health: &Health) {
        *self = Self {
            is_counted_as_awaiting: self.is_counted_as_awaiting,
            ..Self::new(self.board, self.is_withheld || self.must_restate)
        };
        self.count(health);
    }

    /// Tells the engine and the counters what has become of the book.
    pub(super) fn report(&mut self, health: &Health, actions: &mut Vec<Action>) {
        self.count(health);
        let running = self.is_counted_as_awaiting || self.period.is_some_and(|period| !period.is_continuous);
        if running != self.is_withheld || self.must_restate && !actions.is_empty() {
            actions.push(Action::Auction { running });
            (self.is_withheld, self.must_restate) = (running, false);
        }
    }

    fn count(&mut self, health: &Health) {
        let is_awaiting = !matches!(self.state, State::InStep);
        match (std::mem::replace(&mut self.is_counted_as_awaiting, is_awaiting), is_awaiting) {
            (false, true) => health.books_awaiting_recovery.raise(),
            (true, false) => health.books_awaiting_recovery.lower(),
            _ => {}
        }
    }

    fn mend(&mut self, snapshot: &Snapshot, pending: VecDeque<Pending>, actions: &mut Vec<Action>) {
        self.start_again(actions);
        actions.extend(snapshot.orders.iter().copied().map(add));
        self.rpt_seq = snapshot.rpt_seq;
        for next in pending.into_iter().filter(|next| next.rpt_seq > snapshot.rpt_seq) {
            self.apply(next, actions);
        }
    }

    fn apply(&mut self, next: Pending, actions: &mut Vec<Action>) {
        self.rpt_seq = next.rpt_seq;
        match next.increment {
            Increment::Add(order) => actions.push(add(order)),
            Increment::Change(Order { price: Price(0), .. }) | Increment::Other => {}
            Increment::Change(Order { id, price, qty, .. }) => {
                actions.push(Action::Modify { order: id, price, qty });
            }
            Increment::Delete(_, order) => actions.push(Action::Cancel { order, qty: None }),
            Increment::EmptyBook => actions.push(Action::Clear),
        }
    }
}

impl Recovery {
    fn keep(&mut self, next: Pending) {
        if self.pending.back().is_some_and(|last| last.rpt_seq != next.rpt_seq - 1) {
            self.pending.clear();
        } else if self.pending.len() == MAX_PENDING {
            self.pending.pop_front();
        }
        self.pending.push_back(next);
        self.has_increment_since_loss = true;
    }

    /// Whether no increment is missing between the snapshot and those that were kept.
    fn continues(&self, snapshot: &Snapshot) -> bool {
        self.pending.front().is_none_or(|first| first.rpt_seq - 1 <= snapshot.rpt_seq)
    }
}

fn add(order: Order) -> Action {
    entry(order.side, order.id, order.price, order.qty)
}
