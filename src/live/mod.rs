//! The live service behind its HTTP side: sources in one order, journaled, through the engine.
//!
//! ```text
//! sources (tokio) ──intake──▶ engine thread ──commits──▶ disk thread ──acknowledgements──▶ sources
//!                                   │                         └─ day log ─▶ hub ──▶ readers
//!                                   └──────── latest view ────────────────▶ hub
//! ```
//!
//! For an eager reader, a source may run the idle engine on its own thread: see `sequencer/shortcut.rs`.
//!
//! It owns the state folder and those two threads, and reads the wall clock for the close on schedule
//! and for rows that are held. Those go through `store::seam` and `clock`, so that a test can stand in for both.
//! It opens no socket: it knows a source only as a `Source`, and a cluster only as a [`Cluster`].

mod checkpoint;
mod clock;
mod cluster;
mod day_log;
mod disk;
mod hub;
mod journal;
mod journal_file;
mod past_days;
mod published_view;
mod recovery;
mod refusals;
mod reload;
mod reload_log;
mod repair;
mod schedule;
mod sequencer;
mod service;
mod silence;
#[cfg(all(test, unix))]
mod simulation;
mod state;
mod synced;
mod unprompted;
mod unsettled;
mod view;
mod view_builder;

pub(crate) use cluster::Cluster;
pub(crate) use day_log::{DayLog, LoggedDay};
pub(crate) use hub::{Hub, Status};
pub(crate) use reload::{Files, facts_in_force};
pub(crate) use repair::{Repair, refuse_half_mended};
pub(crate) use schedule::Schedule;
pub(crate) use sequencer::Setup;
pub(crate) use service::Service;
pub(crate) use state::StateFolder;
pub(crate) use unprompted::Unprompted;
pub(crate) use view::{BondView, CurveView, Trade, Versioned, View};
