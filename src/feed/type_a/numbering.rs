//! Lost rows, told from the column `NO`. The rule is ours.
//!
//! In a whole log `NO` rises by one, so a jump is a loss. A log that was filtered to some instruments
//! jumps all the time and has lost nothing. How often its first rows jump tells which a log is.

use std::ops::Range;

use chrono::NaiveDate;

use super::log_end::LogEnd;
use crate::event::{Action, Event, Instrument, Timestamp};
use crate::feed::output::Output;

/// A log is judged by this many lines, as a few instruments can have the opening to themselves. A jump
/// among them holds the events back until then.
const HEAD_LINES: u64 = 4096;
/// A whole log jumps at most once in this many rows, besides [`FREE_JUMPS`].
const ROWS_PER_JUMP: u64 = 50;
const FREE_JUMPS: u64 = 4;
/// Even in the shortest log.
const MIN_ROWS_PER_JUMP: u64 = 4;
/// Each loss costs an event for every book, so a burst of losses is reported only up to this debt.
const MAX_DEBT_ROWS: u64 = 25 * ROWS_PER_JUMP;

#[derive(Default)]
pub(super) struct Numbering {
    /// The `NO` that is due.
    next: u64,
    /// What was due before the last jump. To come back to it, after a stray row, is no loss.
    interrupted: u64,
    /// The `NO` of the last jump.
    landed: u64,
    /// Each jump adds [`ROWS_PER_JUMP`], and each row in order takes one off.
    debt_rows: u64,
    is_filtered: bool,
    /// In the heads of this file and of those that it continues.
    lines: u64,
    jumps: u64,
    /// `None` once the log is judged.
    head: Option<Head>,
    /// The books that a loss may have touched, in the order of their first rows.
    books: Vec<Instrument>,
    /// By instrument.
    is_book: Vec<bool>,
    /// Rows were lost before there was a book, so the first one gets the fault.
    is_owed: bool,
}

struct Head {
    lines: Range<u64>,
    losses: Vec<Loss>,
}

struct Loss {
    /// Among the output's provisional events.
    at: usize,
    time: Timestamp,
    line: u64,
    books: usize,
}

impl Numbering {
    /// For a file whose first row is `number`. It goes on from the `earlier` file of its date, unless
    /// its numbers start again.
    pub(super) fn start(earlier: Option<LogEnd>, number: u64, line: u64) -> Self {
        let head = Some(Head { lines: line..line + HEAD_LINES, losses: Vec::new() });
        let mut log = Self { next: number, landed: number, head, ..Self::default() };
        if let Some(earlier) = earlier.filter(|earlier| earlier.next <= number) {
            (log.next, log.lines, log.jumps) = (earlier.next, earlier.lines, earlier.jumps);
            earlier.books.into_iter().for_each(|book| log.list(book));
        }
        log
    }

    /// Ends the file before `line`.
    pub(super) fn end(mut self, date: NaiveDate, line: u64, out: &mut Output) -> LogEnd {
        self.judge(line, out);
        LogEnd { date, next: self.next, lines: self.lines, jumps: self.jumps, books: self.books }
    }

    /// Takes a row's number, before its event is written.
    #[inline(always)]
    pub(super) fn count(&mut self, number: u64, time: Timestamp, line: u64, out: &mut Output) {
        // One branch, as in a filtered log the first test is a toss-up.
        if (number != self.next) & !self.is_filtered {
            self.jump(number, time, line, out);
        }
        self.next = number.wrapping_add(1);
    }

    /// A row whose number or time cannot be read is taken for the one that was due.
    pub(super) fn count_unread(&mut self) {
        self.next = self.next.wrapping_add(1);
    }

    #[inline(always)]
    pub(super) fn has_book(&self, instrument: Instrument) -> bool {
        self.is_book.get(instrument.index()) == Some(&true)
    }

    pub(super) fn add_book(&mut self, instrument: Instrument, time: Timestamp, line: u64, out: &mut Output) {
        self.list(instrument);
        if std::mem::take(&mut self.is_owed) {
            self.report(time, line, out);
        }
    }

    fn list(&mut self, instrument: Instrument) {
        self.is_book.resize(self.is_book.len().max(instrument.index() + 1), false);
        self.is_book[instrument.index()] = true;
        self.books.push(instrument);
    }

    /// `line` is the next to be read. A late call gives the same events, only later.
    pub(super) fn judge_if_due(&mut self, line: u64, out: &mut Output) {
        if self.head.as_ref().is_some_and(|head| line >= head.lines.end) {
            self.judge(line, out);
        }
    }

    /// Judges the log by its lines before `line`, and writes the losses that were waiting for that.
    fn judge(&mut self, line: u64, out: &mut Output) {
        let Some(head) = self.head.take() else { return };
        self.lines += head.lines.end.min(line) - head.lines.start;
        self.is_filtered = self.jumps > FREE_JUMPS + self.lines / ROWS_PER_JUMP
            || self.jumps * MIN_ROWS_PER_JUMP > self.lines;
        for Loss { at, time, line, books } in head.losses.into_iter().rev().filter(|_| !self.is_filtered) {
            out.insert(at, self.books[..books].iter().map(|&book| Event::new(time, book, Action::Gap)), line);
        }
        out.confirm();
    }

    #[cold]
    fn jump(&mut self, number: u64, time: Timestamp, line: u64, out: &mut Output) {
        self.judge_if_due(line, out);
        self.jumps += u64::from(self.head.is_some());
        let in_order = self.next.saturating_sub(std::mem::replace(&mut self.landed, number));
        self.debt_rows = (self.debt_rows.saturating_sub(in_order) + ROWS_PER_JUMP).min(2 * MAX_DEBT_ROWS);
        let is_loss = number > self.next && number != self.interrupted;
        self.interrupted = self.next;
        if is_loss && self.debt_rows <= MAX_DEBT_ROWS {
            self.report(time, line, out);
        }
    }

    fn report(&mut self, time: Timestamp, line: u64, out: &mut Output) {
        self.judge_if_due(line, out);
        match &mut self.head {
            _ if self.is_filtered => {}
            _ if self.books.is_empty() => self.is_owed = true,
            Some(head) => {
                head.losses.push(Loss { at: out.provisional().len(), time, line, books: self.books.len() })
            }
            None => self.books.iter().for_each(|&book| out.skip(time, book, line)),
        }
    }
}
