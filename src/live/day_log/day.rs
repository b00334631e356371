//! Reads one day of the log, as far as it had been shown when it was asked for. Its methods wait for
//! the disk.

use std::collections::HashMap;
use std::ops::{ControlFlow, Range};

use chrono::NaiveDate;
use serde::de::DeserializeOwned;

use super::files::{Folder, LogFile, Part};
use super::line_file::LineFile;
use super::rows::{self, TradeRow};
use crate::curve::Curve;
use crate::error::Result;
use crate::event::Timestamp;
use crate::run::Sample;

#[derive(Clone, Debug)]
pub(crate) struct LoggedDay {
    pub(super) folder: Folder,
    pub(crate) date: NaiveDate,
    /// The feed's time, or `None` once the day is closed.
    pub(crate) now: Option<Timestamp>,
    /// The number of its last update.
    pub(crate) updates: u64,
    /// By part.
    pub(super) lengths: [u64; 4],
}

/// Some successive updates, to be read a block at a time.
pub(crate) struct UpdateLines {
    lines: LineFile,
    range: Range<u64>,
}

impl UpdateLines {
    pub(crate) fn bytes_left(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Whole lines, or none at the end.
    pub(crate) fn next_block(&mut self) -> Result<Vec<u8>> {
        let block = self.lines.block(self.range.clone())?;
        self.range.start += block.len() as u64;
        Ok(block)
    }
}

impl LoggedDay {
    /// A day that an earlier process has closed.
    pub(super) fn closed(folder: Folder, date: NaiveDate) -> Result<Self> {
        let mut day = Self { folder, date, now: None, updates: 0, lengths: [0; 4] };
        for part in Part::ALL {
            day.lengths[part as usize] = day.open(part)?.file.length()?;
        }
        day.updates = day.last(Part::Updates, rows::update_number)?.unwrap_or(0);
        Ok(day)
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.now.is_none()
    }

    /// At most `limit` updates, from the one numbered `from`.
    pub(crate) fn updates(&self, from: u64, limit: u64) -> Result<UpdateLines> {
        let (lines, before) = (self.open(Part::Updates)?, from.saturating_sub(1));
        let end_of = |number| match number {
            0 => Ok(0),
            _ if number >= self.updates => Ok(lines.length),
            _ => lines.end_of(number, rows::update_number),
        };
        let start = end_of(before)?;
        Ok(UpdateLines { range: start..end_of(before.saturating_add(limit))?.max(start), lines })
    }

    /// The curve after all the events up to `time`, and since when it had been so.
    pub(crate) fn curve_at(&self, time: Timestamp) -> Result<Option<(Timestamp, Curve)>> {
        let lines = self.open(Part::Curves)?;
        let line = lines.line_before(lines.end_of(time.0, rows::key)?)?;
        line.map(|line| serde_json::from_slice(&line).map_err(|_| lines.damaged())).transpose()
    }

    /// The same for each of `times`, which must rise.
    pub(crate) fn curves_at(&self, times: &[Timestamp]) -> Result<Vec<Option<(Timestamp, Curve)>>> {
        self.latest_at(Part::Curves, None, times)
    }

    pub(crate) fn first_curve(&self) -> Result<Option<(Timestamp, Curve)>> {
        let mut first = None;
        self.open(Part::Curves)?.scan(0, |line| {
            first = Some(serde_json::from_slice(line).ok()?);
            Some(ControlFlow::Break(()))
        })?;
        Ok(first)
    }

    /// By symbol, the end of the last minute in which the bond changed.
    pub(crate) fn last_sampled(&self) -> Result<HashMap<String, Timestamp>> {
        let mut times = HashMap::new();
        self.open(Part::Bonds)?.scan(0, |line| {
            let Sample { symbol, time, .. } = serde_json::from_slice(line).ok()?;
            times.insert(symbol, time);
            Some(ControlFlow::Continue(()))
        })?;
        Ok(times)
    }

    /// A bond's latest sample at each of `times`, which must rise.
    pub(crate) fn samples_at(&self, symbol: &str, times: &[Timestamp]) -> Result<Vec<Option<Sample>>> {
        self.latest_at(Part::Bonds, Some(symbol), times)
    }

    /// The first and the last time of its curves and samples.
    pub(crate) fn span(&self) -> Result<Option<(Timestamp, Timestamp)>> {
        let mut times = Vec::new();
        for part in [Part::Curves, Part::Bonds] {
            self.open(part)?.scan(0, |line| {
                times.push(Timestamp(rows::key(line)?));
                Some(ControlFlow::Break(()))
            })?;
            times.extend(self.last(part, rows::key)?.map(Timestamp));
        }
        Ok(times.iter().copied().min().zip(times.iter().copied().max()))
    }

    pub(crate) fn trade_count(&self) -> Result<u64> {
        Ok(self.last(Part::Trades, rows::key)?.map_or(0, i64::unsigned_abs))
    }

    /// At most `limit` trades, from the one numbered `from`.
    pub(crate) fn trades(&self, symbol: Option<&str>, from: u64, limit: usize) -> Result<Vec<TradeRow>> {
        let (lines, prefix, mut trades) = (self.open(Part::Trades)?, rows::symbol_prefix(symbol), Vec::new());
        let start = lines.end_of(from.saturating_sub(1), |line| rows::key(line).map(i64::unsigned_abs))?;
        lines.scan(start, |line| {
            if trades.len() == limit {
                return Some(ControlFlow::Break(()));
            }
            if rows::split_key(line)?.1.starts_with(&prefix) {
                trades.push(serde_json::from_slice(line).ok()?);
            }
            Some(ControlFlow::Continue(()))
        })?;
        Ok(trades)
    }

    pub(super) fn open(&self, part: Part) -> Result<LineFile> {
        let file = LogFile::to_read(self.folder.path(self.date, part))?;
        Ok(LineFile { file, length: self.lengths[part as usize] })
    }

    fn last<K>(&self, part: Part, key: impl Fn(&[u8]) -> Option<K>) -> Result<Option<K>> {
        let lines = self.open(part)?;
        lines.line_before(lines.length)?.map(|line| key(&line).ok_or_else(|| lines.damaged())).transpose()
    }

    /// It goes through the file once, and parses only the lines that it gives.
    fn latest_at<T: DeserializeOwned>(
        &self,
        part: Part,
        symbol: Option<&str>,
        times: &[Timestamp],
    ) -> Result<Vec<Option<T>>> {
        let (lines, prefix) = (self.open(part)?, rows::symbol_prefix(symbol));
        let (mut found, mut latest) = (Vec::with_capacity(times.len()), Vec::new());
        let mut fill = |latest: &[u8], is_due: &dyn Fn(Timestamp) -> bool| {
            while times.get(found.len()).is_some_and(|&time| is_due(time)) {
                found.push(if latest.is_empty() { None } else { Some(serde_json::from_slice(latest).ok()?) });
            }
            Some(())
        };
        lines.scan(0, |line| {
            let (key, rest) = rows::split_key(line)?;
            if rest.starts_with(&prefix) {
                fill(&latest, &|time| time.0 < key)?;
                line.clone_into(&mut latest);
            }
            Some(ControlFlow::Continue(()))
        })?;
        fill(&latest, &|_| true).ok_or_else(|| lines.damaged())?;
        Ok(found)
    }
}
