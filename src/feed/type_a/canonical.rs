//! The fast reader of rows spelled exactly as the exchange spells them.
//!
//! It makes one pass and takes digits eight at a time. It never reports a problem: at anything
//! else, a file's first row of a symbol included, it stops and leaves the line to the tolerant reader.

use super::numbering::Numbering;
use super::values::{Day, fill};
use crate::event::{Action, Event, MAX_QTY, OrderId, Price, Qty, Side, Timestamp};
use crate::feed::decoder::entry;
use crate::feed::output::Output;
use crate::feed::symbols::{Listing, ShortSymbol, Symbols};
use crate::feed::transaction::Transactions;

/// A position is a `u8` and a load takes up to 16 bytes, so no load needs a bounds check.
const WINDOW_BYTES: usize = 256 + 16;
const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const POWERS_OF_TEN: [u64; 8] = [1, 10, 100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

/// Reads the canonical rows at the start of `input`, counts them in `line`, and returns their length.
pub(super) fn read(
    input: &[u8],
    day: &Day,
    transactions: &mut Transactions,
    numbering: &mut Numbering,
    line: &mut u64,
    out: &mut Output,
) -> usize {
    let (mut rest, mut second) = (input, Second::NONE);
    while let Some(bytes) = rest.first_chunk() {
        let mut row = Cursor { bytes, at: 0 };
        let Some((number, listing, side)) = row.start(&out.symbols) else { break };
        let Some(time) = row.time(day, &mut second) else { break };
        if listing.is_wanted {
            let Some(action) = row.action(side) else { break };
            if !numbering.has_book(listing.instrument) {
                break;
            }
            numbering.count(number, time, *line + 1, out);
            transactions.push(Event::new(time, listing.instrument, action), *line + 1, out);
        } else {
            let Some(()) = row.skip_line() else { break };
            numbering.count(number, time, *line + 1, out);
            out.skip(time, listing.instrument, *line + 1);
        }
        *line += 1;
        rest = &rest[usize::from(row.at)..];
    }
    input.len() - rest.len()
}

/// The second of the last row. The next row nearly always shares it.
struct Second {
    /// The six bytes `HHMMSS`.
    text: u64,
    start: Timestamp,
}

impl Second {
    const NONE: Self = Self { text: u64::MAX, start: Timestamp::MIN };
}

/// A place in a row. Every field's length is bounded, and together they stay below 256.
struct Cursor<'a> {
    bytes: &'a [u8; WINDOW_BYTES],
    at: u8,
}

impl Cursor<'_> {
    /// `NO,SECCODE,BUYSELL,`
    #[inline(always)]
    fn start(&mut self, symbols: &Symbols) -> Option<(u64, Listing, Side)> {
        let (number, _) = self.number()?;
        let listing = symbols.get_short(self.symbol()?)?;
        let [side, comma] = self.take();
        // Arithmetic, as a branch on the side would be mispredicted half the time.
        let is_sell = side == b'S';
        if side != b'B' + u8::from(is_sell) * (b'S' - b'B') || comma != b',' {
            return None;
        }
        Some((number, listing, if is_sell { Side::Sell } else { Side::Buy }))
    }

    /// `TIME,`
    #[inline(always)]
    fn time(&mut self, day: &Day, second: &mut Second) -> Option<Timestamp> {
        let text = u64::from_le_bytes(self.peek()) & (u64::MAX >> 16);
        if text == second.text {
            self.at += 6;
            let (micros, 6) = self.digits() else { return None };
            return self.expect(b',').map(|()| second.start.plus_ns(micros as i64 * 1_000));
        }
        let (number, digits) = self.number()?;
        if digits == 12 {
            *second = Second { text, start: day.time(number - number % 1_000_000, 12)? };
        }
        day.time(number, digits.into())
    }

    /// `ORDERNO,ACTION,PRICE,VOLUME,TRADENO,TRADEPRICE` and the line's end.
    #[inline(always)]
    fn action(&mut self, side: Side) -> Option<Action> {
        let order = OrderId(self.number()?.0);
        let [code] = self.take();
        self.expect(b',')?;
        let limit = self.price()?;
        self.expect(b',')?;
        let qty = Qty(Some(self.number()?.0).filter(|qty| (1..=MAX_QTY).contains(qty))?);
        if code == b'2' {
            let trade = self.number()?.0;
            let price = self.price().filter(|price| price.0 > 0)?;
            return self.line_end().map(|()| fill(order, price, qty, trade));
        }
        self.expect(b',')?;
        self.line_end()?;
        match code {
            b'0' => Some(Action::Cancel { order, qty: None }),
            b'1' => Some(entry(side, order, limit, qty)),
            _ => None,
        }
    }

    /// A symbol of up to 15 bytes, and its comma.
    #[inline(always)]
    fn symbol(&mut self) -> Option<ShortSymbol> {
        const EACH: u128 = u128::MAX / 0xFF;
        let bytes = u128::from_le_bytes(self.peek());
        let zero_at_commas = bytes ^ (EACH * u128::from(b','));
        let commas = zero_at_commas.wrapping_sub(EACH) & !zero_at_commas & (EACH << 7);
        if commas == 0 {
            return None;
        }
        self.at += commas.trailing_zeros() as u8 / 8 + 1;
        Some(ShortSymbol(bytes & (commas ^ (commas - 1))))
    }

    /// A number of 1 to 15 digits and its comma: the value, and the count of digits.
    #[inline(always)]
    fn number(&mut self) -> Option<(u64, u8)> {
        let (mut value, mut count) = self.digits();
        if count == 8 {
            let (low, low_count) = self.digits();
            value = value * POWERS_OF_TEN.get(usize::from(low_count))? + low;
            count += low_count;
        }
        self.expect(b',').filter(|()| count > 0).map(|()| (value, count))
    }

    /// A price with up to eight digits on each side of an optional point.
    #[inline(always)]
    fn price(&mut self) -> Option<Price> {
        let (whole, count) = self.digits();
        let mut billionths = whole * Price::UNITS_PER_PCT as u64;
        if self.expect(b'.').is_some() {
            let (digits, count) = self.digit_bytes();
            // Left where they are, the digits are padded with zeros on the right.
            billionths += 10 * value_of_eight(digits & !u64::MAX.unbounded_shl(8 * u32::from(count)));
        }
        (count > 0).then_some(Price(billionths as i64))
    }

    /// Up to eight digits: their value and their count.
    #[inline(always)]
    fn digits(&mut self) -> (u64, u8) {
        let (digits, count) = self.digit_bytes();
        (value_of_eight(digits.unbounded_shl(64 - 8 * u32::from(count))), count)
    }

    /// The next eight bytes with each digit turned into its value, and how many digits lead.
    #[inline(always)]
    fn digit_bytes(&mut self) -> (u64, u8) {
        let digits = u64::from_le_bytes(self.peek()) ^ (EACH_BYTE * u64::from(b'0'));
        let above_nine = (digits.wrapping_add(EACH_BYTE * (0x80 - 10)) | digits) & (EACH_BYTE << 7);
        let count = above_nine.trailing_zeros() as u8 / 8;
        self.at += count;
        (digits, count)
    }

    #[inline(always)]
    fn skip_line(&mut self) -> Option<()> {
        self.at += memchr::memchr2(b'\n', b'\r', self.bytes[usize::from(self.at)..].get(..128)?)? as u8;
        self.line_end()
    }

    #[inline(always)]
    fn line_end(&mut self) -> Option<()> {
        self.expect(b'\n').or_else(|| (self.take() == *b"\r\n").then_some(()))
    }

    #[inline(always)]
    fn expect(&mut self, byte: u8) -> Option<()> {
        (self.peek() == [byte]).then(|| self.at += 1)
    }

    #[inline(always)]
    fn take<const N: usize>(&mut self) -> [u8; N] {
        let bytes = self.peek();
        self.at += N as u8;
        bytes
    }

    #[inline(always)]
    fn peek<const N: usize>(&self) -> [u8; N] {
        *self.bytes[usize::from(self.at)..].first_chunk().expect("the window is longer than any load")
    }
}

/// The number whose eight digits are the bytes of `digits`, the lowest byte first. Each step
/// joins neighbours: into pairs, fours, and then all eight.
#[inline(always)]
fn value_of_eight(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}
