//! What rows carry in `detail`: a published curve, and what a feed said besides its events.

use chrono::{Datelike, NaiveDate};
use serde::{Deserialize, Serialize};

use crate::bond::Bond;
use crate::curve::{Curve, PARAM_NAMES, PARAMS};
use crate::reference::curves::IMPOSSIBLE;
use crate::reference::iss::json_cause;
use crate::table::Cell;

/// The `detail` of a `best` row that is the curve route's.
pub(super) const ROUTE: &str = "zcyc";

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

/// The `detail` of a `curve` row, such as `B1=1521.4 B2=-171.8`, with every parameter in order.
pub(super) fn curve(cell: Cell<'_>) -> Result<Curve, String> {
    let (mut params, mut words) = ([0.0; PARAMS], cell.text.split_whitespace());
    for (param, name) in params.iter_mut().zip(PARAM_NAMES) {
        let number = words.next().and_then(|word| word.strip_prefix(name)?.strip_prefix('=')?.parse().ok());
        *param = number.ok_or_else(|| cell.problem(format_args!("lacks {name}=NUMBER in its place")))?;
    }
    if words.next().is_some() {
        return Err(cell.problem("goes on after G9"));
    }
    Curve::new(params).ok_or_else(|| IMPOSSIBLE.to_owned())
}

pub(super) fn curve_text(curve: Curve) -> String {
    let words = PARAM_NAMES.iter().zip(curve.params()).map(|(name, param)| format!("{name}={param:?}"));
    Vec::from_iter(words).join(" ")
}

fn parse<'a, T: Deserialize<'a>>(cell: Cell<'a>) -> Result<T, String> {
    serde_json::from_str(cell.text)
        .map_err(|error| cell.problem(format_args!("cannot be read: {}", json_cause(&error))))
}

fn are_plausible(mut dates: impl Iterator<Item = NaiveDate>) -> bool {
    dates.all(|date| (1900..=2200).contains(&date.year()))
}
