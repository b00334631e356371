//! The latency benchmark. `docs/bench.md` gives the method.
//!
//! The input is decoded once, into memory. Every pass over it ends in a comparison with a plain
//! replay, so no figure comes from a run that gave other results.
//!
//! It may use every module but `cli`. It reads the clock and `/proc`, starts threads, and writes to
//! the folders that it is given. Only `live` starts a process and opens sockets, on loopback.

mod check;
mod clock;
mod host;
mod job;
mod live;
mod pass;
mod preloaded;
pub(crate) mod program;
mod rate;
mod report;
mod sample;
mod setup;
mod stages;
mod sweep;
#[cfg(test)]
mod tests;
mod workload;

pub(crate) use job::{Job, Mode, run};
pub(crate) use live::{Children, LiveOptions};
pub(crate) use report::Report;
pub(crate) use setup::Setup;
