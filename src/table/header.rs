//! The row of column names: finding it below any titles, and finding columns in it.

use super::{Column, Row, Spelling, Splitter, decode, first_line, same_name};
use crate::error::{Error, Result};

const SEPARATORS: [u8; 4] = *b",;\t|";

#[derive(Clone, Debug)]
pub(crate) struct Header {
    /// From 1.
    pub(crate) line: u64,
    pub(crate) separator: u8,
    /// The first cell of the last row above it that has one.
    pub(crate) title: Option<String>,
    names: Vec<String>,
}

impl Header {
    /// How far down a file its header may be.
    pub(crate) const MAX_LINE: u64 = 100;

    pub(crate) fn new<'a>(line: u64, names: impl Iterator<Item = &'a str>) -> Self {
        let mut names: Vec<_> = names.map(str::to_owned).collect();
        while names.pop_if(|name| name.is_empty()).is_some() {}
        Self { line, separator: b',', title: None, names }
    }

    /// The first line that `recognise` knows when cut at some separator, and what it made of it.
    pub(crate) fn find<T>(
        mut text: &[u8],
        at_end: bool,
        recognise: impl Fn(&Self) -> Option<T>,
    ) -> Result<Option<(Self, T)>> {
        let mut splitters = SEPARATORS.map(|separator| (separator, Splitter::new(separator)));
        let (mut row, mut title) = (Row::new(Spelling::default()), None);
        for line in 1..=Self::MAX_LINE {
            let Some((bytes, length)) = first_line(text, at_end).map_err(|error| error.at_line(line))? else {
                break;
            };
            let decoded = decode(bytes);
            for (separator, splitter) in &mut splitters {
                splitter.split(&decoded, line, &mut row);
                let header = Self { separator: *separator, ..Self::new(line, row.texts()) };
                if let Some(found) = recognise(&header) {
                    return Ok(Some((Self { title, ..header }, found)));
                }
            }
            let words = decoded.trim_matches(|c| matches!(c, ',' | ';' | '\t' | '|' | ' ' | '"'));
            title = Some(words.to_owned()).filter(|words| !words.is_empty()).or(title);
            text = &text[length..];
        }
        Ok(None)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    /// How many of `names` it has.
    pub(crate) fn count(&self, names: &[&str]) -> usize {
        names.iter().filter(|name| self.has(name)).count()
    }

    pub(crate) fn position(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|own| same_name(own, name))
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    pub(crate) fn width(&self) -> usize {
        self.names.len()
    }

    /// Whether it has exactly `names`, in their order.
    pub(crate) fn is(&self, names: &[&str]) -> bool {
        self.width() == names.len() && self.names.iter().zip(names).all(|(own, name)| same_name(own, name))
    }

    /// The column under the first of `names` that is there, if any is.
    pub(crate) fn optional(&self, names: &[&'static str]) -> Result<Column> {
        let Some((index, name)) = names.iter().find_map(|&name| Some((self.position(name)?, name))) else {
            return Ok(Column { index: None, name: names[0] });
        };
        if self.names[index + 1..].iter().any(|other| same_name(other, name)) {
            return Err(Error::new(format!("two columns are named {name}")).at_line(self.line));
        }
        Ok(Column::at(index, name))
    }

    pub(crate) fn required(&self, names: &[&'static str]) -> Result<Column> {
        let column = self.optional(names)?;
        if !column.exists() {
            return Err(Error::new(format!("missing column {}", names.join(" or "))).at_line(self.line));
        }
        Ok(column)
    }

    /// Whether `row` is the header again, as where files have been joined.
    pub(crate) fn is_repeated_by(&self, row: &Row) -> bool {
        row.texts().take(self.width()).eq(self.names())
    }

    /// Refuses a row whose values may have been cut off, or pushed under the wrong names.
    pub(crate) fn check_width(&self, row: &Row) -> Result<(), String> {
        let (cells, columns) = (row.texts().len(), self.width());
        if cells < columns || row.texts().skip(columns).any(|text| !text.is_empty()) {
            return Err(format!("the row has {cells} cells where the header has {columns}"));
        }
        Ok(())
    }
}
