//! What a repair has found and done, in words.

use std::fmt::Display;
use std::path::Path;

use chrono::NaiveDate;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cure {
    Salvage,
    Reopen(NaiveDate),
    /// The text says what to do.
    Other,
}

#[derive(Default)]
pub(super) struct Report {
    pub(super) faults: Vec<(String, Cure)>,
    /// What is worth knowing, and needs no mending.
    pub(super) remarks: Vec<String>,
    /// What mending brings about.
    pub(super) effects: Vec<String>,
}

impl Report {
    pub(super) fn fault(&mut self, file: &Path, cause: impl Display, cure: Cure) {
        self.faults.push((format!("{}: {cause}", file.display()), cure));
    }

    pub(super) fn remark(&mut self, file: &Path, text: impl Display) {
        self.remarks.push(format!("{}: {text}", file.display()));
    }

    pub(super) fn effect(&mut self, file: &Path, text: impl Display) {
        self.effects.push(format!("{}: {text}", file.display()));
    }
}
