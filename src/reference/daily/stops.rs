//! The stop list.

use std::path::Path;

use crate::error::{InFile, Result};
use crate::index::Universe;
use crate::quotes::{Stop, StopKind};
use crate::reference::Warnings;
use crate::table::{Cell, Header, Spelling, Table, read_text};

const ACTIONS: [(&str, StopKind); 2] = [("notice", StopKind::Notice), ("exclude", StopKind::Exclusion)];
const EVERY_BOND: &str = "*";

pub(crate) fn read_stops(
    path: &Path,
    universe: &Universe,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<Vec<Stop>> {
    read_table(path, universe, warnings, spelling).in_file(path)
}

fn read_table(
    path: &Path,
    universe: &Universe,
    warnings: &mut Warnings,
    spelling: Spelling,
) -> Result<Vec<Stop>> {
    let is_header = |header: &Header| header.count(&["date", "vendor", "symbol"]) >= 2;
    let table = Table::parse(&read_text(path)?, spelling, "a stop list (date, vendor, symbol)", is_header)?;
    let [date, vendor, symbol] = ["date", "vendor", "symbol"].map(|name| table.header.required(&[name]));
    let optional = ["action", "answered", "readmitted"].map(|name| table.header.optional(&[name]));
    let [action, answered, readmitted] = optional;
    let (date, vendor, symbol) = (date?, vendor?, symbol?);
    let (action, answered, readmitted) = (action?, answered?, readmitted?);
    let mut stops = Vec::new();
    table.for_each(|row| {
        let (date, symbol) = (row.get(date).date()?, row.get(symbol));
        let later_date = |cell: Cell<'_>| match cell.date()? {
            earlier if earlier < date => Err(cell.problem("is before the row's date")),
            later => Ok(later),
        };
        let stop = Stop {
            date,
            kind: row.get(action).optional(|cell| cell.keyword(&ACTIONS))?.unwrap_or(StopKind::Notice),
            vendor: row.get(vendor).symbol()?.to_owned(),
            bond: universe.find(symbol.symbol()?),
            answered: row.get(answered).optional(later_date)?,
            readmitted: row.get(readmitted).optional(later_date)?,
        };
        if stop.bond.is_some() || symbol.text == EVERY_BOND {
            stops.push(stop);
        } else {
            let message = symbol.problem("is not in --bonds, so the row has no effect");
            warnings.add_at("stops of unknown bonds", (path, row.line), message);
        }
        Ok(())
    })?;
    Ok(stops)
}
