//! Flags that several subcommands share.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use chrono::NaiveDate;

use super::spelling::SpellingFlags;
use crate::bond::{Bond, stale_terms_warning};
use crate::engine::{Settings, SettlementDays};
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
    /// Business days from a trade to its settlement [default: 1]
    #[arg(long, value_name = "N", value_parser = parse_settlement_days)]
    settlement_days: Option<SettlementDays>,
    #[command(flatten)]
    spelling: SpellingFlags,
}

impl SettingsFlags {
    pub(super) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.config.iter().chain(&self.calendar)
    }

    pub(super) fn load(&self) -> Result<Settings> {
        let mut settings = read_settings(self.config.as_deref(), self.calendar.as_deref(), self.spelling())?;
        settings.market.settlement_days = self.settlement_days.unwrap_or(settings.market.settlement_days);
        Ok(settings)
    }

    pub(super) fn spelling(&self) -> Spelling {
        self.spelling.get()
    }
}

fn parse_settlement_days(text: &str) -> Result<SettlementDays, &'static str> {
    text.parse::<i64>().unwrap_or(-1).try_into()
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

/// The bonds as they were known on `date`, with a warning if some have terms of another date.
pub(super) fn known_on(
    bonds: &BTreeMap<String, Bond>,
    settings: &Settings,
    date: NaiveDate,
) -> BTreeMap<String, Bond> {
    let day = settings.calendar.trading_day(date);
    let known: BTreeMap<_, _> = bonds
        .iter()
        .filter_map(|(symbol, bond)| Some((symbol.clone(), bond.on(day)?.into_owned())))
        .collect();
    if let Some(warning) = stale_terms_warning(known.values(), day, settings.settlement(day)) {
        tracing::warn!("{warning}");
    }
    known
}
