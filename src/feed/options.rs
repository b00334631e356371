//! What a reader must be told, because its input may not say.

use std::path::PathBuf;

use chrono::NaiveDate;

use super::time::Clock;
use crate::event::Zone;
use crate::table::Spelling;

#[derive(Clone, Debug)]
pub(crate) struct ReadOptions {
    /// The zone of times that have no offset.
    pub(crate) zone: Zone,
    pub(crate) spelling: Spelling,
    /// The date of times that have none, unless the file's name gives it.
    pub(crate) date: Option<NaiveDate>,
    /// If given, an order log's row becomes a bare `Gap` unless its symbol is listed here or has
    /// been described by the feed.
    pub(crate) known_symbols: Option<Vec<String>>,
    /// The FAST templates of packet captures, in place of the built-in ones.
    pub(crate) templates: Option<PathBuf>,
}

impl ReadOptions {
    /// Reads every symbol, with the built-in templates, and knows no date.
    pub(crate) fn new(zone: Zone, spelling: Spelling) -> Self {
        Self { zone, spelling, date: None, known_symbols: None, templates: None }
    }

    pub(super) fn clock(&self) -> Clock {
        Clock { zone: self.zone, date: self.date, spelling: self.spelling }
    }
}
