//! A Refinitiv extract has all of one instrument's rows, then the next's. Each such run is merged
//! as if it were a file.

use std::ops::Range;

use super::chunks::Chunks;
use crate::error::{Error, Result};
use crate::event::Timestamp;
use crate::feed::refinitiv::Refinitiv;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::table::{self, Evidence, Head, Header, Row, Splitter};

/// All are open at once.
const MAX_SECTIONS: usize = 500;

#[derive(Clone)]
pub(super) struct Section {
    /// Within the unpacked file.
    pub(super) bytes: Range<u64>,
    pub(super) lines_before: u64,
    pub(super) first_time: Option<Timestamp>,
    /// How much of the stored file must be read to reach its end.
    pub(super) stored_bytes: u64,
    /// What the start of the whole file shows.
    pub(super) evidence: Evidence,
}

/// Reads the whole file, and cuts it wherever a new instrument starts at an earlier time.
pub(super) fn find(mut chunks: Chunks, header: &Header, clock: Clock) -> Result<Vec<Section>> {
    let (format, mut splitter) = (Refinitiv::new(header, clock)?, Splitter::new(header.separator));
    let mut head = Head::new(header, clock.spelling);
    while head.look(chunks.bytes(), chunks.at_end()).is_some() {
        chunks.read_more()?;
    }
    let (evidence, mut row) = (head.evidence, Row::new(clock.spelling));
    evidence.settle(&mut row);
    let (mut last_row, mut sections) = (row.clone(), Vec::new());
    let begin = |bytes, lines_before| Section {
        bytes,
        lines_before,
        first_time: None,
        stored_bytes: 0,
        evidence: evidence.clone(),
    };
    let mut section = begin(0..0, 0);
    let mut lines = 0;
    loop {
        let mut used = 0;
        while let Some((bytes, length)) = table::first_line(&chunks.bytes()[used..], chunks.at_end())
            .map_err(|error| error.at_line(lines + 1))?
        {
            splitter.split(&evidence.decode(bytes), lines + 1, &mut row);
            let symbol = |row: &Row| row.get(format.symbol_column()).text.to_owned();
            if symbol(&row) == symbol(&last_row) && lines > header.line {
                std::mem::swap(&mut row, &mut last_row);
            } else if let Ok(time) = format.time(&row) {
                if format.time(&last_row).is_ok_and(|last| time < last) {
                    let next = begin(section.bytes.end..section.bytes.end, lines);
                    sections.push(std::mem::replace(&mut section, next));
                }
                section.first_time.get_or_insert(time);
                std::mem::swap(&mut row, &mut last_row);
            }
            (used, lines) = (used + length, lines + 1);
            (section.bytes.end, section.stored_bytes) =
                (section.bytes.end + length as u64, chunks.bytes_read());
        }
        if sections.len() >= MAX_SECTIONS {
            let cause =
                format!("the extract goes back in time for over {MAX_SECTIONS} instruments; split it");
            return Err(Error::new(cause).at_line(lines));
        }
        if chunks.at_end() {
            sections.push(section);
            return Ok(sections);
        }
        chunks.consume(used);
        chunks.read_more()?;
    }
}
