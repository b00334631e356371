//! A row's shape: which of its bytes are digits, commas and points, and so where its values are.
//!
//! Millions of rows have a few hundred shapes. Each is worked out once, and a row is then checked
//! against its shape in a few vector instructions.

use std::ops::{Range, RangeInclusive};

use fearless_simd::prelude::*;
use fearless_simd::u8x64;

use super::digits::{Digits, Pair, WIDTH, Window};

const BLOCK: usize = 64;
/// With its line's end. A longer row has no shape.
const MAX_ROW_BYTES: usize = 2 * BLOCK;
const SLOT_BITS: u32 = 12;
const PRICE_DECIMALS: usize = 9;
/// With these, `HHMMSS` is a number's upper eight digits and its fraction the lower.
const TIME_DECIMALS: usize = 8;
const DIGIT: RangeInclusive<u8> = b'0'..=b'9';

#[repr(align(64))]
pub(super) struct Shape {
    pattern: Pattern,
    pub(super) number_and_time: Pair,
    pub(super) order_and_limit: Pair,
    pub(super) qty: Pair,
    /// `TRADENO` and `TRADEPRICE`. `ACTION` is 2 if there are any, and else 0 or 1.
    pub(super) trade: Option<Pair>,
    /// Keeps the symbol and its comma, of the bytes at `symbol_at`.
    pub(super) symbol_mask: u128,
    pub(super) symbol_at: u8,
    pub(super) side_at: u8,
    pub(super) action_at: u8,
}

/// The values that each byte of a row may have: from `lowest` to `span` above it.
struct Pattern {
    lowest: [u8; MAX_ROW_BYTES],
    span: [u8; MAX_ROW_BYTES],
}

/// The shapes that have been met.
pub(super) struct Shapes {
    /// By a hash of where a row's punctuation is, the place in `known` of the last such row's shape.
    slots: Box<[u16; 1 << SLOT_BITS]>,
    known: Vec<Shape>,
}

impl Default for Shapes {
    fn default() -> Self {
        Self { slots: Box::new([u16::MAX; _]), known: Vec::new() }
    }
}

impl Shapes {
    /// The shape and the length of the first row in `row`, if it is spelled as the exchange spells it.
    #[inline(always)]
    pub(super) fn of<S: Simd>(&mut self, simd: S, row: &Window) -> Option<(&Shape, usize)> {
        let (mut marks, mut length) = punctuation(simd, row, 0);
        if length > BLOCK {
            let (more_marks, more) = punctuation(simd, row, BLOCK);
            (marks, length) = (marks ^ more_marks.rotate_left(3), BLOCK + more);
        }
        let slot = (marks.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (64 - SLOT_BITS)) as usize;
        let at = usize::from(self.slots[slot]);
        if let Some(shape) = self.known.get(at)
            && shape.pattern.fits(simd, row, 0)
            && (shape.pattern.lowest[BLOCK] == 0 || shape.pattern.fits(simd, row, BLOCK))
        {
            return Some((&self.known[at], length));
        }
        Some((self.learn(slot, &row[..length])?, length))
    }

    #[cold]
    fn learn(&mut self, slot: usize, row: &[u8]) -> Option<&Shape> {
        let (shape, at) = (Shape::of(row)?, usize::from(self.slots[slot]));
        if at < self.known.len() {
            self.known[at] = shape;
            return Some(&self.known[at]);
        }
        self.slots[slot] = self.known.len() as u16;
        Some(self.known.push_mut(shape))
    }
}

/// In the block at `start`: a bit for each byte below `0` up to the line's end, and the length to there,
/// which is more than a block's if the line goes on.
#[inline(always)]
fn punctuation<S: Simd>(simd: S, row: &Window, start: usize) -> (u64, usize) {
    let bytes = block(simd, row, start);
    let ends = bytes.simd_eq(b'\n').to_bitmask();
    (bytes.simd_lt(b'0').to_bitmask() & (ends ^ ends.wrapping_sub(1)), ends.trailing_zeros() as usize + 1)
}

#[inline(always)]
fn block<S: Simd>(simd: S, bytes: &[u8], start: usize) -> u8x64<S> {
    u8x64::from_slice(simd, &bytes[start..start + BLOCK])
}

impl Shape {
    fn of(row: &[u8]) -> Option<Self> {
        let (cells, mut pattern) = (cells(row)?, Pattern::exactly(row)?);
        let [number, symbol, side, time, order, action, limit, qty, trade, trade_price] = cells;
        if symbol.len() >= WIDTH || side.len() != 1 || action.len() != 1 {
            return None;
        }
        let has_trade = !(trade.is_empty() && trade_price.is_empty());
        pattern.allow(&symbol, b'-'..=b'~')?;
        pattern.allow(&side, b'B'..=b'S')?;
        pattern.allow(&action, if has_trade { b'2'..=b'2' } else { b'0'..=b'1' })?;
        let trade = match has_trade {
            true => Some(Pair::new(pattern.whole(trade)?, pattern.price(trade_price)?)),
            false => None,
        };
        Some(Self {
            number_and_time: Pair::new(pattern.whole(number)?, pattern.time(time)?),
            order_and_limit: Pair::new(pattern.whole(order)?, pattern.price(limit)?),
            qty: Pair::new(pattern.whole(qty)?, Digits::NONE),
            trade,
            symbol_mask: u128::MAX >> (8 * (WIDTH - 1 - symbol.len())),
            symbol_at: symbol.start as u8,
            side_at: side.start as u8,
            action_at: action.start as u8,
            pattern,
        })
    }
}

/// Where the ten cells of a whole line are.
fn cells(row: &[u8]) -> Option<[Range<usize>; 10]> {
    let row = row.strip_suffix(b"\n")?;
    let (mut texts, mut start) = (row.strip_suffix(b"\r").unwrap_or(row).split(|&byte| byte == b','), 0);
    let mut cells = [const { 0..0 }; 10];
    for cell in &mut cells {
        *cell = start..start + texts.next()?.len();
        start = cell.end + 1;
    }
    texts.next().is_none().then_some(cells)
}

impl Pattern {
    /// Fits only this row, with anything after it.
    fn exactly(row: &[u8]) -> Option<Self> {
        let mut pattern = Self { lowest: [0; _], span: [u8::MAX; _] };
        pattern.lowest.get_mut(..row.len())?.copy_from_slice(row);
        pattern.span[..row.len()].fill(0);
        Some(pattern)
    }

    /// Lets these bytes have any of the `values`, if the row's own do.
    fn allow(&mut self, bytes: &Range<usize>, values: RangeInclusive<u8>) -> Option<()> {
        for at in bytes.clone() {
            values.contains(&self.lowest[at]).then_some(())?;
            (self.lowest[at], self.span[at]) = (*values.start(), values.end() - values.start());
        }
        Some(())
    }

    fn whole(&mut self, cell: Range<usize>) -> Option<Digits> {
        self.number(cell, 0..0, 0)
    }

    fn price(&mut self, cell: Range<usize>) -> Option<Digits> {
        match cell.clone().find(|&at| self.lowest[at] == b'.') {
            Some(point) => self.number(cell.start..point, point + 1..cell.end, PRICE_DECIMALS),
            None => self.number(cell, 0..0, PRICE_DECIMALS),
        }
    }

    /// `HHMMSSuuuuuu` or `HHMMSSmmm`, either of which may lack its leading zero.
    fn time(&mut self, cell: Range<usize>) -> Option<Digits> {
        let fraction = match cell.len() {
            11 | 12 => cell.end - 6,
            8 | 9 => cell.end - 3,
            _ => return None,
        };
        self.number(cell.start..fraction, fraction..cell.end, TIME_DECIMALS)
    }

    fn number(&mut self, whole: Range<usize>, fraction: Range<usize>, decimals: usize) -> Option<Digits> {
        self.allow(&whole, DIGIT)?;
        self.allow(&fraction, DIGIT)?;
        Digits::new(whole, fraction, decimals)
    }

    #[inline(always)]
    fn fits<S: Simd>(&self, simd: S, row: &Window, start: usize) -> bool {
        let above_lowest = block(simd, row, start) - block(simd, &self.lowest, start);
        !above_lowest.simd_gt(block(simd, &self.span, start)).any_true()
    }
}
