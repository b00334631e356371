//! Days replayed side by side, with the bytes that one replay gives.
//!
//! ```text
//! plan ──tasks──▶ threads, or workers on a queue ──finished days──▶ final pass, in order of date
//! ```
//!
//! A task needs nothing of the days before it. What a close does need of them (the 30-day scores,
//! the trade counts, quotes and indices) is added in the final pass, which alone writes.

mod digest;
mod failure;
mod final_pass;
mod independence;
mod plan;
mod stamp;
mod task;
mod threads;
mod wire;

pub(crate) use crate::run::FinishedDay;
pub(crate) use digest::Digest;
pub(crate) use failure::Failure;
pub(crate) use final_pass::FinalPass;
pub(crate) use independence::needs_order;
pub(crate) use plan::{Plan, refuse_pipes};
pub(crate) use stamp::{Shelf, Stamp};
pub(crate) use task::{Setup, Task};
pub(crate) use threads::replay_on_threads;
pub(crate) use wire::{Common, Order, Reading, decode, encode, is_message};
