//! Flags that several subcommands share.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use super::spelling::SpellingFlags;
use crate::bond::Bond;
use crate::engine::Settings;
use crate::error::Result;
use crate::reference::{Catalogue, read_settings};
use crate::table::Spelling;

#[derive(Clone, Debug, clap::Args)]
pub(super) struct SettingsFlags {
    /// Settings to change, in the form of config/default.toml
    #[arg(long, value_name = "FILE")]
    pub(super) config: Option<PathBuf>,
    /// Business days, as a table of dates or in the form of config/calendar.toml
    #[arg(long, value_name = "FILE")]
    pub(super) calendar: Option<PathBuf>,
    #[command(flatten)]
    spelling: SpellingFlags,
}

impl SettingsFlags {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.config.iter().chain(&self.calendar)
    }

    pub(super) fn load(&self) -> Result<Settings> {
        read_settings(self.config.as_deref(), self.calendar.as_deref(), self.spelling())
    }

    pub(super) fn spelling(&self) -> Spelling {
        self.spelling.get()
    }
}

pub(super) fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e6).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected seconds, from 0.001 to 1000000")
}

pub(super) fn parse_speed(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&speed| speed > 0.0).ok_or("a speed is a number above 0")
}

pub(super) fn parse_jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().ok().filter(|jobs: &NonZeroUsize| jobs.get() <= 512).ok_or("expected a number from 1 to 512")
}

/// The bonds of several files, by symbol. A later file wins.
pub(super) fn read_all_bonds(files: &[PathBuf], spelling: Spelling) -> Result<BTreeMap<String, Bond>> {
    Ok(Catalogue::read(files, spelling)?
        .into_bonds()
        .into_iter()
        .map(|bond| (bond.symbol.clone(), bond))
        .collect())
}
