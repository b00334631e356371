//! The work queue of days.
//!
//! ```text
//! replay --queue ──orders──▶ NAME-backfill ──▶ worker ──finished days──▶ NAME-backfill-store ──▶ final pass
//! ```
//!
//! A worker stores a day before it acknowledges the order, and both are named by the order's digest.
//! So a day is done at least once, and one that is done twice leaves the same bytes in the same place.

mod job;
mod keyed;
mod queuer;
mod store;
mod worker;

pub(crate) use keyed::{DEFAULT_LEASE, SHORTEST_LEASE};
pub(crate) use queuer::replay_on_workers;
pub(crate) use worker::Worker;
