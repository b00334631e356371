//! Rows that are no events, but carry in `detail` what a feed said besides.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::bond::Bond;
use crate::reference::iss::json_cause;
use crate::table::Cell;

/// The `detail` of a `session` row.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Session {
    pub(super) date: NaiveDate,
    pub(super) trading_day: NaiveDate,
    pub(super) settlement: Option<NaiveDate>,
}

pub(super) fn session(cell: Cell<'_>) -> Result<Session, String> {
    let session: Session = parse(cell)?;
    let dates = [session.date, session.trading_day].into_iter().chain(session.settlement);
    if are_plausible(dates) { Ok(session) } else { Err(cell.problem("has an impossible date")) }
}

/// The `detail` of a `terms` row, held to the bounds that a bonds file is.
pub(super) fn terms(cell: Cell<'_>, symbol: &str) -> Result<Bond, String> {
    let bond = Bond { symbol: symbol.to_owned(), ..parse(cell)? };
    if bond.is_possible() { Ok(bond) } else { Err(cell.problem("holds impossible terms")) }
}

fn parse<'a, T: Deserialize<'a>>(cell: Cell<'a>) -> Result<T, String> {
    serde_json::from_str(cell.text)
        .map_err(|error| cell.problem(format_args!("cannot be read: {}", json_cause(&error))))
}

fn are_plausible(mut dates: impl Iterator<Item = NaiveDate>) -> bool {
    dates.all(|date| (1900..=2200).contains(&date.year()))
}
