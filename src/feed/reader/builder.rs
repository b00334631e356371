//! What a program says about its inputs before they are opened.

use std::fmt;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;

use super::events::{Events, OnMalformed};
use crate::bond::Bond;
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::feed::{Inputs, ReadOptions};
use crate::table::Spelling;

/// Reads files, folders and archives of any known format as one stream of events, in order of time.
/// [`EventReader`] has the options.
///
/// ```
#[doc = include_str!("../../../examples/read_events.rs")]
/// ```
///
/// # Errors
///
/// As [`EventReader::open`].
pub fn read_events(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Events> {
    EventReader::new(paths).open()
}

/// Inputs that are still to be opened, and how to read them. A path may be a file, a folder, a zip
/// archive, a pipe, or `-` for standard input. Formats are recognised by content.
#[must_use]
pub struct EventReader {
    paths: Vec<PathBuf>,
    options: ReadOptions,
    bonds: Vec<Bond>,
    on_malformed: Option<OnMalformed>,
}

impl EventReader {
    /// A reader that stops at a malformed row, and takes a time without an offset for Moscow's.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self {
            paths: paths.into_iter().map(|path| path.as_ref().to_owned()).collect(),
            options: ReadOptions::new(Settings::default().market.time_zone, Spelling::default()),
            bonds: Vec::new(),
            on_malformed: None,
        }
    }

    /// Sets the date of times that have none. A date in a file's name wins.
    pub fn with_date(mut self, date: NaiveDate) -> Self {
        self.options.date = Some(date);
        self
    }

    /// Reads a time without an offset in the `market.time_zone` of `settings`.
    pub fn with_settings(mut self, settings: &Settings) -> Self {
        self.options.zone = settings.market.time_zone;
        self
    }

    /// Settles the dates and numbers that have two readings.
    pub fn with_spelling(mut self, spelling: Spelling) -> Self {
        self.options.spelling = spelling;
        self
    }

    /// Takes the size of a lot from `bonds`, for the exchange's feeds that count in lots. Without it,
    /// lots come from the terms among the inputs.
    pub fn with_bonds(mut self, bonds: &[Bond]) -> Self {
        self.bonds = bonds.to_vec();
        self
    }

    /// Decodes packet captures with this XML file of FAST templates, in place of the built-in ones.
    pub fn with_templates(mut self, path: impl AsRef<Path>) -> Self {
        self.options.templates = Some(path.as_ref().to_owned());
        self
    }

    /// Reads on past a malformed row, and gives `report` its file, line and cause. The book that
    /// the row was of may then be wrong: [`Events`] gives an [`Action::Gap`](crate::Action::Gap)
    /// in the row's place.
    pub fn on_malformed_row(mut self, report: impl FnMut(Error) + Send + 'static) -> Self {
        self.on_malformed = Some(Box::new(report));
        self
    }

    /// Opens the inputs as an iterator of events.
    ///
    /// # Errors
    ///
    /// Fails if any file cannot be opened or holds no events of a known format.
    pub fn open(self) -> Result<Events> {
        let mut inputs = Inputs::open(&self.paths, self.options)?;
        inputs.take_lots(&self.bonds);
        Ok(Events::new(inputs, self.on_malformed))
    }
}

impl fmt::Debug for EventReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventReader").field("paths", &self.paths).finish_non_exhaustive()
    }
}
