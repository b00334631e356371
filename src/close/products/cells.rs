//! CSV rows written straight into a buffer, as ten years of them are too many to build from strings.

use std::fmt::Display;
use std::io::Write;

use crate::event::Price;
use crate::table::spreadsheet_text;
use crate::text::fixed;

/// A row in the making. Dropping it ends the line.
pub(super) struct Cells<'a>(&'a mut Vec<u8>);

impl<'a> Cells<'a> {
    pub(super) fn new(table: &'a mut Vec<u8>, date: &str) -> Self {
        table.extend(date.as_bytes());
        Self(table)
    }

    /// Our own words and numbers, which need no quoting.
    pub(super) fn plain(self, text: &str) -> Self {
        self.0.push(b',');
        self.0.extend(text.as_bytes());
        self
    }

    pub(super) fn shown(self, value: impl Display) -> Self {
        write!(self.0, ",{value}").expect("memory takes any bytes");
        self
    }

    /// A user's text, which stays text in a spreadsheet.
    pub(super) fn text(self, text: &str) -> Self {
        let text = spreadsheet_text(text);
        if text.bytes().any(|byte| matches!(byte, b',' | b';' | b'"' | b'\t' | b'\r' | b'\n')) {
            return self.shown(format_args!("\"{}\"", text.replace('"', "\"\"")));
        }
        self.plain(&text)
    }

    pub(super) fn price(self, price: Option<Price>) -> Self {
        match price {
            Some(price) => self.shown(price),
            None => self.plain(""),
        }
    }

    pub(super) fn number<const DECIMALS: u32>(self, value: Option<f64>) -> Self {
        let scale = 10_u64.pow(DECIMALS);
        let scaled = value.map(|value| value * scale as f64).filter(|scaled| (0.0..1e15).contains(scaled));
        let Some(units) = scaled.map(|scaled| (scaled + 0.5) as u64) else {
            return self.plain(&fixed(value, DECIMALS as usize));
        };
        let mut digits = itoa::Buffer::new();
        let cells = self.plain(digits.format(units / scale));
        if DECIMALS > 0 {
            cells.0.push(b'.');
            // The leading 1 keeps the fraction's leading zeros.
            cells.0.extend(&digits.format(scale + units % scale).as_bytes()[1..]);
        }
        cells
    }
}

impl Drop for Cells<'_> {
    fn drop(&mut self) {
        self.0.push(b'\n');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_text_stays_text() {
        let mut table = Vec::new();
        Cells::new(&mut table, "d")
            .number::<3>(Some(9.0126))
            .number::<2>(Some(0.999))
            .number::<2>(Some(-1.256))
            .number::<0>(Some(2e15))
            .number::<2>(None)
            .text("=a,\"b\"");
        assert_eq!(table, b"d,9.013,1.00,-1.26,2000000000000000,,\"'=a,\"\"b\"\"\"\n");
    }
}
