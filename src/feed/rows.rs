//! The decoder of every format that is a table with one event on each line.

use super::decoder::Decoder;
use super::output::Output;
use super::reject::Reject;
use crate::error::Result;
use crate::table::{self, Column, Evidence, Head, Header, Row, Spelling, Splitter};

/// What the rows of one format mean.
pub(super) trait RowFormat: Send {
    fn symbol_column(&self) -> Column;

    /// Writes the row's events. `is_whole` tells whether the row is as wide as the header.
    fn read(&mut self, row: &Row, is_whole: Result<(), String>, out: &mut Output) -> Result<(), Reject>;

    /// A shortcut for leading lines in the format's canonical spelling, with the same result as
    /// [`Self::read`]. It counts them in `line`, and returns their length.
    fn read_canonical(&mut self, _input: &[u8], _line: &mut u64, _out: &mut Output) -> usize {
        0
    }

    /// Reads the rows that [`Self::read`] has put aside, as far as the rows after them allow.
    fn read_waiting(&mut self, _at_end: bool, _out: &mut Output) -> Result<()> {
        Ok(())
    }

    /// Writes what has been kept back, once the last row is read.
    fn finish(&mut self, _out: &mut Output) {}

    /// Reads a row, or notes why it is bad.
    fn read_or_note(&mut self, header: &Header, row: &Row, out: &mut Output) -> Result<()> {
        let result = self.read(row, header.check_width(row), out);
        result.or_else(|reject| out.reject(row.line, row.get(self.symbol_column()), reject))
    }
}

/// A row never spans lines here, so that a stray quote cannot swallow the rows after it.
pub(super) struct RowDecoder<F> {
    format: F,
    header: Header,
    splitter: Splitter,
    row: Row,
    lines_read: u64,
    /// Until the start of the file has settled how its cells are read.
    head: Option<Head>,
    evidence: Evidence,
}

impl<F: RowFormat> RowDecoder<F> {
    pub(super) fn new(header: &Header, spelling: Spelling, format: F) -> Self {
        let splitter = Splitter::new(header.separator);
        Self {
            format,
            header: header.clone(),
            splitter,
            row: Row::new(spelling),
            lines_read: 0,
            head: Some(Head::new(header, spelling)),
            evidence: Evidence::new(header, spelling),
        }
    }

    /// For input that starts after the file's first `lines`, with what the file's start has shown.
    pub(super) fn after_lines(mut self, lines: u64, evidence: Evidence) -> Self {
        self.settle(evidence);
        Self { lines_read: lines, ..self }
    }

    fn settle(&mut self, evidence: Evidence) {
        evidence.settle(&mut self.row);
        (self.head, self.evidence) = (None, evidence);
    }

    fn read_line(&mut self, bytes: &[u8], out: &mut Output) -> Result<()> {
        self.splitter.split(&self.evidence.decode(bytes), self.lines_read, &mut self.row);
        let row = &self.row;
        if row.is_blank() || self.header.is_repeated_by(row) {
            return Ok(());
        }
        self.format.read_or_note(&self.header, row, out)?;
        self.format.read_waiting(false, out)
    }

    fn read_lines(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        let mut used = 0;
        loop {
            let is_below_header = self.lines_read >= self.header.line;
            if is_below_header {
                used += self.format.read_canonical(&input[used..], &mut self.lines_read, out);
            }
            let next = table::first_line(&input[used..], at_end);
            let Some((bytes, length)) = next.map_err(|error| error.at_line(self.lines_read + 1))? else {
                if at_end {
                    self.format.read_waiting(true, out)?;
                    self.format.finish(out);
                }
                return Ok(used);
            };
            self.lines_read += 1;
            used += length;
            if is_below_header {
                self.read_line(bytes, out)?;
            }
        }
    }
}

impl<F: RowFormat> Decoder for RowDecoder<F> {
    fn decode(&mut self, input: &[u8], at_end: bool, out: &mut Output) -> Result<usize> {
        if let Some(mut head) = self.head.take() {
            if let Some(plain) = head.look(input, at_end) {
                let used = self.read_lines(&input[..plain], false, out)?;
                self.head.insert(head).consume(used);
                return Ok(used);
            }
            self.settle(head.evidence);
        }
        self.read_lines(input, at_end, out)
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;
    use std::sync::Arc;

    use super::*;
    use crate::event::{Action, Qty};
    use crate::feed::format::{Content, recognise};
    use crate::feed::testing::{Decoded, check_decoder, options};

    const HEADER: &str = "time;symbol;type;side;order_id;price;qty\n";
    const PLAIN: &str = "2026-04-03 09:00;A;add;buy;1;90;5\n";
    const DOUBTFUL: &str = "03/04/2026 10:00;A;add;buy;2;90;2,000\n";
    const TELLING: &str = "13/04/2026 10:00;A;add;buy;3;90.5;5\n";

    fn read(text: &str, chunk_bytes: usize, at_end: bool) -> Decoded {
        let Ok(Some(Content::Events(format))) = recognise(text.as_bytes(), true) else {
            panic!("not events")
        };
        let (mut decoder, mut out) = (format.decoder(options().clock()).unwrap(), Output::new(None));
        let mut used = 0;
        for end in (0..text.len()).step_by(chunk_bytes).chain([text.len()]) {
            used +=
                decoder.decode(&text.as_bytes()[used..end], at_end && end == text.len(), &mut out).unwrap();
        }
        out.release();
        let mut decoded = Decoded::default();
        out.take(&Arc::from(Path::new("test")), 0, &mut Vec::new())
            .iter()
            .for_each(|batch| decoded.add(batch));
        decoded
    }

    #[test]
    fn rows_that_end_within_64_kib_settle_the_others_however_the_bytes_arrive() {
        let room = (64 << 10) - [HEADER, PLAIN, DOUBTFUL, TELLING].concat().len();
        for (blank_lines, is_settled) in [(0, true), (room, true), (room + 1, false)] {
            let text = [HEADER, PLAIN, DOUBTFUL, &"\n".repeat(blank_lines), TELLING, DOUBTFUL].concat();
            let whole = read(&text, usize::MAX, true);
            if is_settled {
                assert_eq!(whole.events[1].time, "2026-04-03T10:00:00+03:00".parse().unwrap());
                assert!(matches!(whole.actions()[3], Action::Add { qty: Qty(2000), .. }));
            } else {
                let problems = whole.problems();
                assert!(problems.len() == 2 && problems[0].2.contains("--date-order"), "{problems:?}");
            }
            for chunk_bytes in [1, 50, 64 << 10] {
                assert_eq!(read(&text, chunk_bytes, true), whole);
            }
        }
        check_decoder([HEADER, PLAIN, TELLING, DOUBTFUL, TELLING, DOUBTFUL].concat().as_bytes());
    }

    #[test]
    fn rows_with_one_reading_do_not_wait_for_more() {
        assert_eq!(read(&[HEADER, PLAIN, TELLING, DOUBTFUL, PLAIN].concat(), 10, false).lines, [2, 3]);
    }
}
