//! A bond's book: its changes, and when it must not count.

use super::{Age, Market};
use crate::event::{Instrument, Mode, Side, Timestamp};
use crate::feed::broker::bond::{Book, Sides};
use crate::feed::levels::Levels;
use crate::feed::reject::Reject;
use crate::reference::lots::in_bonds;

impl Market {
    /// False if the book is of no use, being of an earlier day or of a board without one.
    pub(in crate::feed::broker) fn book(
        &mut self,
        bond: Instrument,
        time: Timestamp,
        sides: &Sides,
        age: Age,
    ) -> Result<bool, String> {
        if self.must_wait(time, age) {
            self.leftovers.keep_book(bond, time, sides);
            return Ok(false);
        }
        let (levels, lot) = (&mut Levels::default(), self.lot(bond, time));
        for (side, level) in Side::BOTH.into_iter().zip(sides) {
            for &(price, lots) in level {
                levels.add(side, price, in_bonds(lots, lot)?).map_err(|reject| match reject {
                    Reject::Malformed(cause) => cause,
                    Reject::Fatal(error) => error.to_string(),
                })?;
            }
        }
        let is_main = self.mode(bond) == Mode::Main;
        let Some(time) = is_main.then(|| self.stamp(time, age)).flatten() else { return Ok(false) };
        let [bids, asks] = sides.each_ref().map(|side| side.iter().map(|&(price, _)| price));
        let is_crossed = bids.max().zip(asks.min()).is_some_and(|(bid, ask)| bid >= ask);
        let state = &mut self.bonds[bond.index()];
        state.book = Some((time, if is_crossed { Book::Crossed } else { Book::Sound }));
        // An auction starts before its book, and ends after the book that follows it.
        if state.is_halted {
            self.catch_up(bond, time);
        }
        self.out.push_book(levels, time, self.zone, bond, self.line());
        self.catch_up(bond, time);
        self.catch_up_all(time);
        self.count("books");
        Ok(true)
    }

    /// Its event gets the feed's latest time, or the next.
    pub(in crate::feed::broker) fn status(&mut self, bond: Instrument, is_continuous: bool) {
        self.bonds[bond.index()].is_halted = !is_continuous;
        self.catch_up_soon(bond);
    }

    /// The bond's book is suspect until its next message.
    pub(in crate::feed::broker) fn interrupt(&mut self, bond: Instrument) {
        self.out.books.remove(&bond);
        self.leftovers.forget_book(bond);
        self.bonds[bond.index()].suspect(None);
        self.catch_up_soon(bond);
    }

    /// `book` is the one that the message would have replaced.
    pub(in crate::feed::broker) fn malformed(&mut self, book: Option<Instrument>, cause: &str) {
        if let Some(bond) = book {
            self.out.books.remove(&bond);
            self.bonds[bond.index()].suspect(self.time.latest());
        }
        self.count("malformed");
        self.out.malformed(self.line(), book, cause.to_owned());
    }

    pub(in crate::feed::broker) fn inconsistent_book(&mut self, bond: Instrument) {
        self.count("inconsistent_books");
        let count = &mut self.bonds[bond.index()].inconsistent_books;
        *count += 1;
        if *count == 10_u64.pow(count.ilog10()) {
            let subject = format!("{count} or more inconsistent books");
            self.say(format!("{} had {subject}", self.symbol(bond)), "the book before stood in their place");
        }
    }

    pub(in crate::feed::broker) fn is_halted(&self, bond: Instrument) -> bool {
        self.bonds[bond.index()].is_halted
    }
}
