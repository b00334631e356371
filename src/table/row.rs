//! A row of cells, and the cutting of a line into one.

use std::fmt::{Display, Write};
use std::ops::Range;

use csv_core::ReadFieldResult;

use super::{Cell, Spelling};

/// A place in a row. A column that the table lacks reads as empty.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub(super) index: Option<usize>,
    pub(super) name: &'static str,
}

impl Column {
    pub(crate) const fn at(index: usize, name: &'static str) -> Self {
        Self { index: Some(index), name }
    }

    pub(crate) fn exists(self) -> bool {
        self.index.is_some()
    }
}

/// Cells as text, whichever format they came from. Refilling a row allocates nothing.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    /// From 1.
    pub(crate) line: u64,
    text: String,
    cells: Vec<Range<usize>>,
    points_may_group: bool,
    /// Whether any cell of its table has a decimal comma.
    pub(super) has_decimal_commas: bool,
    pub(super) spelling: Spelling,
}

impl Row {
    pub(crate) fn new(spelling: Spelling) -> Self {
        Self {
            line: 0,
            text: String::new(),
            cells: Vec::new(),
            points_may_group: false,
            has_decimal_commas: false,
            spelling,
        }
    }

    /// Makes this a row of `width` empty cells.
    pub(crate) fn reset(&mut self, line: u64, width: usize) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
        self.cells.resize(width, 0..0);
    }

    pub(crate) fn set(&mut self, index: usize, value: impl Display) {
        let start = self.text.len();
        write!(self.text, "{value}").expect("a String takes any text");
        self.cells[index] = start..self.text.len();
    }

    /// The cell in `column`, which is empty if the table or the row lacks it.
    pub(crate) fn get(&self, column: Column) -> Cell<'_> {
        let text = column.index.and_then(|index| self.cells.get(index)).map_or("", |cell| self.trimmed(cell));
        let points_may_group = self.points_may_group | self.has_decimal_commas;
        Cell { column: column.name, text, points_may_group, spelling: self.spelling }
    }

    pub(crate) fn texts(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator {
        self.cells.iter().map(|cell| self.trimmed(cell))
    }

    /// Whether it holds no data: only separators, or the fence around a table pasted from Markdown.
    pub(crate) fn is_blank(&self) -> bool {
        self.texts().all(|text| text.is_empty() || text == "```")
    }

    #[inline]
    fn trimmed(&self, cell: &Range<usize>) -> &str {
        let text = &self.text[cell.clone()];
        let is_bare = |end: Option<&u8>| end.is_none_or(u8::is_ascii_graphic);
        if is_bare(text.as_bytes().first()) && is_bare(text.as_bytes().last()) {
            return text;
        }
        text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\0' | '\u{feff}'))
    }
}

/// Cuts lines into cells.
pub(crate) struct Splitter {
    separator: u8,
    csv: Box<csv_core::Reader>,
    field: Vec<u8>,
}

impl Splitter {
    pub(crate) fn new(separator: u8) -> Self {
        let mut builder = csv_core::ReaderBuilder::new();
        Self { separator, csv: Box::new(builder.delimiter(separator).build()), field: Vec::new() }
    }

    /// Fills `row` from `text`. A quote without a partner is an ordinary character, so it spoils
    /// only its own cell.
    pub(crate) fn split(&mut self, text: &str, line: u64, row: &mut Row) {
        row.reset(line, 0);
        row.points_may_group = self.separator != b',';
        match count_quotes(text) {
            quotes if quotes > 0 && quotes.is_multiple_of(2) => self.split_quoted(text.as_bytes(), row),
            _ => self.split_plain(text, row),
        }
    }

    /// Whether `text` ends inside a quoted cell, which the next line may then continue.
    pub(super) fn ends_in_quotes(&self, text: &str) -> bool {
        !count_quotes(text).is_multiple_of(2)
            && text
                .split(char::from(self.separator))
                .any(|cell| cell.trim_start().starts_with('"') && !count_quotes(cell).is_multiple_of(2))
    }

    fn split_plain(&self, text: &str, row: &mut Row) {
        row.text.push_str(text);
        let mut start = 0;
        for end in memchr::memchr_iter(self.separator, text.as_bytes()).chain([text.len()]) {
            row.cells.push(start..end);
            start = end + 1;
        }
    }

    fn split_quoted(&mut self, mut rest: &[u8], row: &mut Row) {
        self.csv.reset();
        self.field.resize(rest.len() + 1, 0);
        loop {
            // The parser honours a quote only as the first byte of its cell.
            rest = &rest[rest.iter().take_while(|&&byte| byte == b' ').count()..];
            let (result, read, written) = self.csv.read_field(rest, &mut self.field);
            row.cells.push(0..0);
            row.set(row.cells.len() - 1, String::from_utf8_lossy(&self.field[..written]));
            rest = &rest[read..];
            if result != (ReadFieldResult::Field { record_end: false }) {
                return;
            }
        }
    }
}

fn count_quotes(text: &str) -> usize {
    memchr::memchr_iter(b'"', text.as_bytes()).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(line: &str) -> Vec<String> {
        let mut row = Row::new(Spelling::default());
        Splitter::new(b',').split(line, 1, &mut row);
        row.texts().map(str::to_owned).collect()
    }

    #[test]
    fn quotes_protect_separators_and_spaces_go() {
        assert_eq!(cells(r#" a , "b,c","d ""e""","#), ["a", "b,c", "d \"e\"", ""]);
        assert_eq!(cells(r#""a","""#), ["a", ""]);
    }

    #[test]
    fn a_stray_quote_stays_in_its_cell() {
        assert_eq!(cells(r#"a,"b,c"#), ["a", "\"b", "c"]);
    }
}
