//! What the tests of the feeds and of their sockets share: simulated days, and books to compare.

use std::collections::BTreeMap;
use std::path::Path;

use crate::book::Book;
use crate::event::{Action, Event, Fault, Price, Qty, Side};
use crate::feed::{Batch, Note};
use crate::sim::{Market, Plan};

/// Each side's levels: price, size and number of orders.
pub(crate) type Depth = [Vec<(Price, Qty, u32)>; 2];

pub(crate) fn plan(seed: u64) -> Plan {
    Plan { seed, events: 2_500, instruments: 3, ..Plan::DEFAULT }
}

pub(crate) fn batch(symbols: &[&str], events: Vec<Event>) -> Batch {
    Batch {
        file: Path::new("test").into(),
        lines: (1..=events.len() as u64).collect(),
        events,
        notes: symbols.iter().map(|&symbol| (0, Note::Symbol(symbol.to_owned()))).collect(),
        bytes_read: 0,
    }
}

pub(crate) fn simulate(plan: Plan) -> Batch {
    let mut market = Market::new(plan);
    let events = (0..plan.days).flat_map(|_| market.next_day().unwrap()).map(Event::from).collect();
    batch(&Vec::from_iter(market.listings().iter().map(|listing| listing.bond.symbol())), events)
}

pub(crate) fn symbols(batch: &Batch) -> impl Iterator<Item = &str> {
    batch.notes.iter().filter_map(|(_, note)| match note {
        Note::Symbol(symbol) => Some(symbol.as_str()),
        _ => None,
    })
}

/// The books of one day's events, each of which must fit its book.
#[derive(Default)]
pub(crate) struct Books(Vec<(String, Book, bool)>);

impl Books {
    pub(crate) fn of(batch: &Batch) -> Self {
        let mut books = Self::default();
        books.apply(batch, |_, _| ());
        books
    }

    /// `on_visible` gets each book that the curve and L would see.
    pub(crate) fn apply(&mut self, batch: &Batch, mut on_visible: impl FnMut(&str, &Book)) {
        self.0.extend(symbols(batch).map(|symbol| (symbol.to_owned(), Book::default(), false)));
        for event in &batch.events {
            let (symbol, book, is_withheld) = &mut self.0[event.instrument.index()];
            assert!(matches!(book.apply(event), Ok(()) | Err(Fault::FeedGap)), "{event:?}");
            if let Action::Auction { running } = event.action {
                *is_withheld = running;
            }
            if !event.more && !*is_withheld {
                on_visible(symbol, book);
            }
        }
    }

    /// By symbol, without those that are withheld.
    pub(crate) fn depths(&self) -> BTreeMap<String, Depth> {
        let visible = self.0.iter().filter(|(_, _, is_withheld)| !is_withheld);
        visible.map(|(symbol, book, _)| (symbol.clone(), depth(book))).collect()
    }
}

pub(crate) fn depth(book: &Book) -> Depth {
    Side::BOTH.map(|side| book.levels(side).map(|level| (level.price, level.qty, level.orders)).collect())
}
