//! A table that is too large to hold, read a row at a time.

use std::borrow::Cow;
use std::io::{self, Read, Seek, Write};
use std::ops::Range;
use std::path::Path;

use tempfile::SpooledTempFile;

use super::bytes::Bytes;
use super::{
    Evidence, Header, MAX_LINE_BYTES, Row, Spelling, Splitter, Table, decode, first_line, open, refuse_binary,
};
use crate::error::{Error, Result};

const CHUNK_BYTES: u64 = MAX_LINE_BYTES as u64;
/// How many lines a row with quoted line breaks may have.
const MAX_ROW_LINES: u64 = 20;
/// How much of a table that is read twice is kept in memory, rather than in a temporary file.
const MAX_HELD_BYTES: usize = 32 << 20;

pub(crate) struct TableStream {
    pub(crate) header: Header,
    lines: Lines<Bytes>,
    spelling: Spelling,
}

impl TableStream {
    /// Finds the header as [`Table::parse`] does.
    pub(crate) fn open(
        path: &Path,
        spelling: Spelling,
        expected: &str,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self> {
        let mut lines = Lines::new(open(path)?, 0);
        lines.refill()?;
        refuse_binary(&lines.buffer)?;
        if lines.at_end && lines.buffer.trim_ascii().is_empty() {
            return Err(Error::new("the file is empty"));
        }
        let header = match Header::find(&lines.buffer, lines.at_end, |found| is_header(found).then_some(()))?
        {
            Some((header, ())) => header,
            // The reader of whole tables words the refusal.
            None => Table::parse(&decode(&lines.buffer), spelling, expected, is_header)?.header,
        };
        while lines.line < header.line && lines.next()?.is_some() {}
        Ok(Self { header, lines, spelling })
    }

    /// Gives each row of data to `read`, and stops at the first bad one with its line.
    pub(crate) fn for_each(self, mut read: impl FnMut(&Row) -> Result<(), String>) -> Result<()> {
        let Self { header, mut lines, spelling } = self;
        let (mut splitter, mut row) = (Splitter::new(header.separator), Row::new(spelling));
        let mut evidence = Evidence::new(&header, spelling);
        let mut give = |row: &Row| {
            if row.is_blank() || header.is_repeated_by(row) {
                return Ok(());
            }
            let result = header.check_width(row).and_then(|()| read(row));
            result.map_err(|cause| Error::new(cause).at_line(row.line))
        };
        // Most tables have no cell with two readings, and are read once.
        loop {
            let Some(needs_code_page) = lines.next_row(&mut splitter, &evidence, &mut row)? else {
                return Ok(());
            };
            if evidence.note(&header, &row) || needs_code_page {
                break;
            }
            give(&row)?;
        }
        let lines_before = row.line - 1;
        let mut rest = lines.keep_from_last_row()?;

        let mut lines = Lines::new(&mut rest, lines_before);
        while let Some(needs_code_page) = lines.next_row(&mut splitter, &evidence, &mut row)? {
            if needs_code_page {
                evidence.note_letters(&lines.buffer[lines.row_start..lines.start]);
            }
            evidence.note(&header, &row);
        }
        evidence.settle(&mut row);
        rest.rewind()?;
        let mut lines = Lines::new(rest, lines_before);
        while lines.next_row(&mut splitter, &evidence, &mut row)?.is_some() {
            give(&row)?;
        }
        Ok(())
    }
}

struct Lines<R> {
    reader: R,
    buffer: Vec<u8>,
    /// Where the last row begins, which `buffer` keeps.
    row_start: usize,
    /// Where the bytes that are not yet read begin.
    start: usize,
    at_end: bool,
    /// Whether `buffer` has any, which spares most files a search of every line.
    has_quotes: bool,
    line: u64,
}

impl<R: Read> Lines<R> {
    /// For bytes that come after the file's first `lines`.
    fn new(reader: R, lines: u64) -> Self {
        Self {
            reader,
            buffer: Vec::new(),
            row_start: 0,
            start: 0,
            at_end: false,
            has_quotes: false,
            line: lines,
        }
    }

    /// Fills `row`, and tells whether its first line is in a code page. `None` at the end.
    fn next_row(
        &mut self,
        splitter: &mut Splitter,
        evidence: &Evidence,
        row: &mut Row,
    ) -> Result<Option<bool>> {
        self.row_start = self.start;
        let Some(bytes) = self.next()? else { return Ok(None) };
        let (line, text) = (self.line, evidence.decode(&self.buffer[bytes]));
        let needs_code_page = matches!(text, Cow::Owned(_));
        if self.has_quotes && splitter.ends_in_quotes(&text) {
            let start = text.into_owned();
            splitter.split(&self.close_quotes(start, splitter, evidence)?, line, row);
        } else {
            splitter.split(&text, line, row);
        }
        Ok(Some(needs_code_page))
    }

    /// The last row and all after it, in a form that can be read again even if they came through a pipe.
    fn keep_from_last_row(mut self) -> io::Result<SpooledTempFile> {
        let mut kept = SpooledTempFile::new(MAX_HELD_BYTES);
        kept.write_all(&self.buffer[self.row_start..])?;
        io::copy(&mut self.reader, &mut kept)?;
        kept.rewind()?;
        Ok(kept)
    }

    /// The place of the next line in `buffer`.
    fn next(&mut self) -> Result<Option<Range<usize>>> {
        loop {
            let found = first_line(&self.buffer[self.start..], self.at_end);
            match found.map_err(|error| error.at_line(self.line + 1))? {
                Some((bytes, length)) => {
                    let place = self.start..self.start + bytes.len();
                    (self.start, self.line) = (self.start + length, self.line + 1);
                    return Ok(Some(place));
                }
                None if self.at_end => return Ok(None),
                None => self.refill()?,
            }
        }
    }

    fn refill(&mut self) -> Result<()> {
        self.buffer.drain(..self.row_start);
        self.start -= std::mem::take(&mut self.row_start);
        let read = self.reader.by_ref().take(CHUNK_BYTES).read_to_end(&mut self.buffer)?;
        self.has_quotes = self.buffer.contains(&b'"');
        self.at_end = (read as u64) < CHUNK_BYTES;
        Ok(())
    }

    /// Adds lines to `record` until its quoted cell ends.
    fn close_quotes(
        &mut self,
        mut record: String,
        splitter: &Splitter,
        evidence: &Evidence,
    ) -> Result<String> {
        let first = self.line;
        while splitter.ends_in_quotes(&record) {
            let more = self.next()?.filter(|_| self.line - first < MAX_ROW_LINES);
            let more = more.ok_or_else(|| Error::new("a quote is opened and not closed").at_line(first))?;
            record.extend(["\n", &evidence.decode(&self.buffer[more])]);
        }
        Ok(record)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(u64, String)>> {
        let file = tempfile::NamedTempFile::new()?;
        std::fs::write(&file, text)?;
        let table =
            TableStream::open(file.path(), Spelling::default(), "a test table", |header| header.has("name"))?;
        let (name, mut rows) = (table.header.required(&["name"])?, Vec::new());
        table.for_each(|row| {
            rows.push((row.line, row.get(name).text.to_owned()));
            Ok(())
        })?;
        Ok(rows)
    }

    #[test]
    fn titles_blanks_and_quoted_line_breaks_are_read_as_in_a_whole_table() {
        let rows = read("Report\r\n\r\nNAME;size\r\n;\r\n\"a\nb\";1\r\nNAME;size\r\nc;2").unwrap();
        assert_eq!(rows, [(5, "a\nb".to_owned()), (8, "c".to_owned())]);
        let error = read("name,size\n\"a,1\nb,2\n").unwrap_err();
        assert_eq!(error.to_string(), "line 2: a quote is opened and not closed");
    }

    #[test]
    fn no_row_is_lost_between_chunks() {
        let expected: Vec<_> = (2..300_000).map(|line| (line, line.to_string())).collect();
        let rows: String = expected.iter().map(|(_, name)| format!("{name},1\r\n")).collect();
        assert_eq!(read(&format!("name,size\r\n{rows}")).unwrap(), expected);
    }
}
