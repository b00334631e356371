//! A session that replays days apart from the rest of their run.

use std::path::Path;

use super::Session;
use crate::bond::Bond;
use crate::close::{CloseFolder, Ledger};
use crate::engine::Engine;
use crate::error::Result;
use crate::replay::backfill::FinishedDay;
use crate::run::start::Start;

impl Session {
    /// A session that writes nothing, and keeps its days for one that has their history. The engine
    /// must have its openings.
    pub(crate) fn without_history(engine: Engine, bonds: Vec<Bond>) -> Self {
        let unused = Ledger::new(CloseFolder::new(Path::new("")));
        Self { start: None, kept: Some(Vec::new()), ..Self::new(engine, bonds, Start::default(), unused) }
    }

    pub(crate) fn into_finished_days(mut self) -> Result<Vec<FinishedDay>> {
        self.end_day()?;
        self.write_ended()?;
        Ok(self.kept.unwrap_or_default())
    }
}
