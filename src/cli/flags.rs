//! Flags that several subcommands share.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::bond::Bond;
use crate::engine::Settings;
use crate::error::Result;
use crate::feed::read_bonds;

#[derive(Debug, clap::Args)]
pub(super) struct SettingsFlags {
    /// Settings to change, in the form of config/default.toml
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Business days, in the form of config/calendar.toml
    #[arg(long, value_name = "FILE")]
    calendar: Option<PathBuf>,
}

impl SettingsFlags {
    pub(super) fn load(&self) -> Result<Settings> {
        Settings::from_files(self.config.as_deref(), self.calendar.as_deref())
    }
}

/// The bonds of several files, by symbol. A later file wins.
pub(super) fn read_all_bonds(files: &[PathBuf]) -> Result<BTreeMap<String, Bond>> {
    let mut bonds = BTreeMap::new();
    for file in files {
        bonds.extend(read_bonds(file)?.into_iter().map(|bond| (bond.symbol.clone(), bond)));
    }
    Ok(bonds)
}
