//! FAST's values as bytes: seven bits in each, and the top bit set on the last.
//!
//! In a nullable field zero means absent, so numbers that are not negative are sent one higher.

use super::fields::{Text, Value};
use super::templates::Kind;

pub(super) type Result<T> = std::result::Result<T, &'static str>;

const STOP: u8 = 0x80;
const SIGN: u8 = 0x40;
const MAX_INTEGER_BYTES: usize = 10;
const CUT_SHORT: &str = "it is cut short";

pub(super) struct Reader<'a>(pub(super) &'a [u8]);

/// Says which fields are on the wire. Bits past its end are clear.
#[derive(Default)]
pub(super) struct PresenceMap<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl PresenceMap<'_> {
    pub(super) fn next_bit(&mut self) -> bool {
        let (byte, bit) = (self.position / 7, self.position % 7);
        self.position += 1;
        self.bytes.get(byte).is_some_and(|byte| byte & (0x40 >> bit) != 0)
    }
}

impl<'a> Reader<'a> {
    pub(super) fn presence_map(&mut self) -> Result<PresenceMap<'a>> {
        Ok(PresenceMap { bytes: self.entity()?, position: 0 })
    }

    pub(super) fn value(&mut self, kind: Kind, is_nullable: bool) -> Result<Value> {
        if kind == Kind::Ascii {
            return self.ascii(is_nullable);
        }
        let number = match self.integer(matches!(kind, Kind::Signed | Kind::Decimal))? {
            0 if is_nullable => return Ok(Value::Absent),
            number => number - i128::from(is_nullable && number > 0),
        };
        match kind {
            Kind::Decimal if !(-63..=63).contains(&number) => Err("an exponent is out of range"),
            Kind::Decimal => {
                let mantissa = self.integer(true)?.try_into().or(Err("a mantissa is out of range"))?;
                Ok(Value::Decimal { mantissa, exponent: number as i32 })
            }
            Kind::Bytes => Ok(Value::text(self.take(number.try_into().or(Err(CUT_SHORT))?)?)),
            _ => Ok(Value::Integer(number)),
        }
    }

    pub(super) fn integer(&mut self, is_signed: bool) -> Result<i128> {
        let bytes = self.entity()?;
        if bytes.len() > MAX_INTEGER_BYTES {
            return Err("an integer is too long");
        }
        let sign = -i128::from(is_signed && bytes[0] & SIGN != 0);
        Ok(bytes.iter().fold(sign, |number, byte| (number << 7) | i128::from(byte & !STOP)))
    }

    fn ascii(&mut self, is_nullable: bool) -> Result<Value> {
        Ok(match (self.entity()?, is_nullable) {
            ([STOP], true) => Value::Absent,
            ([STOP], false) | ([0, STOP], true) => Value::Text(Text::default()),
            (bytes, _) => Text::new(bytes).map(Text::without_stop_bit).map_or(Value::LongText, Value::Text),
        })
    }

    fn entity(&mut self) -> Result<&'a [u8]> {
        self.take(self.0.iter().position(|byte| byte & STOP != 0).ok_or(CUT_SHORT)? + 1)
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8]> {
        self.0.split_off(..length).ok_or(CUT_SHORT)
    }
}

pub(super) fn presence_map(bits: &[bool]) -> Vec<u8> {
    let used = bits.iter().rposition(|&bit| bit).map_or(0, |last| last + 1);
    let mut bytes = vec![0; used.div_ceil(7).max(1)];
    for (position, &bit) in bits[..used].iter().enumerate() {
        bytes[position / 7] |= u8::from(bit) << (6 - position % 7);
    }
    stop(&mut bytes);
    bytes
}

pub(super) fn write_value(out: &mut Vec<u8>, value: Value, kind: Kind, is_nullable: bool) -> Result<()> {
    let raised = |number: i128| number + i128::from(is_nullable && number >= 0);
    match (value, kind) {
        (Value::Absent, _) if is_nullable => out.push(STOP),
        (Value::Absent, _) => return Err("is mandatory, and there is no value for it"),
        (Value::Integer(number @ 0..), Kind::Unsigned) => write_integer(out, raised(number), false),
        (Value::Integer(number), Kind::Signed) => write_integer(out, raised(number), true),
        (Value::Decimal { mantissa, exponent }, Kind::Decimal) => {
            write_integer(out, raised(exponent.into()), true);
            write_integer(out, mantissa.into(), true);
        }
        (Value::Text(text), Kind::Ascii) => {
            let empty: &[u8] = if is_nullable { &[0, 0] } else { &[0] };
            out.extend(if text.bytes().is_empty() { empty } else { text.bytes() });
            stop(out);
        }
        (Value::Text(text), Kind::Bytes) => {
            write_integer(out, raised(text.bytes().len() as i128), false);
            out.extend(text.bytes());
        }
        _ => return Err("has an unexpected type"),
    }
    Ok(())
}

pub(super) fn write_integer(out: &mut Vec<u8>, number: i128, is_signed: bool) {
    let magnitude = if number < 0 { !number } else { number };
    let bits = i128::BITS - magnitude.leading_zeros() + u32::from(is_signed);
    out.extend((0..bits.div_ceil(7).max(1)).rev().map(|group| (number >> (7 * group)) as u8 & !STOP));
    stop(out);
}

fn stop(bytes: &mut [u8]) {
    if let Some(last) = bytes.last_mut() {
        *last |= STOP;
    }
}
