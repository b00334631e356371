//! Reads what the page needs of each close. A file that cannot be read is that day's problem alone.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use chrono::NaiveDate;
use serde::Deserialize;
use serde_json::Value;

use super::scores::Scores;
use crate::close::folder::{LIQUIDITY, QUALITY, REPORT, ZCYC};
use crate::close::report::SIMULATED_TITLE;
use crate::close::{CloseFolder, Quality};
use crate::curve::{Curve, PARAM_NAMES};

/// A report's title is within so many bytes of its start.
const HEAD_BYTES: u64 = 1024;

pub(super) struct Period {
    /// In order of date.
    pub(super) days: Vec<Day>,
    pub(super) scores: Scores,
}

pub(super) struct Day {
    pub(super) date: NaiveDate,
    pub(super) curve: Option<Curve>,
    pub(super) quality: Option<Quality>,
    pub(super) is_simulated: bool,
    /// The files that are missing or damaged.
    pub(super) unreadable: Vec<&'static str>,
}

pub(super) fn read(folder: &CloseFolder, dates: &[NaiveDate]) -> Period {
    let mut scores = Scores::new(dates.len());
    let read_day = |(at, &date): (usize, &NaiveDate)| {
        let folder = folder.day(date);
        let bytes = |name| fs::read(folder.join(name)).ok();
        let curve = bytes(ZCYC).and_then(|bytes| parse_curve(&bytes));
        let quality = bytes(QUALITY).and_then(|bytes| Quality::from_json(&bytes, date).ok());
        let scored = bytes(LIQUIDITY).and_then(|bytes| scores.add_day(at, &bytes));
        let is_simulated = is_simulated(&folder.join(REPORT));
        let files = [
            (ZCYC, curve.is_none()),
            (QUALITY, quality.is_none()),
            (LIQUIDITY, scored.is_none()),
            (REPORT, is_simulated.is_none()),
        ];
        let unreadable =
            files.into_iter().filter_map(|(name, has_failed)| has_failed.then_some(name)).collect();
        Day { date, curve: curve.flatten(), quality, is_simulated: is_simulated == Some(true), unreadable }
    };
    Period { days: dates.iter().enumerate().map(read_day).collect(), scores }
}

/// `Some(None)` for a day that had no curve.
fn parse_curve(bytes: &[u8]) -> Option<Option<Curve>> {
    #[derive(Deserialize)]
    struct Reply {
        params: Block,
    }
    #[derive(Deserialize)]
    struct Block {
        columns: Vec<String>,
        data: Vec<Vec<Value>>,
    }
    let Block { columns, data } = serde_json::from_slice::<Reply>(bytes).ok()?.params;
    let Some(row) = data.first() else { return Some(None) };
    let param = |name| row.get(columns.iter().position(|column| column == name)?)?.as_f64();
    Curve::new(PARAM_NAMES.map(|name| param(name).unwrap_or(f64::NAN))).map(Some)
}

/// Only the report records it.
fn is_simulated(report: &Path) -> Option<bool> {
    let mut head = Vec::new();
    File::open(report).ok()?.take(HEAD_BYTES).read_to_end(&mut head).ok()?;
    Some(String::from_utf8_lossy(&head).contains(&format!("<title>{SIMULATED_TITLE}")))
}
