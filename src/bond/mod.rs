//! Bond terms, calendars, cash flows and yields.
//!
//! Arithmetic on the terms and dates that it is given. It uses `event` and `error`, and no file or clock.

mod calendar;
mod coupon;
mod dated;
mod day_count;
mod describe;
mod exp;
mod flows;
mod history;
mod nominal;
mod payments;
mod root;
mod schedule;
mod spread_floor;
mod stale;
mod terms;
#[cfg(test)]
mod tests;
mod yield_table;

pub use calendar::Calendar;
pub(crate) use coupon::{Call, Coupon, Period, Repayment, to_kopecks};
pub(crate) use dated::Dated;
pub use day_count::DayCount;
pub(crate) use describe::is_label;
pub(crate) use exp::libm_exp;
pub use flows::CashFlows;
pub(crate) use flows::DAYS_PER_YEAR;
pub(crate) use history::Standing;
pub(crate) use nominal::Schedule;
pub(crate) use payments::Payments;
pub(crate) use root::solve;
pub(crate) use schedule::MAX_PUT_LAG_DAYS;
pub(crate) use spread_floor::SpreadFloor;
pub(crate) use stale::stale_terms_warning;
pub use terms::{Bond, Unpriced};
pub(crate) use terms::{BondKind, Put, Status};
pub(crate) use yield_table::YieldTable;
