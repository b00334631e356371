//! The one driver: batches in; faults, updates and closes out.
//!
//! [`Driver`] walks batches into an engine, and hands what comes out to a [`Consumer`]. Replay,
//! backfill and the live service use a [`Session`], whose consumer counts faults, streams updates
//! and writes closes. Calibration and the benchmark have consumers of their own.
//!
//! It reads the files that [`Options`] names, and writes the closes and `--updates`. It opens no
//! socket, and only [`Pace`] reads a clock.

mod closer;
mod driver;
mod facts;
mod faults;
mod finished;
mod hold;
mod numbered;
mod options;
mod pace;
mod reader;
mod recorder;
mod refused;
mod saved;
mod session;
mod shard;
mod start;
mod updates;
mod watch;

#[cfg(all(test, feature = "live"))]
pub(crate) use closer::OnClose;
pub(crate) use closer::Outcome;
pub(crate) use driver::{BadRow, Consumer, Driver, Row};
pub(crate) use facts::Facts;
pub(crate) use faults::Strictness;
pub(crate) use finished::FinishedDay;
pub use numbered::NumberedUpdate;
pub(crate) use numbered::OnUpdate;
pub(crate) use options::{Given, Options};
pub(crate) use pace::{Pace, Pacer, paced, play};
pub(crate) use reader::{READ_AHEAD, on_own_thread};
pub(crate) use saved::Saved;
pub(crate) use session::Session;
pub(crate) use shard::Exchange;
pub(crate) use start::Start;
pub use start::read_curve;
pub(crate) use updates::{Lines, Topics, UpdateStream, is_parquet};
pub(crate) use watch::{Entries, Observed, ObservedDay, SAMPLE_EVERY_S, Sample};
