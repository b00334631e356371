//! Databento's JSON: a record on each line.

use std::fmt;

use dbn::rtype;
use memchr::memmem;
use rustc_hash::FxHashMap;
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::record::{FIELDS, Field, Records, warn_of_error};
use super::schema::{LEVEL_COLUMNS, Schema};
use crate::error::{Error, Result};
use crate::feed::decoder::Decoder;
use crate::feed::output::Output;
use crate::feed::time::Clock;
use crate::reference::iss::{json_cause, json_text};
use crate::table;

/// In the order of [`LEVEL_COLUMNS`].
const LEVEL_KEYS: [&str; 4] = ["bid_px", "bid_sz", "ask_px", "ask_sz"];
/// How far a record's header is looked for.
const SEARCHED_BYTES: usize = 4 << 10;

/// Whether the JSON starts with a record, as far as `head` shows.
pub(super) fn is_record(head: &[u8]) -> Result<bool> {
    let head = head.trim_ascii_start();
    let start = &head[..head.len().min(SEARCHED_BYTES)];
    let has = |key: &str| memmem::find(start, key.as_bytes()).is_some();
    if !(head.starts_with(b"{") || head.starts_with(b"[")) || !has("\"hd\"") || !has("\"rtype\"") {
        return Ok(false);
    }
    if matches!(head, [b'[', ..] | [b'{', b'\n' | b'\r', ..]) {
        return Err(Error::new("Databento's JSON must have one record on each line, as `jq -c` writes it"));
    }
    Ok(true)
}

pub(super) struct Json {
    records: Records,
    /// The last that each `instrument_id` was given, for records that name none.
    symbols: FxHashMap<u64, String>,
    lines_read: u64,
}

/// What a record has besides the CSV's fields.
#[derive(Default)]
struct Extras {
    has_levels: bool,
    /// The gateway's error, or the symbol of a mapping.
    text: String,
}

impl Json {
    pub(super) fn new(clock: Clock) -> Result<Self> {
        Ok(Self { records: Records::new(clock)?, symbols: FxHashMap::default(), lines_read: 0 })
    }

    fn read_line(&mut self, bytes: &[u8], has_line_end: bool, out: &mut Output) -> Result<()> {
        self.records.start(self.lines_read);
        let (text, mut extras) = (table::decode(bytes), Extras::default());
        let mut json = serde_json::Deserializer::from_str(&text);
        let fill = Fill { records: &mut self.records, extras: &mut extras, level: None };
        let parsed = json.deserialize_map(fill).and_then(|()| json.end());
        if !has_line_end && parsed.as_ref().is_err_and(serde_json::Error::is_eof) {
            return Err(Error::new(format!(
                "the file is cut off within the record on line {}",
                self.lines_read
            )));
        }
        let is_whole = match (parsed, self.records.get(Field::Type).text.parse()) {
            (Err(error), _) => Err(json_cause(&error)),
            (_, Ok(rtype::SYSTEM)) => return Ok(()),
            (_, Ok(rtype::ERROR)) => {
                warn_of_error(&extras.text, out);
                return Ok(());
            }
            (_, Ok(rtype::SYMBOL_MAPPING)) => {
                self.symbols.extend(self.records.get(Field::Id).id().ok().map(|id| (id, extras.text)));
                return Ok(());
            }
            (_, Ok(rtype::MBP_10)) if !extras.has_levels => Err("levels is missing".to_owned()),
            // Other schemas lack fields, and would pass for bad rows.
            (_, Ok(other)) => Ok(Schema::of_record(other.into()).map(drop)?),
            _ => Ok(()),
        };
        self.settle_symbol();
        self.records.read(is_whole, out)
    }

    fn settle_symbol(&mut self) {
        let Ok(id) = self.records.get(Field::Id).id() else { return };
        match (self.records.get(Field::Symbol).text, self.symbols.get(&id)) {
            ("", Some(known)) => self.records.set(Field::Symbol, known),
            ("", None) => self.records.set(Field::Symbol, id),
            (given, Some(known)) if given == known => {}
            (given, _) => drop(self.symbols.insert(id, given.to_owned())),
        }
    }
}

impl Decoder for Json {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let mut used = 0;
        while let Some((bytes, length)) =
            table::first_line(&input[used..], at_end).map_err(|error| self.place_error(error))?
        {
            used += length;
            self.lines_read += 1;
            if !bytes.trim_ascii().is_empty() {
                let read = self.read_line(bytes, length > bytes.len(), out);
                read.map_err(|error| error.at_line(self.lines_read))?;
            }
        }
        if at_end {
            self.records.finish(out)?;
        }
        Ok(used)
    }

    fn place_error(&self, error: Error) -> Error {
        error.at_line(self.lines_read + 1)
    }
}

/// Copies a record, its `hd`, its `levels` or one of them. Numbers keep their text, and so every digit.
struct Fill<'a> {
    records: &'a mut Records,
    extras: &'a mut Extras,
    level: Option<usize>,
}

impl Fill<'_> {
    fn inner(&mut self, level: Option<usize>) -> Fill<'_> {
        Fill { records: self.records, extras: self.extras, level }
    }

    fn set(&mut self, key: &str, value: &RawValue) {
        if let Some(level) = self.level {
            if let Some(part) = LEVEL_KEYS.iter().position(|&known| known == key) {
                self.records.set_level(level, part, json_text(value));
            }
        } else if let Some(&(_, field)) = FIELDS.iter().find(|&&(name, _)| name == key) {
            self.records.set(field, json_text(value));
        } else if matches!(key, "err" | "stype_out_symbol") {
            self.extras.text = json_text(value).into_owned();
        }
    }
}

impl<'de> DeserializeSeed<'de> for Fill<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, json: D) -> Result<(), D::Error> {
        json.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Fill<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some(key) = map.next_key()? {
            match key {
                "hd" | "levels" => map.next_value_seed(self.inner(None))?,
                key => self.set(key, map.next_value()?),
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut levels: A) -> Result<(), A::Error> {
        self.extras.has_levels = true;
        for level in 0..LEVEL_COLUMNS.len() {
            if levels.next_element_seed(self.inner(Some(level)))?.is_none() {
                return Ok(());
            }
        }
        let surplus = levels.next_element::<de::IgnoredAny>()?;
        surplus.map_or(Ok(()), |_| Err(de::Error::custom("more than ten levels")))
    }
}
