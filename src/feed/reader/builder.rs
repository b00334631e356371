//! What a program says about its inputs before they are opened.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use chrono::NaiveDate;

use super::events::{Events, OnMalformed};
use crate::bond::Bond;
use crate::control::Control;
use crate::engine::Settings;
use crate::error::{Error, Result};
use crate::feed::convert::convert_with;
use crate::feed::events::EventWriter;
use crate::feed::{Conversion, Encoding, Inputs, ReadOptions, Value};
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
    control: Control,
}

impl EventReader {
    /// A reader that stops at a malformed row, and takes a time without an offset for Moscow's.
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        Self {
            paths: paths.into_iter().map(|path| path.as_ref().to_owned()).collect(),
            options: ReadOptions::new(Settings::default().market.time_zone, Spelling::default()),
            bonds: Vec::new(),
            on_malformed: None,
            control: Control::default(),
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

    /// Lets another thread stop the reading, and count the bytes that are read.
    pub fn with_control(mut self, control: &Control) -> Self {
        self.control = control.clone();
        self
    }

    /// Opens the inputs as an iterator of events.
    ///
    /// # Errors
    ///
    /// Fails if any file cannot be opened or holds no events of a known format.
    pub fn open(self) -> Result<Events> {
        Ok(Events::new(self.inputs()?, self.on_malformed))
    }

    /// Gives `take` each row that `bondtape convert` would write, with a value for each of
    /// [`EVENT_COLUMNS`](crate::EVENT_COLUMNS). They include the terms and sessions that the inputs describe,
    /// so as a [`Frame`](crate::Frame) they replay as the inputs do.
    ///
    /// `symbols`, `from` and `to` are that command's filters, and no symbols stand for all.
    pub fn for_each_row(
        mut self,
        symbols: &[String],
        from: Option<&str>,
        to: Option<&str>,
        take: impl FnMut(&[Value<'_>]) -> io::Result<()>,
    ) -> Result<()> {
        let wanted = Conversion { encoding: Encoding::Csv, symbols, from, to, events_only: false };
        convert_with(self.inputs()?, &wanted, EventWriter::to(take), &mut |error| {
            let Some(report) = &mut self.on_malformed else { return Err(error) };
            report(error);
            Ok(())
        })
    }

    fn inputs(&self) -> Result<Inputs> {
        let mut inputs = Inputs::open(&self.paths, self.options.clone())?;
        inputs.take_lots(&self.bonds);
        inputs.obey(self.control.clone());
        Ok(inputs)
    }
}

impl fmt::Debug for EventReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("EventReader").field("paths", &self.paths).finish_non_exhaustive()
    }
}
