//! Which symbol each of a damaged journal's numbers stands for.
//!
//! A record names symbols and the order gives their numbers, so a lost record may shift every later one.
//! A number is therefore never guessed.

use std::collections::HashMap;

use crate::event::Instrument;

#[derive(Clone, Default)]
pub(super) struct Names {
    by_number: HashMap<usize, String>,
    numbers: HashMap<String, usize>,
    /// The number of the next symbol to be named, unless a loss has hidden it.
    next: Option<usize>,
}

impl Names {
    pub(super) fn after(symbols: &[String]) -> Self {
        let mut names = Self::default();
        names.stand_at(symbols);
        names
    }

    /// Takes a list from further on, if it is of the same numbering.
    pub(super) fn learn(&mut self, symbols: &[String]) -> bool {
        let agrees = |(number, symbol)| self.by_number.get(&number).is_none_or(|known| known == symbol);
        let is_ours = symbols.iter().enumerate().all(agrees);
        if is_ours {
            symbols.iter().enumerate().for_each(|(number, symbol)| self.insert(number, symbol));
        }
        is_ours
    }

    /// Exactly these have been named so far.
    pub(super) fn stand_at(&mut self, symbols: &[String]) {
        if self.learn(symbols) {
            self.next = Some(symbols.len());
        }
    }

    pub(super) fn name(&mut self, symbol: &str) {
        if let Some(number) = self.numbers.get(symbol).copied().or(self.next) {
            self.insert(number, symbol);
            self.next = Some(number + 1);
        }
    }

    /// So many symbols were named in a lost record.
    pub(super) fn skip(&mut self, count: Option<usize>) {
        self.next = self.next.zip(count).map(|(next, count)| next + count);
    }

    pub(super) fn get(&self, number: Instrument) -> Option<&str> {
        self.by_number.get(&number.index()).map(String::as_str)
    }

    /// In the order of their numbers.
    pub(super) fn known(&self) -> Vec<String> {
        let mut known = Vec::from_iter(&self.by_number);
        known.sort();
        known.into_iter().map(|(_, symbol)| symbol.clone()).collect()
    }

    fn insert(&mut self, number: usize, symbol: &str) {
        self.by_number.insert(number, symbol.to_owned());
        self.numbers.insert(symbol.to_owned(), number);
    }
}
