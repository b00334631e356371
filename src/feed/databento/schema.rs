//! Which of Databento's schemas are read, the columns of their levels, and the refusal of the others.

use std::fmt::Display;

use dbn::RType;

use crate::error::{Error, Result};
use crate::event::Side;
use crate::table::{Column, Header};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Schema {
    Mbo,
    Mbp10,
    Trades,
}

/// A column that only these schemas have, once MBP-10 is ruled out.
const TELLING_COLUMNS: [(&str, &str); 7] = [
    ("bid_pb_00", "cmbp-1, cbbo or tcbbo"),
    ("bid_px_00", "mbp-1, tbbo or bbo"),
    ("open", "ohlcv"),
    ("security_update_action", "definition"),
    ("stat_type", "statistics"),
    ("trading_event", "status"),
    ("total_imbalance_qty", "imbalance"),
];

impl Schema {
    pub(super) fn of_table(header: &Header) -> Result<Self> {
        if header.has("bid_px_01") {
            return Ok(Self::Mbp10);
        }
        let has_orders = header.has("order_id");
        let other = TELLING_COLUMNS.iter().find(|(column, _)| header.has(column));
        match other.filter(|_| !has_orders || header.has("bid_px_00")) {
            Some((_, name)) => Err(refusal(name)),
            None if !has_orders && header.has("depth") => Ok(Self::Trades),
            None => Ok(Self::Mbo),
        }
    }

    pub(super) fn of_record(rtype: u64) -> Result<Self> {
        match u8::try_from(rtype).ok().and_then(|rtype| RType::try_from(rtype).ok()) {
            Some(RType::Mbo) => Ok(Self::Mbo),
            Some(RType::Mbp10) => Ok(Self::Mbp10),
            Some(RType::Mbp0) => Ok(Self::Trades),
            Some(other) => {
                let schema = RType::try_into_schema(other as u16);
                Err(refusal(schema.map_or(other.as_str(), |schema| schema.as_str())))
            }
            None => Err(refusal(format_args!("unknown (rtype {rtype})"))),
        }
    }
}

macro_rules! level_columns {
    ($($level:literal)*) => {
        [$([
            concat!("bid_px_0", $level),
            concat!("bid_sz_0", $level),
            concat!("ask_px_0", $level),
            concat!("ask_sz_0", $level),
        ]),*]
    };
}

pub(super) const LEVEL_COLUMNS: [[&str; 4]; 10] = level_columns!(0 1 2 3 4 5 6 7 8 9);

/// The columns of price and size, for each level that the table has.
pub(super) fn level_columns(header: &Header) -> Result<Vec<(Side, Column, Column)>> {
    let mut columns = Vec::new();
    for &[bid, bid_size, ask, ask_size] in LEVEL_COLUMNS.iter().filter(|names| header.count(&names[..]) > 0) {
        columns.push((Side::Buy, header.required(&[bid])?, header.required(&[bid_size])?));
        columns.push((Side::Sell, header.required(&[ask])?, header.required(&[ask_size])?));
    }
    Ok(columns)
}

pub(super) fn refusal(schema: impl Display) -> Error {
    Error::new(format!("the Databento schema is {schema}; only MBO, MBP-10 and trades are read"))
}
