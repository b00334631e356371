//! Our events as JSON: an object on each line, or objects laid out freely, as in one array.

use std::fmt;

use serde::Deserializer;
use serde::de::{MapAccess, Visitor};
use serde_json::value::RawValue;

use super::row::{EventRows, FIELDS, Field};
use crate::error::{Error, Result};
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::reference::iss::{json_cause, json_text};
use crate::table::{self, MAX_LINE_BYTES, Row};

pub(in crate::feed) struct JsonEvents {
    events: EventRows,
    row: Row,
    /// The line of the next byte.
    line: u64,
    is_one_per_line: bool,
    is_in_array: bool,
}

impl JsonEvents {
    pub(in crate::feed) fn new(is_one_per_line: bool, clock: Clock) -> Self {
        Self {
            events: EventRows::in_maps(clock),
            row: Row::new(clock.spelling),
            line: 1,
            is_one_per_line,
            is_in_array: false,
        }
    }

    /// Reads the first line, and returns its length if it is all there.
    fn read_line(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<Option<usize>> {
        let Some((bytes, length)) = table::first_line(input, at_end)? else { return Ok(None) };
        let object = bytes.trim_ascii();
        if !object.is_empty() {
            self.read_object(object.strip_suffix(b",").unwrap_or(object), out)?;
        }
        self.line += 1;
        Ok(Some(length))
    }

    /// Reads an object or a byte between objects, and returns its length if it is all there.
    fn read_piece(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<Option<usize>> {
        let length = match input {
            [] => return Ok(None),
            [b'\r'] if !at_end => return Ok(None),
            [b'\r', b'\n', ..] => 2,
            [b' ' | b'\t' | b'\r' | b'\n' | b',', ..] => 1,
            [bracket @ (b'[' | b']'), ..] => {
                self.is_in_array = *bracket == b'[';
                1
            }
            _ => {
                let Some(length) = object_length(input, at_end)? else { return Ok(None) };
                self.read_object(&input[..length], out)?;
                length
            }
        };
        self.line += table::count_line_ends(&input[..length]);
        Ok(Some(length))
    }

    fn read_object(&mut self, bytes: &[u8], out: &mut Output) -> Result<()> {
        self.row.reset(self.line, FIELDS.len());
        let text = table::decode(bytes);
        let mut json = serde_json::Deserializer::from_str(&text);
        let is_whole = json.deserialize_map(FillRow(&mut self.row)).and_then(|()| json.end());
        self.events.read_map(&self.row, is_whole.map_err(|error| json_cause(&error)), out)
    }
}

impl Decoder for JsonEvents {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let read = if self.is_one_per_line { Self::read_line } else { Self::read_piece };
        let mut used = 0;
        while let Some(length) =
            read(self, &input[used..], at_end, out).map_err(|error| error.at_line(self.line))?
        {
            used += length;
        }
        if at_end && self.is_in_array {
            out.malformed(self.line, None, "the JSON array is cut off".to_owned());
        }
        Ok(used)
    }
}

/// Where the object that starts `input` ends. A broken one ends where the next begins: at a brace
/// that is not a field's value. A string ends with its line at the latest.
fn object_length(input: &[u8], at_end: bool) -> Result<Option<usize>> {
    let (mut depth, mut previous) = (0_usize, b':');
    let (mut in_string, mut is_escaped) = (false, false);
    for (at, &byte) in input.iter().enumerate().take(MAX_LINE_BYTES) {
        match byte {
            b'\n' | b'\r' => (in_string, is_escaped) = (false, false),
            _ if is_escaped => is_escaped = false,
            b'"' => in_string = !in_string,
            _ if in_string => is_escaped = byte == b'\\',
            b'{' if at > 0 && depth <= 1 && previous != b':' => return Ok(Some(at)),
            b'{' | b'[' => depth += 1,
            b'}' | b']' if depth <= 1 => return Ok(Some(at + 1)),
            b'}' | b']' => depth -= 1,
            _ => {}
        }
        if !byte.is_ascii_whitespace() {
            previous = byte;
        }
    }
    if input.len() >= MAX_LINE_BYTES {
        return Err(Error::new(format!("the object is longer than {} MiB", MAX_LINE_BYTES >> 20)));
    }
    Ok(at_end.then_some(input.len()))
}

/// Puts an object's values in a row. Numbers keep their text, so that prices stay exact.
struct FillRow<'a>(&'a mut Row);

impl<'de> Visitor<'de> for FillRow<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        while let Some((Field(index), value)) = map.next_entry::<_, &RawValue>()? {
            if let Some(index) = index {
                self.0.set(index, json_text(value));
            }
        }
        Ok(())
    }
}
