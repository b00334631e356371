//! When ISS published a row. That dates the row's times of day.

use chrono::NaiveDateTime;

use crate::feed::time::Clock;
use crate::table::Cell;

/// Reads `SYSTIME`.
pub(super) fn system_time(cell: Cell<'_>, clock: Clock) -> Result<NaiveDateTime, String> {
    let time = clock.read_cell(cell).map_err(|cause| cell.problem(cause))?;
    Ok(clock.zone.local(time).naive_local())
}

/// Reads a `SEQNUM` that is a time, as YYYYMMDDhhmmss.
pub(super) fn sequence_time(cell: Cell<'_>) -> Option<NaiveDateTime> {
    NaiveDateTime::parse_from_str(cell.text, "%Y%m%d%H%M%S").ok().filter(|_| cell.text.len() == 14)
}
