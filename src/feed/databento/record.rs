//! A binary or JSON record, laid out as a row of the CSV, so that all three encodings are read alike.

use std::fmt::Display;

use super::Databento;
use super::schema::LEVEL_COLUMNS;
use crate::error::Result;
use crate::feed::output::Output;
use crate::feed::rows::RowFormat;
use crate::feed::time::Clock;
use crate::table::{Cell, Column, Header, Row};

macro_rules! fields {
    ($($field:ident: $name:literal),* $(,)?) => {
        #[derive(Clone, Copy)]
        pub(super) enum Field { $($field),* }

        pub(super) const FIELDS: &[(&str, Field)] = &[$(($name, Field::$field)),*];
    };
}

fields![
    Received: "ts_recv",
    Time: "ts_event",
    Type: "rtype",
    Publisher: "publisher_id",
    Id: "instrument_id",
    Action: "action",
    Side: "side",
    Price: "price",
    Size: "size",
    Channel: "channel_id",
    Order: "order_id",
    Flags: "flags",
    Sequence: "sequence",
    Symbol: "symbol",
];

const WIDTH: usize = FIELDS.len() + LEVEL_COLUMNS.as_flattened().len();

pub(super) struct Records {
    format: Databento,
    row: Row,
}

impl Records {
    pub(super) fn new(clock: Clock) -> Result<Self> {
        let names = FIELDS.iter().map(|&(name, _)| name).chain(LEVEL_COLUMNS.as_flattened().iter().copied());
        let format = Databento::new(&Header::new(0, names), None, clock)?;
        Ok(Self { format, row: Row::new(clock.spelling) })
    }

    pub(super) fn start(&mut self, line: u64) {
        self.row.reset(line, WIDTH);
    }

    pub(super) fn get(&self, field: Field) -> Cell<'_> {
        self.row.get(Column::at(field as usize, FIELDS[field as usize].0))
    }

    pub(super) fn set(&mut self, field: Field, value: impl Display) {
        self.row.set(field as usize, value);
    }

    /// `part` is a place in a level's [`LEVEL_COLUMNS`].
    pub(super) fn set_level(&mut self, level: usize, part: usize, value: impl Display) {
        self.row.set(FIELDS.len() + level * LEVEL_COLUMNS[0].len() + part, value);
    }

    /// Writes the events of the record, or notes why it is bad.
    pub(super) fn read(&mut self, is_whole: Result<(), String>, out: &mut Output) -> Result<()> {
        let read = self.format.read(&self.row, is_whole, out);
        read.or_else(|reject| out.reject(self.row.line, self.get(Field::Symbol), reject))?;
        self.format.read_waiting(false, out)
    }

    pub(super) fn finish(&mut self, out: &mut Output) -> Result<()> {
        self.format.read_waiting(true, out)?;
        self.format.finish(out);
        Ok(())
    }
}

/// A recording of the live gateway holds its errors among the data.
pub(super) fn warn_of_error(text: &str, out: &mut Output) {
    out.warn(format!("Databento's gateway reported the error {}", crate::table::quoted(text)));
}
