//! The start of a table of events, which settles how all of it is read.

use std::borrow::Cow;

use super::{Evidence, Header, Row, Spelling, Splitter, decode, first_line};

/// Only rows that end within so many bytes count, however the bytes arrive.
const HEAD_BYTES: usize = 64 << 10;

pub(crate) struct Head {
    pub(crate) evidence: Evidence,
    header: Header,
    splitter: Splitter,
    row: Row,
    lines: u64,
    /// These three are offsets in the file.
    consumed: usize,
    seen: usize,
    first_doubt: Option<usize>,
}

impl Head {
    pub(crate) fn new(header: &Header, given: Spelling) -> Self {
        Self {
            evidence: Evidence::new(header, given),
            header: header.clone(),
            splitter: Splitter::new(header.separator),
            row: Row::new(given),
            lines: 0,
            consumed: 0,
            seen: 0,
            first_doubt: None,
        }
    }

    /// Looks at the bytes that are not yet consumed. `None` once the evidence is complete. Until then,
    /// how many of them read the same whatever follows, so that a slow pipe of plain rows flows.
    pub(crate) fn look(&mut self, input: &[u8], at_end: bool) -> Option<usize> {
        let within = &input[..input.len().min(HEAD_BYTES - self.consumed)];
        let is_full = within.len() < input.len();
        while let Ok(Some((bytes, length))) =
            first_line(&within[self.seen - self.consumed..], at_end && !is_full)
        {
            self.lines += 1;
            if self.lines > self.header.line && self.note(bytes) {
                self.first_doubt.get_or_insert(self.seen);
            }
            self.seen += length;
        }
        (!is_full && !at_end).then(|| self.first_doubt.unwrap_or(self.seen) - self.consumed)
    }

    /// Of no more bytes than [`Self::look`] has allowed.
    pub(crate) fn consume(&mut self, length: usize) {
        self.consumed += length;
    }

    fn note(&mut self, bytes: &[u8]) -> bool {
        let text = decode(bytes);
        let needs_code_page = matches!(text, Cow::Owned(_));
        if needs_code_page {
            self.evidence.note_letters(bytes);
        }
        self.splitter.split(&text, self.lines, &mut self.row);
        self.evidence.note(&self.header, &self.row) || needs_code_page
    }
}
