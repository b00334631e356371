//! An ISS response: named blocks, each a table, in compact or extended JSON or in CSV.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::value::RawValue;

use super::csv;
use crate::error::{Error, Result};
use crate::table::{Header, Row, Spelling, Table, count_line_ends, same_name};

type Object<'a> = BTreeMap<String, &'a RawValue>;

pub(crate) struct Document<'a> {
    text: &'a str,
    /// Still unparsed, as most are never asked for.
    blocks: Object<'a>,
    csv_blocks: Vec<(&'static str, Table)>,
    spelling: Spelling,
}

#[derive(Deserialize)]
struct Compact<'a> {
    columns: Vec<String>,
    #[serde(borrow)]
    data: Vec<&'a RawValue>,
}

impl<'a> Document<'a> {
    /// Whether `text` should be read as JSON rather than as a table.
    pub(crate) fn is_json(text: &str) -> bool {
        text.trim_start().starts_with(['{', '['])
    }

    /// Whether `text` is JSON, or CSV with the columns of a block.
    pub(crate) fn is_response(text: &str) -> bool {
        Self::is_json(text) || matches!(Header::find(text.as_bytes(), true, csv::block_name), Ok(Some(_)))
    }

    pub(crate) fn parse(text: &'a str, spelling: Spelling) -> Result<Self> {
        if !Self::is_json(text) {
            return Ok(Self {
                text,
                blocks: Object::new(),
                csv_blocks: csv::blocks(text, spelling)?,
                spelling,
            });
        }
        let blocks = if text.trim_start().starts_with('[') {
            serde_json::from_str::<Vec<Object>>(text).map(|parts| parts.into_iter().flatten().collect())
        } else {
            serde_json::from_str(text)
        };
        let blocks = blocks.map_err(|error| Error::new(json_cause(&error)).at_line(error.line() as u64))?;
        Ok(Self { text, blocks, csv_blocks: Vec::new(), spelling })
    }

    pub(crate) fn has(&self, block: &str) -> bool {
        self.blocks.keys().any(|name| same_name(name, block)) || self.csv_block(block).is_some()
    }

    fn csv_block(&self, block: &str) -> Option<&Table> {
        self.csv_blocks.iter().find(|&&(name, _)| name == block).map(|(_, table)| table)
    }

    /// The block as a table. `None` if it is absent or has no rows.
    pub(crate) fn table(&self, block: &str) -> Result<Option<Table>> {
        let Some((_, raw)) = self.blocks.iter().find(|(name, _)| same_name(name, block)) else {
            return Ok(self.csv_block(block).filter(|table| !table.rows.is_empty()).cloned());
        };
        let mut lines = LineCounter { text: self.text, offset: 0, line: 1 };
        let line = lines.line_of(raw);
        let read = if raw.get().starts_with('[') { extended } else { compact };
        let table = read(raw.get(), line, &mut lines, self.spelling).map_err(|error| {
            Error::new(format!("the {block} block is not a table: {}", json_cause(&error)))
                .at_line(lines.line)
        })?;
        Ok(Some(table).filter(|table| !table.rows.is_empty()))
    }
}

/// `{"columns": [...], "data": [[...], ...]}`
fn compact(
    block: &str,
    line: u64,
    lines: &mut LineCounter<'_>,
    spelling: Spelling,
) -> serde_json::Result<Table> {
    let Compact { columns, data } = serde_json::from_str(block)?;
    let commas = memchr::memchr_iter(b',', block.as_bytes()).count();
    Table::check_size(data.len(), commas).map_err(serde::de::Error::custom)?;
    let rows = data.into_iter().map(|raw| {
        let line = lines.line_of(raw);
        let values: Vec<&RawValue> = serde_json::from_str(raw.get())?;
        Ok(row(line, spelling, values.into_iter().map(Some)))
    });
    let header = Header::new(line, columns.iter().map(String::as_str));
    Ok(Table { header, rows: rows.collect::<serde_json::Result<_>>()? })
}

/// `[{"COLUMN": value, ...}, ...]`
fn extended(
    block: &str,
    line: u64,
    lines: &mut LineCounter<'_>,
    spelling: Spelling,
) -> serde_json::Result<Table> {
    const MAX_COLUMNS: usize = 1000;
    let mut objects = Vec::new();
    let raws: Vec<&RawValue> = serde_json::from_str(block)?;
    Table::check_size(raws.len(), 0).map_err(serde::de::Error::custom)?;
    for raw in raws {
        objects.push((lines.line_of(raw), serde_json::from_str::<Object>(raw.get())?));
    }
    let names: std::collections::BTreeSet<_> = objects.iter().flat_map(|(_, object)| object.keys()).collect();
    if names.len() > MAX_COLUMNS {
        return Err(serde::de::Error::custom(format_args!("more than {MAX_COLUMNS} columns")));
    }
    Table::check_size(objects.len(), objects.len() * names.len()).map_err(serde::de::Error::custom)?;
    let rows = objects
        .iter()
        .map(|(line, object)| row(*line, spelling, names.iter().map(|&name| object.get(name).copied())));
    Ok(Table { header: Header::new(line, names.iter().map(|name| name.as_str())), rows: rows.collect() })
}

fn row<'a>(
    line: u64,
    spelling: Spelling,
    values: impl ExactSizeIterator<Item = Option<&'a RawValue>>,
) -> Row {
    let mut row = Row::new(spelling);
    row.reset(line, values.len());
    for (index, value) in values.enumerate() {
        row.set(index, value.map(json_text).unwrap_or_default());
    }
    row
}

/// Finds the lines of values that are borrowed from `text` and come in its order.
struct LineCounter<'a> {
    text: &'a str,
    offset: usize,
    line: u64,
}

impl LineCounter<'_> {
    fn line_of(&mut self, value: &RawValue) -> u64 {
        let offset = value.get().as_ptr().addr() - self.text.as_ptr().addr();
        self.line += count_line_ends(&self.text.as_bytes()[self.offset..offset]);
        self.offset = offset;
        self.line
    }
}

/// A value as a cell's text: a string without its quotes, a number as written, null as nothing.
pub(crate) fn json_text(value: &RawValue) -> Cow<'_, str> {
    let json = value.get();
    match json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(text) if text.contains('\\') => serde_json::from_str(json).map_or(json.into(), Cow::Owned),
        Some(text) => text.into(),
        None if json == "null" => "".into(),
        None => json.into(),
    }
}

/// The parser's complaint without its position, which counts from the piece that it was given.
pub(crate) fn json_cause(error: &serde_json::Error) -> String {
    if error.is_eof() {
        return "the JSON is cut off".to_owned();
    }
    let message = error.to_string();
    format!("bad JSON: {}", message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause))
}
