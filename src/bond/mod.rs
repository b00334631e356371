//! Bond terms, calendars, cash flows and yields.

mod calendar;
mod day_count;
mod flows;
mod nominal;
mod schedule;
mod spread_floor;
mod terms;
mod yield_table;

pub(crate) use calendar::Calendar;
pub(crate) use day_count::DayCount;
pub use flows::CashFlows;
pub(crate) use flows::DAYS_PER_YEAR;
pub(crate) use nominal::Schedule;
pub(crate) use schedule::{Coupon, MAX_PUT_LAG_DAYS, Period, Repayment, to_kopecks};
pub(crate) use spread_floor::SpreadFloor;
pub use terms::{Bond, Unpriced};
pub(crate) use terms::{BondKind, Put};
pub(crate) use yield_table::YieldTable;
