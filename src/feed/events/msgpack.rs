//! Our events as MessagePack: maps one after another, or one array of them.

use std::fmt;
use std::io::ErrorKind;

use rmp_serde::decode::Error as ReadError;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::row::{EventRows, FIELDS, Field};
use crate::error::Result;
use crate::event::NANOS_PER_SECOND;
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::table::Row;

const MAX_RECORD_BYTES: usize = 32 << 10;
const MAX_NESTING: usize = 32;
const TIMESTAMP_EXTENSION: i8 = -1;

pub(in crate::feed) struct MsgpackEvents {
    events: EventRows,
    row: Row,
    records_read: u64,
    /// How many records the array around them promises, or 0 with no array. `None` at the start.
    records_promised: Option<u64>,
    /// True from a broken record until the next map that looks like an event.
    is_lost: bool,
}

impl MsgpackEvents {
    pub(in crate::feed) fn new(clock: Clock) -> Self {
        let events = EventRows::in_maps(clock);
        Self {
            events,
            row: Row::new(clock.spelling),
            records_read: 0,
            records_promised: None,
            is_lost: false,
        }
    }

    /// Reads a record or passes a byte of a broken one, and returns the length if it is all there.
    fn read_record(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<Option<usize>> {
        let Some(&marker) = input.first() else { return Ok(None) };
        self.row.reset(self.records_read + 1, FIELDS.len());
        let length = match marker {
            0x80..=0x8F | 0xDE | 0xDF => match fill_row(input, &mut self.row) {
                Err(error) if is_cut_off(&error) && !at_end && input.len() < MAX_RECORD_BYTES => {
                    return Ok(None);
                }
                Err(error) if is_cut_off(&error) => Err("the record is cut off".to_owned()),
                result => result.map_err(|error| format!("bad MessagePack: {error}")),
            },
            _ => Err("the record is not a map".to_owned()),
        };
        if self.is_lost && (length.is_err() || self.row.get(self.events.columns.kind).is_empty()) {
            return Ok(Some(1));
        }
        self.records_read += 1;
        self.is_lost = length.is_err();
        let used = *length.as_ref().unwrap_or(&1);
        self.events.read_map(&self.row, length.map(drop), out)?;
        Ok(Some(used))
    }
}

impl Decoder for MsgpackEvents {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let mut used = 0;
        if self.records_promised.is_none() {
            let (count, length) = match *input {
                [marker @ 0x90..=0x9F, ..] => (u32::from(marker & 0x0F), 1),
                [0xDC, a, b, ..] => (u32::from_be_bytes([0, 0, a, b]), 3),
                [0xDD, a, b, c, d, ..] => (u32::from_be_bytes([a, b, c, d]), 5),
                [] | [0xDC | 0xDD, ..] if !at_end => return Ok(0),
                _ => (0, 0),
            };
            (self.records_promised, used) = (Some(count.into()), length);
        }
        while let Some(length) = self.read_record(&input[used..], at_end, out)? {
            used += length;
        }
        if at_end && !self.is_lost && Some(self.records_read) < self.records_promised {
            out.malformed(self.records_read + 1, None, "the array is cut off".to_owned());
        }
        Ok(used)
    }
}

/// Puts the values of the map that starts `input` in `row`, and returns the map's length.
fn fill_row(input: &[u8], row: &mut Row) -> Result<usize, ReadError> {
    let record = &input[..input.len().min(MAX_RECORD_BYTES)];
    let mut rest = record;
    let mut reader = rmp_serde::Deserializer::new(&mut rest);
    reader.set_max_depth(MAX_NESTING);
    reader.deserialize_map(FillRow(row))?;
    Ok(record.len() - rest.len())
}

fn is_cut_off(error: &ReadError) -> bool {
    matches!(error, ReadError::InvalidMarkerRead(io) | ReadError::InvalidDataRead(io)
        if io.kind() == ErrorKind::UnexpectedEof)
}

struct FillRow<'a>(&'a mut Row);

impl<'de> Visitor<'de> for FillRow<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some(Field(index)) = map.next_key()? {
            match index {
                Some(index) => map.next_value_seed(FillCell { row: self.0, index })?,
                None => map.next_value::<IgnoredAny>().map(drop)?,
            }
        }
        Ok(())
    }
}

/// Puts a value in its cell. A float becomes the shortest decimal that gives it back, which is
/// what its writer meant.
struct FillCell<'a> {
    row: &'a mut Row,
    index: usize,
}

impl FillCell<'_> {
    fn set<E>(self, value: impl fmt::Display) -> Result<(), E> {
        self.row.set(self.index, value);
        Ok(())
    }
}

impl<'de> DeserializeSeed<'de> for FillCell<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for FillCell<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a single value for {}", FIELDS[self.index])
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_bool<E>(self, value: bool) -> Result<(), E> {
        self.set(value)
    }

    fn visit_u64<E>(self, value: u64) -> Result<(), E> {
        self.set(value)
    }

    fn visit_i64<E>(self, value: i64) -> Result<(), E> {
        self.set(value)
    }

    fn visit_f32<E>(self, value: f32) -> Result<(), E> {
        self.set(value)
    }

    fn visit_f64<E>(self, value: f64) -> Result<(), E> {
        self.set(value)
    }

    fn visit_str<E>(self, value: &str) -> Result<(), E> {
        self.set(value)
    }

    fn visit_bytes<E>(self, value: &[u8]) -> Result<(), E> {
        self.set(String::from_utf8_lossy(value))
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, extension: D) -> Result<(), D::Error> {
        self.set(extension.deserialize_any(TimestampNs)?)
    }
}

/// Reads the timestamp extension: first its type, then its bytes in one of three layouts.
struct TimestampNs;

impl<'de> DeserializeSeed<'de> for TimestampNs {
    type Value = i128;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<i128, D::Error> {
        deserializer.deserialize_bytes(self)
    }
}

impl<'de> Visitor<'de> for TimestampNs {
    type Value = i128;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a timestamp")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut parts: A) -> Result<i128, A::Error> {
        let is_timestamp = parts.next_element()? == Some(TIMESTAMP_EXTENSION);
        let ns = if is_timestamp { parts.next_element_seed(self)? } else { None };
        ns.ok_or_else(|| de::Error::custom("an extension that is not a timestamp"))
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<i128, E> {
        let seconds_bits = match bytes.len() {
            4 => 32,
            8 => 34,
            12 => 64,
            length => return Err(E::invalid_length(length, &self)),
        };
        let bits = bytes.iter().fold(0, |bits, &byte| bits << 8 | i128::from(byte));
        let (ns, seconds) = (bits >> seconds_bits, bits & ((1 << seconds_bits) - 1));
        Ok(seconds * i128::from(NANOS_PER_SECOND) + ns)
    }
}
