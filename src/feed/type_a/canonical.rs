//! The fast reader of rows spelled exactly as the exchange spells them.
//!
//! It never reports a problem: at anything else, a file's first row of a symbol included, it stops and
//! leaves the line to the tolerant reader.

use fearless_simd::{Level, Simd, dispatch};

use super::digits::{Window, bytes_at};
use super::numbering::Numbering;
use super::shape::{Shape, Shapes};
use super::values::{Day, fill};
use crate::event::{Action, Event, MAX_QTY, OrderId, Price, Qty, Side, Timestamp};
use crate::feed::decoder::entry;
use crate::feed::output::Output;
use crate::feed::symbols::ShortSymbol;
use crate::feed::transaction::Transactions;

/// What the two readers of a log share.
pub(super) struct Log<'a> {
    pub(super) day: &'a Day,
    pub(super) transactions: &'a mut Transactions,
    pub(super) numbering: &'a mut Numbering,
    /// The last that has been read.
    pub(super) line: &'a mut u64,
}

pub(super) struct Canonical {
    simd: Level,
    shapes: Shapes,
}

impl Canonical {
    pub(super) fn new(simd: Level) -> Self {
        Self { simd, shapes: Shapes::default() }
    }

    /// Reads the canonical rows at the start of `input`, and returns their length.
    pub(super) fn read(&mut self, input: &[u8], log: &mut Log<'_>, out: &mut Output) -> usize {
        let used = self.read_windows(input, log, out);
        let rest = &input[used..];
        if rest.len() >= size_of::<Window>() {
            return used;
        }
        let mut padded = [0; 2 * size_of::<Window>()];
        padded[..rest.len()].copy_from_slice(rest);
        used + self.read_windows(&padded, log, out)
    }

    /// Stops where less than a window is left.
    #[inline(never)]
    fn read_windows(&mut self, input: &[u8], log: &mut Log<'_>, out: &mut Output) -> usize {
        dispatch!(self.simd, simd => read_rows(simd, &mut self.shapes, input, log, out))
    }
}

#[inline(always)]
fn read_rows<S: Simd>(
    simd: S,
    shapes: &mut Shapes,
    input: &[u8],
    log: &mut Log<'_>,
    out: &mut Output,
) -> usize {
    let (mut rest, mut second) = (input, Second::NONE);
    while let Some(row) = rest.first_chunk()
        && let Some((shape, length)) = shapes.of(simd, row)
        && read_row(simd, row, shape, &mut second, log, out).is_some()
    {
        *log.line += 1;
        rest = &rest[length..];
    }
    input.len() - rest.len()
}

#[inline(always)]
fn read_row<S: Simd>(
    simd: S,
    row: &Window,
    shape: &Shape,
    second: &mut Second,
    log: &mut Log<'_>,
    out: &mut Output,
) -> Option<()> {
    let symbol = ShortSymbol(u128::from_le_bytes(*bytes_at(row, shape.symbol_at)) & shape.symbol_mask);
    let listing = out.symbols.get_short(symbol)?;
    let [high, low, clock, fraction] = shape.number_and_time.halves(simd, row);
    let (number, time) =
        (high * 100_000_000 + low, second.start(log.day, clock)?.plus_ns(10 * fraction as i64));
    let (instrument, line) = (listing.instrument, *log.line + 1);
    if !listing.is_wanted {
        log.numbering.count(number, time, line, out);
        out.skip(time, instrument, line);
        return Some(());
    }
    let side = side(row[usize::from(shape.side_at)])?;
    let ([order, limit], [qty, _]) = (shape.order_and_limit.values(simd, row), shape.qty.values(simd, row));
    if !(1..=MAX_QTY).contains(&qty) || !log.numbering.has_book(instrument) {
        return None;
    }
    let (order, price, qty) = (OrderId(order), Price(limit as i64), Qty(qty));
    let is_cancel = row[usize::from(shape.action_at)] == b'0';
    let action = match &shape.trade {
        None if limit > 0 => {
            log.numbering.count(number, time, line, out);
            let add = Event::new(time, instrument, Action::Add { side, order, price, qty });
            log.transactions.push_add_or_cancel(add, order, is_cancel, line, out);
            return Some(());
        }
        None if is_cancel => Action::Cancel { order, qty: None },
        None => entry(side, order, price, qty),
        Some(trade) => {
            let [trade, price] = trade.values(simd, row);
            (price > 0).then(|| fill(order, Price(price as i64), qty, trade))?
        }
    };
    log.numbering.count(number, time, line, out);
    log.transactions.push(Event::new(time, instrument, action), line, out);
    Some(())
}

#[inline(always)]
fn side(letter: u8) -> Option<Side> {
    // Arithmetic, as a branch on the side would be mispredicted half the time.
    let is_sell = letter & 1;
    (letter == b'B' + is_sell * (b'S' - b'B')).then_some(if is_sell == 1 { Side::Sell } else { Side::Buy })
}

/// The second of the last row. The next row nearly always shares it.
struct Second {
    /// `HHMMSS`
    clock: u64,
    start: Timestamp,
}

impl Second {
    const NONE: Self = Self { clock: u64::MAX, start: Timestamp::MIN };

    #[inline(always)]
    fn start(&mut self, day: &Day, clock: u64) -> Option<Timestamp> {
        if clock != self.clock {
            *self = Self { clock, start: day.time(clock * 1_000_000, 12)? };
        }
        Some(self.start)
    }
}
