//! The numbering of a run's instruments.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::error::{Error, Result};
use crate::event::Instrument;

pub(crate) const MAX_SYMBOLS: usize = 100_000;
const RECENT_BITS: u32 = 13;

/// A symbol that has been seen.
#[derive(Clone, Copy, Debug)]
pub(super) struct Listing {
    pub(super) instrument: Instrument,
    /// False if its rows are to be skipped.
    pub(super) is_wanted: bool,
}

/// A short symbol as it stands in a comma-separated row: its bytes, the comma, then zeros.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct ShortSymbol(pub(super) u128);

impl ShortSymbol {
    fn new(symbol: &str) -> Option<Self> {
        let mut bytes = [0; 16];
        *bytes.get_mut(symbol.len())? = b',';
        bytes[..symbol.len()].copy_from_slice(symbol.as_bytes());
        Some(Self(u128::from_le_bytes(bytes)))
    }

    #[inline(always)]
    fn slot(self) -> usize {
        let folded = self.0 as u64 ^ ((self.0 >> 64) as u64).rotate_left(29);
        (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - RECENT_BITS)) as usize
    }
}

#[derive(Default)]
pub(super) struct Symbols {
    /// By instrument.
    names: Vec<String>,
    by_name: FxHashMap<Box<str>, Listing>,
    /// For each slot, the last short symbol that was found. It is empty until one is.
    recent: Vec<(ShortSymbol, Listing)>,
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

    #[inline(always)]
    pub(super) fn get_short(&mut self, symbol: ShortSymbol) -> Option<Listing> {
        match self.recent.get(symbol.slot()) {
            Some(&(recent, listing)) if recent == symbol => Some(listing),
            _ => self.look_up(symbol),
        }
    }

    #[cold]
    fn look_up(&mut self, symbol: ShortSymbol) -> Option<Listing> {
        let length = symbol.0.checked_ilog2()? as usize / 8;
        let listing = self.get(str::from_utf8(&symbol.0.to_le_bytes()[..length]).ok()?)?;
        self.recent.resize(1 << RECENT_BITS, (ShortSymbol(0), listing));
        self.recent[symbol.slot()] = (symbol, listing);
        Some(listing)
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
        if let Some(short) = ShortSymbol::new(symbol)
            && let Some(recent) = self.recent.get_mut(short.slot())
        {
            *recent = (short, listing);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_symbol_finds_what_its_name_finds() {
        let mut symbols = Symbols::new(Some(Vec::new()));
        // More than there are slots, so that some share one.
        let names = Vec::from_iter((0..10_000).map(|number| format!("RU000A{number}")));
        let find = |symbols: &mut Symbols, name: &str| {
            let listing = symbols.get_short(ShortSymbol::new(name).unwrap())?;
            Some((listing.instrument.index(), listing.is_wanted))
        };
        for (index, name) in names.iter().enumerate() {
            assert_eq!(find(&mut symbols, name), None);
            symbols.add(name).unwrap();
            assert_eq!(find(&mut symbols, name), Some((index, false)));
        }
        for (index, name) in names.iter().enumerate() {
            assert_eq!(find(&mut symbols, name), Some((index, false)));
            symbols.want(name.clone());
            assert_eq!(find(&mut symbols, name), Some((index, true)));
        }
    }

    #[test]
    fn there_is_a_limit() {
        let mut symbols = Symbols::new(None);
        let added = (0..).map_while(|number| symbols.add(&format!("S{number}")).ok()).count();
        assert_eq!(added, 100_000);
    }
}
