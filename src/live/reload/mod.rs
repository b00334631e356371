//! New terms, rates, calendars, bases and curves without a stop. A task reads the files, and the
//! engine's thread journals what has changed, at its place among the events.

mod records;
mod task;

pub(crate) use records::facts_in_force;
pub(super) use records::{carry_close, change, first_head, is_unused};
pub(crate) use task::Files;
pub(super) use task::{answer_reloads, listed};
