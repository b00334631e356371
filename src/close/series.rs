//! `dynamic.csv` and `prices.csv`: every close so far, in the layout of the exchange's archive.

use std::path::Path;

use chrono::NaiveDate;

use super::Zcyc;
use crate::curve::PARAM_NAMES;
use crate::error::{Error, InFile, Result};
use crate::table::{read_any_text, spreadsheet_text};
use crate::text::fixed;

const DATE_FORMAT: &str = "%d.%m.%Y";

#[derive(Clone, Copy, Debug)]
pub(super) enum Series {
    Dynamic,
    Prices,
}

impl Series {
    pub(super) const BOTH: [Self; 2] = [Self::Dynamic, Self::Prices];

    pub(super) fn file_name(self) -> &'static str {
        match self {
            Self::Dynamic => "dynamic.csv",
            Self::Prices => "prices.csv",
        }
    }

    /// The text of the file at `path`, with the rows of `date` replaced by those of `close`.
    pub(super) fn updated(self, path: &Path, date: NaiveDate, close: Zcyc) -> Result<String> {
        let (title, header) = match self {
            Self::Dynamic => ("params", format!("tradedate;tradetime;{}", PARAM_NAMES.join(";"))),
            Self::Prices => ("securities", "tradedate;secid;correction;crtyield;crtprice".to_owned()),
        };
        let old = if path.exists() { read_any_text(path).in_file(path)? } else { String::new() };
        let new: Vec<String> =
            self.cells(close).iter().map(|row| format!("{};{row}", date.format(DATE_FORMAT))).collect();
        let mut rows: Vec<(NaiveDate, &str)> = new.iter().map(|row| (date, row.as_str())).collect();
        for (line, row) in (1..).zip(old.lines()) {
            let first_cell = row.split(';').next().unwrap_or_default().trim();
            match NaiveDate::parse_from_str(first_cell, DATE_FORMAT) {
                Ok(other) if other == date => {}
                Ok(other) => rows.push((other, row)),
                Err(_) if ["", title, "tradedate"].contains(&first_cell) => {}
                Err(_) => {
                    let cause = "this is not a row of a curve history, so the close cannot be added; choose another --out";
                    return Err(Error::new(cause).in_file(path).at_line(line));
                }
            }
        }
        rows.sort_by_key(|&(date, _)| date);
        Ok(rows.iter().fold(format!("{title}\n\n{header}\n"), |text, (_, row)| text + row + "\n"))
    }

    /// Each row, after its date.
    fn cells(self, close: Zcyc) -> Vec<String> {
        let number = |value: f64, decimals| fixed(Some(value), decimals).replace('.', ",");
        match self {
            Self::Dynamic => Vec::from_iter(close.curve.zip(close.time).map(|(curve, time)| {
                format!(
                    "{};{}",
                    time.format("%H:%M:%S"),
                    curve.params().map(|param| number(param, 6)).join(";")
                )
            })),
            Self::Prices => Vec::from_iter(close.issues.iter().map(|issue| {
                let symbol = spreadsheet_text(&issue.symbol).replace(['\r', '\n'], " ");
                let symbol = if symbol.contains([';', '"']) {
                    format!("\"{}\"", symbol.replace('"', "\"\""))
                } else {
                    symbol
                };
                let (correction, price) =
                    (number(issue.correction_pct, 4), number(issue.corrected_clean_pct, 4));
                format!("{symbol};{correction};{};{price}", number(issue.corrected_yield_pct(), 2))
            })),
        }
    }
}
