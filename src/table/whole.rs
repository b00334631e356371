//! A table that is small enough to hold in memory.

use super::{Evidence, Header, Row, Spelling, Splitter, first_line, quoted};
use crate::error::{Error, Result};

#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub(crate) header: Header,
    /// Every row below the header that is not blank.
    pub(crate) rows: Vec<Row>,
}

impl Table {
    const MAX_ROWS: usize = 2_000_000;
    const MAX_CELLS: usize = 50_000_000;

    /// Refuses a size that would take too much memory, however short its text.
    pub(crate) fn check_size(rows: usize, cells: usize) -> Result<(), String> {
        if rows > Self::MAX_ROWS || cells > Self::MAX_CELLS {
            return Err(format!("the table has over {} rows or {} cells", Self::MAX_ROWS, Self::MAX_CELLS));
        }
        Ok(())
    }

    /// Reads the table under the first line that `is_header` accepts. `expected` describes that
    /// line, for the message when there is none.
    pub(crate) fn parse(
        text: &str,
        spelling: Spelling,
        expected: &str,
        is_header: impl Fn(&Header) -> bool,
    ) -> Result<Self> {
        let found = Header::find(text.as_bytes(), true, |header| is_header(header).then_some(()))?;
        let Some((header, ())) = found else {
            let start = quoted(text.trim_start().lines().next().unwrap_or_default());
            return Err(Error::new(format!("found no header of {expected}; the file starts with {start}")));
        };
        let mut lines = Lines { rest: text, line: 0 };
        while lines.line < header.line && lines.next()?.is_some() {}
        let (mut splitter, mut rows) = (Splitter::new(header.separator), Vec::new());
        let (mut row, mut cells) = (Row::new(spelling), 0);
        let mut evidence = Evidence::new(&header, spelling);
        while let Some((line, record)) = lines.next_record(&splitter)? {
            splitter.split(record, line, &mut row);
            if !row.is_blank() {
                evidence.note(&header, &row);
                rows.push(row.clone());
                cells += row.texts().len();
                Self::check_size(rows.len(), cells).map_err(|cause| Error::new(cause).at_line(line))?;
            }
        }
        rows.iter_mut().for_each(|row| evidence.settle(row));
        Ok(Self { header, rows })
    }

    /// Gives each row of data to `read`, and stops at the first bad one with its line.
    pub(crate) fn for_each(&self, mut read: impl FnMut(&Row) -> Result<(), String>) -> Result<()> {
        self.rows.iter().filter(|row| !self.header.is_repeated_by(row)).try_for_each(|row| {
            let result = self.header.check_width(row).and_then(|()| read(row));
            result.map_err(|cause| Error::new(cause).at_line(row.line))
        })
    }
}

struct Lines<'a> {
    rest: &'a str,
    line: u64,
}

impl<'a> Lines<'a> {
    fn next(&mut self) -> Result<Option<&'a str>> {
        let found = first_line(self.rest.as_bytes(), true).map_err(|error| error.at_line(self.line + 1))?;
        Ok(found.map(|(bytes, length)| {
            let text = &self.rest[..bytes.len()];
            (self.rest, self.line) = (&self.rest[length..], self.line + 1);
            text
        }))
    }

    /// The next row's first line and its text, which has more lines where a quoted cell does.
    fn next_record(&mut self, splitter: &Splitter) -> Result<Option<(u64, &'a str)>> {
        const MAX_LINES: u64 = 20;
        let (start, line) = (self.rest, self.line + 1);
        let Some(mut record) = self.next()? else { return Ok(None) };
        while splitter.ends_in_quotes(record) {
            let so_far = start.len() - self.rest.len();
            match self.next()? {
                Some(more) if self.line - line < MAX_LINES => record = &start[..so_far + more.len()],
                _ => return Err(Error::new("a quote is opened and not closed").at_line(line)),
            }
        }
        Ok(Some((line, record)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<(u64, String, f64)>> {
        let table =
            Table::parse(text, Spelling::default(), "a test table", |header| header.has("bid_price"))?;
        let (name, price) = (table.header.required(&["name"])?, table.header.required(&["bid_price"])?);
        let mut rows = Vec::new();
        table.for_each(|row| {
            rows.push((row.line, row.get(name).text.to_owned(), row.get(price).rate()?));
            Ok(())
        })?;
        Ok(rows)
    }

    #[test]
    fn a_table_reads_the_same_however_it_was_saved() {
        for (text, line) in [
            ("name,bid_price\na,1.5", 2),
            ("sep=;\r\nReport\r\n\r\n Bid Price ;NAME;\r\n;;\r\n1,5; a ;\r\n", 6),
            ("name\tbid_price\tother\ra\t1.5\tx\r", 2),
            ("```csv\n\"name\",\"bid_price\"\n\"a\",\"1,5\"\nname,bid_price\n```\n", 3),
        ] {
            assert_eq!(read(text).unwrap(), [(line, "a".to_owned(), 1.5)], "{text}");
        }
    }

    #[test]
    fn a_quoted_cell_may_hold_a_line_break() {
        let rows = read("name,bid_price\n\"a\nb\",1\n5\" disk,2\n").unwrap();
        assert_eq!(rows, [(2, "a\nb".to_owned(), 1.0), (4, "5\" disk".to_owned(), 2.0)]);
    }

    #[test]
    fn a_bad_table_names_the_line_and_the_cause() {
        for (text, message) in [
            ("name,bid_price\na,1,5\n", "line 2: the row has 3 cells where the header has 2"),
            ("name,bid_price\n\"a,1\nb,2\n", "line 2: a quote is opened and not closed"),
            ("name,bid_price\n\na,x\n", "line 3: bid_price \"x\" is not a number"),
            ("bid_price\n1\n", "line 1: missing column name"),
            ("name,Name,bid_price\n", "line 1: two columns are named name"),
            ("a,b\n", "found no header of a test table; the file starts with \"a,b\""),
        ] {
            assert_eq!(read(text).unwrap_err().to_string(), message);
        }
    }
}
