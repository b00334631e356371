//! The numbering of a run's instruments.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::event::Instrument;

pub(crate) const MAX_SYMBOLS: usize = 100_000;

/// A symbol that has been seen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Listing {
    pub(super) instrument: Instrument,
    /// False if its rows are to be skipped.
    pub(super) is_wanted: bool,
}

/// A short symbol as it stands in a comma-separated row: its bytes, the comma, then zeros.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct ShortSymbol(pub(super) u128);

impl ShortSymbol {
    fn new(symbol: &str) -> Option<Self> {
        let mut bytes = [0; 16];
        *bytes.get_mut(symbol.len())? = b',';
        bytes[..symbol.len()].copy_from_slice(symbol.as_bytes());
        symbol.is_ascii().then_some(Self(u128::from_le_bytes(bytes)))
    }
}

#[derive(Default)]
pub(super) struct Symbols {
    /// By instrument.
    names: Vec<String>,
    by_name: FxHashMap<Box<str>, Listing>,
    by_short_name: FxHashMap<ShortSymbol, Listing>,
    /// `None` wants every symbol.
    wanted: Option<FxHashSet<String>>,
}

impl Symbols {
    pub(super) fn new(wanted: Option<Vec<String>>) -> Self {
        Self { wanted: wanted.map(FxHashSet::from_iter), ..Self::default() }
    }

    /// The symbol's rows are not skipped from now on.
    pub(super) fn want(&mut self, symbol: String) {
        if let Some(listing) = self.get(&symbol) {
            self.set(&symbol, Listing { is_wanted: true, ..listing });
        }
        if let Some(wanted) = &mut self.wanted {
            wanted.insert(symbol);
        }
    }

    pub(super) fn names(&self) -> &[String] {
        &self.names
    }

    pub(super) fn get(&self, symbol: &str) -> Option<Listing> {
        self.by_name.get(symbol).copied()
    }

    #[inline]
    pub(super) fn get_short(&self, symbol: ShortSymbol) -> Option<Listing> {
        self.by_short_name.get(&symbol).copied()
    }

    /// Gives the next number to a symbol that has none.
    pub(super) fn add(&mut self, symbol: &str) -> Result<Listing> {
        if self.by_name.len() == MAX_SYMBOLS {
            return Err(Error::new(format!("the input has more than {MAX_SYMBOLS} different symbols")));
        }
        let is_wanted = self.wanted.as_ref().is_none_or(|wanted| wanted.contains(symbol));
        let listing = Listing { instrument: Instrument(self.by_name.len() as u32), is_wanted };
        self.set(symbol, listing);
        self.names.push(symbol.to_owned());
        Ok(listing)
    }

    pub(super) fn set(&mut self, symbol: &str, listing: Listing) {
        self.by_name.insert(symbol.into(), listing);
        self.by_short_name.extend(ShortSymbol::new(symbol).map(|short| (short, listing)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_a_limit() {
        let mut symbols = Symbols::new(None);
        let added = (0..).map_while(|number| symbols.add(&format!("S{number}")).ok()).count();
        assert_eq!(added, 100_000);
    }
}
