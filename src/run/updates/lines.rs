//! Updates as JSON Lines.

use std::io::{self, Write};

use crossbeam_channel::Receiver;

use super::chunk::Chunk;
use crate::curve::PARAM_NAMES;
use crate::engine::Update;
use crate::event::{Instrument, NANOS_PER_SECOND, Timestamp, Zone};

/// Lines are written once there are this many bytes of them, while those are still in the cache.
const WRITE_BYTES: usize = 1 << 16;
const TO_SECOND: usize = "2026-06-24T10:00:00.".len();
const OFFSET: usize = "+03:00".len();

pub(super) fn write_chunks(chunks: &Receiver<Chunk>, zone: Zone, mut out: impl Write) -> io::Result<()> {
    let mut lines = Lines::new(zone);
    for chunk in chunks {
        chunk.symbols.iter().for_each(|symbol| lines.name_next_instrument(symbol));
        out.write_all(&chunk.recalled)?;
        for (number, update) in chunk.numbered() {
            lines.append(&update, Some(number));
            if lines.text.len() >= WRITE_BYTES {
                lines.empty_into(&mut out)?;
            }
        }
        lines.empty_into(&mut out)?;
        out.flush()?;
    }
    Ok(())
}

/// Formats updates. A day has millions, so each line is put together from prepared pieces, and most of
/// those have a fixed length, which takes no call to copy.
pub(crate) struct Lines {
    zone: Zone,
    /// As JSON strings.
    symbols: Vec<String>,
    /// That of the last update.
    second: Second,
    text: Vec<u8>,
}

/// The text on both sides of the fraction, for any time within one second.
struct Second {
    /// Since 1970.
    count: i64,
    start: [u8; TO_SECOND],
    offset: [u8; OFFSET],
}

impl Second {
    #[cold]
    fn of(time: Timestamp, zone: Zone) -> Self {
        let text = zone.format(time).into_bytes();
        let (start, offset) = text.first_chunk().zip(text.last_chunk()).expect("every time has one length");
        Self { count: time.0.div_euclid(NANOS_PER_SECOND), start: *start, offset: *offset }
    }
}

impl Lines {
    pub(crate) fn new(zone: Zone) -> Self {
        Self { zone, symbols: Vec::new(), second: Second::of(Timestamp(0), zone), text: Vec::new() }
    }

    pub(crate) fn name_next_instrument(&mut self, symbol: &str) {
        self.symbols.push(serde_json::Value::from(symbol).to_string());
    }

    /// Without its number, for a stream that has positions of its own.
    pub(crate) fn format(&mut self, update: &Update) -> &[u8] {
        self.line(update, None)
    }

    /// `number` is the update's place in its trading day, from 1.
    pub(crate) fn format_numbered(&mut self, update: &Update, number: u64) -> &[u8] {
        self.line(update, Some(number))
    }

    fn line(&mut self, update: &Update, number: Option<u64>) -> &[u8] {
        self.text.clear();
        self.append(update, number);
        &self.text
    }

    fn empty_into(&mut self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.text).map(|()| self.text.clear())
    }

    #[inline(always)]
    fn append(&mut self, update: &Update, number: Option<u64>) {
        match *update {
            Update::Curve { time, ref curve } => {
                self.time(time);
                self.put(br#"","type":"curve""#);
                for (name, param) in PARAM_NAMES.iter().zip(curve.params()) {
                    self.put(b",\"");
                    self.put(name.as_bytes());
                    self.put(b"\":");
                    self.float(Some(param));
                }
            }
            Update::Liquidity { time, instrument, l } => {
                self.time(time);
                self.put(br#"","type":"liquidity","symbol":"#);
                self.symbol(instrument);
                self.put(br#","l":"#);
                self.float(l);
            }
            Update::LiquidityMax { time, instrument, l_max } => {
                self.time(time);
                self.put(br#"","type":"liquidity_max","symbol":"#);
                self.symbol(instrument);
                self.put(br#","l_max":"#);
                self.float(Some(l_max));
            }
            Update::Fault { .. } | Update::Close(_) => return,
        }
        if let Some(number) = number {
            self.put(br#","n":"#);
            self.whole(number);
        }
        self.put(b"}\n");
    }

    #[inline(always)]
    fn time(&mut self, time: Timestamp) {
        if self.second.count != time.0.div_euclid(NANOS_PER_SECOND) {
            self.second = Second::of(time, self.zone);
        }
        let nanos = time.0.rem_euclid(NANOS_PER_SECOND) as u32;
        self.put(br#"{"time":""#);
        self.text.extend_from_slice(&self.second.start);
        self.text.push(b'0' + (nanos / 100_000_000) as u8);
        self.put(&(eight_digits(nanos % 100_000_000) | ZEROS).to_le_bytes());
        self.text.extend_from_slice(&self.second.offset);
    }

    #[inline(always)]
    fn symbol(&mut self, instrument: Instrument) {
        self.text.extend_from_slice(self.symbols[instrument.index()].as_bytes());
    }

    #[inline(always)]
    fn float(&mut self, value: Option<f64>) {
        match value.filter(|value| value.is_finite()) {
            Some(value) => self.put(zmij::Buffer::new().format_finite(value).as_bytes()),
            None => self.put(b"null"),
        }
    }

    #[inline(always)]
    fn whole(&mut self, number: u64) {
        if !(1..100_000_000).contains(&number) {
            return self.put(itoa::Buffer::new().format(number).as_bytes());
        }
        let digits = eight_digits(number as u32);
        let leading_zeros = digits.trailing_zeros() as usize / 8;
        self.put(&((digits | ZEROS) >> (8 * leading_zeros)).to_le_bytes());
        self.text.truncate(self.text.len() - leading_zeros);
    }

    #[inline(always)]
    fn put(&mut self, bytes: &[u8]) {
        self.text.extend_from_slice(bytes);
    }
}

const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// The values of the digits of a number below 10^8, the highest in the lowest byte. Each step halves
/// every group, by a product and a shift that stand for a division.
#[inline(always)]
fn eight_digits(number: u32) -> u64 {
    let fours = u64::from(number / 10_000) | u64::from(number % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | (pairs - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;
    use serde_json::json;

    use super::*;
    use crate::curve::Curve;

    const SYMBOLS: [&str; 2] = ["SU26238RMFS4", "a \"quoted\" имя"];

    fn plain_line(update: &Update, number: u64) -> String {
        let of_bond = |instrument: Instrument, name: &str, value: Option<f64>| {
            format!(r#","symbol":{},"{name}":{}"#, json!(SYMBOLS[instrument.index()]), json!(value))
        };
        let (time, kind, fields) = match *update {
            Update::Curve { time, curve } => {
                let params = PARAM_NAMES.iter().zip(curve.params());
                (
                    time,
                    "curve",
                    params.map(|(name, param)| format!(r#","{name}":{}"#, json!(param))).collect(),
                )
            }
            Update::Liquidity { time, instrument, l } => (time, "liquidity", of_bond(instrument, "l", l)),
            Update::LiquidityMax { time, instrument, l_max } => {
                (time, "liquidity_max", of_bond(instrument, "l_max", Some(l_max)))
            }
            _ => unreachable!("it has no line"),
        };
        format!("{{\"time\":\"{}\",\"type\":\"{kind}\"{fields},\"n\":{number}}}\n", Zone::MOSCOW.format(time))
    }

    fn any_update(random: &mut Xoshiro256PlusPlus) -> Update {
        let near = 1_782_370_800 * NANOS_PER_SECOND + random.random_range(-2..2) * NANOS_PER_SECOND / 2;
        let times =
            [near, near + random.random_range(0..NANOS_PER_SECOND), random.random(), -1, i64::MIN, i64::MAX];
        let time = Timestamp(times[random.random_range(0..times.len())]);
        let values = [random.random_range(0.0..1e9), f64::from_bits(random.random()), 0.0, f64::INFINITY];
        let value = values[random.random_range(0..values.len())];
        let instrument = Instrument(random.random_range(0..2));
        match random.random_range(0..4) {
            0 => {
                Update::Curve { time, curve: Curve(std::array::from_fn(|_| random.random_range(-2e3..2e3))) }
            }
            1 => Update::LiquidityMax { time, instrument, l_max: value },
            kind => Update::Liquidity { time, instrument, l: (kind == 2).then_some(value) },
        }
    }

    #[test]
    fn the_stream_is_that_of_a_plain_writer() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let (sender, chunks) = crossbeam_channel::unbounded();
        let (mut chunk, mut number, mut expected) = (Chunk::default(), 99_999_000, String::new());
        (chunk.symbols, chunk.before) = (SYMBOLS.map(str::to_owned).into(), number);
        for length in [0, 1, 3000, 0, 700] {
            for at in 0..length {
                if at % 1500 == 1499 {
                    chunk.end_day();
                    number = 0;
                }
                let update = any_update(&mut random);
                number += 1;
                chunk.push(&update);
                expected += &plain_line(&update, number);
            }
            let next = chunk.next();
            sender.send(std::mem::replace(&mut chunk, next)).unwrap();
        }
        drop(sender);
        let mut written = Vec::new();
        write_chunks(&chunks, Zone::MOSCOW, &mut written).unwrap();
        assert_eq!(String::from_utf8(written).unwrap(), expected);
    }

    #[test]
    fn whole_numbers_are_written_as_the_standard_library_writes_them() {
        let mut lines = Lines::new(Zone::MOSCOW);
        let near_powers = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        for number in (0..10_000).map(|half| half * 10_001).chain(near_powers) {
            lines.text.clear();
            lines.whole(number);
            assert_eq!(lines.text, number.to_string().as_bytes());
        }
    }
}
