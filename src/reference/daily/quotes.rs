//! A table of vendors' quotes, or of the composite quotes that we made from one.

use std::path::Path;

use chrono::NaiveDate;
use rustc_hash::FxHashSet;

use super::by_date::ByDate;
use super::keys::Keys;
use crate::error::{Error, InFile, Result};
use crate::event::Price;
use crate::index::Universe;
use crate::quotes::{VendorKind, VendorQuote, Vendors};
use crate::reference::Warnings;
use crate::table::{Cell, Column, Header, Row, Spelling, TableStream};

const KINDS: [(&str, VendorKind); 2] = [("exchange", VendorKind::Exchange), ("otc", VendorKind::Otc)];

/// One date's rows.
#[derive(Debug)]
pub(crate) enum QuoteDay {
    Vendors(Vec<VendorQuote>),
    /// By the bond's place.
    Mids(Vec<(usize, Price)>),
}

/// A file whose header has been read.
pub(crate) struct QuoteTable<'a> {
    path: &'a Path,
    table: TableStream,
}

/// A file's rows, in order of date.
pub(crate) struct QuoteDays<'a> {
    path: &'a Path,
    universe: &'a Universe,
    is_composite: bool,
    rows: ByDate<4>,
    vendors_seen: FxHashSet<u32>,
}

impl<'a> QuoteTable<'a> {
    pub(crate) fn open(path: &'a Path, spelling: Spelling) -> Result<Self> {
        let expected = "a quotes table (date, vendor, vendor_kind, symbol, bid, ask)";
        let is_header =
            |header: &Header| header.count(&["date", "vendor", "symbol", "bid", "ask", "mid"]) >= 3;
        Ok(Self { path, table: TableStream::open(path, spelling, expected, is_header).in_file(path)? })
    }

    pub(crate) fn is_composite(&self) -> bool {
        self.table.header.has("mid") && self.table.header.count(&["vendor", "vendor_kind"]) == 0
    }

    pub(crate) fn read(
        self,
        universe: &'a Universe,
        vendors: &mut Vendors,
        warnings: &mut Warnings,
    ) -> Result<QuoteDays<'a>> {
        let (path, is_composite, mut rows) = (self.path, self.is_composite(), ByDate::new());
        let mut keys = Keys::new(path, &self.table.header, universe).in_file(path)?;
        let columns = Columns::find(&self.table.header, is_composite).in_file(path)?;
        let mut vendors_seen = FxHashSet::default();
        let keep = |row: &Row| {
            if let Some((date, bond)) = keys.read(row, warnings)? {
                let quote = columns.quote(row, bond, vendors)?;
                vendors_seen.insert(quote.vendor);
                rows.push(date, pack(quote, row.line));
            }
            Ok(())
        };
        self.table.for_each(keep).in_file(path)?;
        if rows.is_empty() {
            return Err(Error::new("the file holds no quotes of the bonds in --bonds").in_file(path));
        }
        Ok(QuoteDays { path, universe, is_composite, rows, vendors_seen })
    }
}

impl QuoteDays<'_> {
    pub(crate) fn has_vendor(&self, vendors: &Vendors, name: &str) -> bool {
        vendors.find(name).is_some_and(|vendor| self.vendors_seen.contains(&vendor))
    }

    /// The next date. A row that repeats another is noted, and one that contradicts it is an error.
    pub(crate) fn next(&mut self, warnings: &mut Warnings) -> Result<Option<(NaiveDate, QuoteDay)>> {
        let Some((date, mut rows)) = self.rows.pop()? else { return Ok(None) };
        rows.sort_unstable_by_key(|&[key, line_and_rank, ..]| (key, line_and_rank));
        let mut quotes = Vec::with_capacity(rows.len());
        for alike in rows.chunk_by(|a, b| a[0] == b[0]) {
            let (quote, first_line) = unpack(alike[0]);
            for (again, line) in alike[1..].iter().copied().map(unpack) {
                if again != quote {
                    let symbol = self.universe.symbol(quote.bond);
                    let cause = format!(
                        "line {first_line} gives another quote of {symbol} on {date} from the same source"
                    );
                    return Err(Error::new(cause).in_file(self.path).at_line(line));
                }
                let message = format_args!("a duplicate of line {first_line}; the quote counts once");
                warnings.add_at("duplicate quotes", (self.path, line), message);
            }
            quotes.push(quote);
        }
        let mids = || quotes.iter().filter_map(|quote| Some((quote.bond, quote.bid?))).collect();
        Ok(Some((date, if self.is_composite { QuoteDay::Mids(mids()) } else { QuoteDay::Vendors(quotes) })))
    }
}

enum Columns {
    Vendors { vendor: Column, kind: Column, priority: Column, bid: Column, ask: Column },
    Composite { mid: Column },
}

impl Columns {
    fn find(header: &Header, is_composite: bool) -> Result<Self> {
        if is_composite {
            return Ok(Self::Composite { mid: header.required(&["mid"])? });
        }
        Ok(Self::Vendors {
            vendor: header.required(&["vendor"])?,
            kind: header.required(&["vendor_kind"])?,
            priority: header.optional(&["priority"])?,
            bid: header.required(&["bid"])?,
            ask: header.required(&["ask"])?,
        })
    }

    /// A mid is kept as the quote of a nameless vendor.
    fn quote(&self, row: &Row, bond: usize, vendors: &mut Vendors) -> Result<VendorQuote, String> {
        match *self {
            Self::Composite { mid } => {
                let mid = side(row.get(mid))?;
                Ok(VendorQuote { bond, vendor: 0, kind: VendorKind::Otc, priority: None, bid: mid, ask: mid })
            }
            Self::Vendors { vendor, kind, priority, bid, ask } => {
                let name = row.get(vendor);
                let new_vendor = |vendors: &mut Vendors| name.symbol().map(|name| vendors.number(name));
                Ok(VendorQuote {
                    bond,
                    vendor: vendors.find(name.text).map_or_else(|| new_vendor(vendors), Ok)?,
                    kind: row.get(kind).keyword(&KINDS)?,
                    priority: row.get(priority).optional(rank)?,
                    bid: side(row.get(bid))?,
                    ask: side(row.get(ask))?,
                })
            }
        }
    }
}

/// Vendors write zero for a side that they do not quote.
fn side(cell: Cell<'_>) -> Result<Option<Price>, String> {
    let price = match plain_price(cell.text) {
        None => cell.optional(Cell::price_or_zero)?,
        plain => plain,
    };
    Ok(price.filter(|price| price.0 > 0))
}

/// The short way to read nearly every price: up to nine digits on each side of a point.
fn plain_price(text: &str) -> Option<Price> {
    let point = text.bytes().position(|byte| byte == b'.')?;
    let (whole, fraction) = (&text[..point], &text[point + 1..]);
    let value = |digits: &str| {
        let add = |sum: i64, byte: u8| byte.is_ascii_digit().then(|| 10 * sum + i64::from(byte - b'0'));
        (1..=9).contains(&digits.len()).then(|| digits.bytes().try_fold(0, add))?
    };
    Some(Price(
        value(whole)? * Price::UNITS_PER_PCT + value(fraction)? * 10_i64.pow(9 - fraction.len() as u32),
    ))
}

fn rank(cell: Cell<'_>) -> Result<u16, String> {
    u16::try_from(cell.whole()?).map_err(|_| cell.problem("is not from 0 to 65535"))
}

const HAS_PRIORITY: u64 = 1 << 16;
const IS_OTC: u64 = 1 << 17;
const LINE_SHIFT: u32 = 18;

/// The words are: bond and vendor; line, kind and priority; bid; ask.
fn pack(quote: VendorQuote, line: u64) -> [u64; 4] {
    let kind = if quote.kind == VendorKind::Otc { IS_OTC } else { 0 };
    let priority = quote.priority.map_or(0, |priority| HAS_PRIORITY | u64::from(priority));
    let [bid, ask] = [quote.bid, quote.ask].map(|side| side.map_or(0, |price| price.0 as u64));
    [
        (quote.bond as u64) << u32::BITS | u64::from(quote.vendor),
        line << LINE_SHIFT | kind | priority,
        bid,
        ask,
    ]
}

fn unpack([key, line_and_rank, bid, ask]: [u64; 4]) -> (VendorQuote, u64) {
    let [bid, ask] = [bid, ask].map(|units| (units > 0).then_some(Price(units as i64)));
    let kind = if line_and_rank & IS_OTC == 0 { VendorKind::Exchange } else { VendorKind::Otc };
    let priority = (line_and_rank & HAS_PRIORITY != 0).then_some(line_and_rank as u16);
    let quote =
        VendorQuote { bond: (key >> u32::BITS) as usize, vendor: key as u32, kind, priority, bid, ask };
    (quote, line_and_rank >> LINE_SHIFT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_short_way_reads_a_price_exactly_or_not_at_all() {
        assert_eq!(plain_price("099.0625"), Some(Price(99_062_500_000)));
        assert_eq!(plain_price("999999999.999999999"), Some(Price(999_999_999_999_999_999)));
        for text in ["", ".", "99", "-1.5", "1.0000000001", "1.000.000", "1.5e2", "1,000.5", "1.5%"] {
            assert_eq!(plain_price(text), None, "{text}");
        }
    }
}
