//! Updates as JSON Lines.

use std::io::{self, Write};

use crossbeam_channel::Receiver;

use super::chunk::Chunk;
use crate::curve::PARAM_NAMES;
use crate::engine::Update;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};

pub(super) fn write_chunks(chunks: &Receiver<Chunk>, zone: Zone, mut out: impl Write) -> io::Result<()> {
    let mut lines = Lines::new(zone);
    for chunk in chunks {
        chunk.symbols.iter().for_each(|symbol| lines.name_next_instrument(symbol));
        out.write_all(&chunk.recalled)?;
        for (number, update) in chunk.numbered() {
            out.write_all(lines.format_numbered(update, number))?;
        }
        out.flush()?;
    }
    Ok(())
}

/// Formats updates. A day has millions, so each line is put together from prepared pieces.
pub(crate) struct Lines {
    zone: Zone,
    /// As JSON strings.
    symbols: Vec<String>,
    /// The second that `stamp` was made for.
    second: Option<i64>,
    stamp: Vec<u8>,
    line: Vec<u8>,
}

impl Lines {
    pub(crate) fn new(zone: Zone) -> Self {
        Self { zone, symbols: Vec::new(), second: None, stamp: Vec::new(), line: Vec::new() }
    }

    pub(crate) fn name_next_instrument(&mut self, symbol: &str) {
        self.symbols.push(serde_json::Value::from(symbol).to_string());
    }

    /// Without its number, for a stream that has positions of its own.
    pub(crate) fn format(&mut self, update: &Update) -> &[u8] {
        self.write(update, None)
    }

    /// `number` is the update's place in its trading day, from 1.
    pub(crate) fn format_numbered(&mut self, update: &Update, number: u64) -> &[u8] {
        self.write(update, Some(number))
    }

    #[inline]
    fn write(&mut self, update: &Update, number: Option<u64>) -> &[u8] {
        self.line.clear();
        match *update {
            Update::Curve { time, curve } => {
                self.start(time, "curve");
                PARAM_NAMES
                    .iter()
                    .zip(curve.params())
                    .for_each(|(name, param)| self.number(name, Some(param)));
            }
            Update::Liquidity { time, instrument, l } => {
                self.start(time, "liquidity");
                self.symbol(instrument.index());
                self.number("l", l);
            }
            Update::LiquidityMax { time, instrument, l_max } => {
                self.start(time, "liquidity_max");
                self.symbol(instrument.index());
                self.number("l_max", Some(l_max));
            }
            Update::Fault { .. } | Update::Close(_) => return &[],
        }
        if let Some(number) = number {
            self.line.extend_from_slice(b",\"n\":");
            self.line.extend_from_slice(itoa::Buffer::new().format(number).as_bytes());
        }
        self.line.extend(b"}\n");
        &self.line
    }

    fn start(&mut self, time: Timestamp, kind: &str) {
        const FRACTION: std::ops::Range<usize> = "2026-06-24T10:00:00.".len()..29;
        let second = time.0.div_euclid(NANOS_PER_SECOND);
        if self.second.replace(second) != Some(second) {
            self.stamp = self.zone.format(time).into_bytes();
        }
        // The added 1 keeps the fraction's leading zeros.
        let padded = time.0.rem_euclid(NANOS_PER_SECOND) + NANOS_PER_SECOND;
        self.stamp[FRACTION].copy_from_slice(&itoa::Buffer::new().format(padded).as_bytes()[1..]);
        for piece in [b"{\"time\":\"", self.stamp.as_slice(), b"\",\"type\":\"", kind.as_bytes(), b"\""] {
            self.line.extend_from_slice(piece);
        }
    }

    fn symbol(&mut self, instrument: usize) {
        self.line.extend_from_slice(b",\"symbol\":");
        self.line.extend_from_slice(self.symbols[instrument].as_bytes());
    }

    fn number(&mut self, name: &str, value: Option<f64>) {
        let mut digits = zmij::Buffer::new();
        let value =
            value.filter(|value| value.is_finite()).map_or("null", |value| digits.format_finite(value));
        for piece in [",\"", name, "\":", value] {
            self.line.extend_from_slice(piece.as_bytes());
        }
    }
}
