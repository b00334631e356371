//! A streaming market-data processor for bonds.
//!
//! An [`Engine`] takes [`Event`]s and keeps each bond's [`Book`]. On every event it updates a
//! zero-coupon yield [`Curve`] in Moscow Exchange's form and each bond's intraday maximum of the
//! liquidity ratio L, and reports the changes as [`Update`]s. A day ends in a [`DayResult`].
//!
//! ```
#![doc = include_str!("../examples/engine.rs")]
//! ```
//!
//! That much needs no Cargo feature. With `files`, which the default includes, `Replay` plays files
//! through the engine and gives closes, `read_events` and `read_close` read inputs and stored
//! closes, `Calculation` makes composite quotes and indices, and `Simulation` writes a simulated market.

// A layer keeps what only the layers after it call. The default build is the one that finds dead code.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

#[cfg(feature = "files")]
mod control;
mod error;
mod event;
mod number;

mod bond;
mod book;

mod curve;
mod index;
mod liquidity;
mod quotes;

mod engine;

#[cfg(feature = "files")]
mod chart;
#[cfg(feature = "files")]
mod store;
#[cfg(feature = "files")]
mod table;
#[cfg(feature = "files")]
mod text;

#[cfg(feature = "files")]
mod feed;
#[cfg(feature = "files")]
mod reference;
#[cfg(feature = "files")]
mod sim;

#[cfg(feature = "files")]
mod close;

#[cfg(feature = "files")]
mod run;

#[cfg(feature = "files")]
mod calibrate;
#[cfg(feature = "files")]
mod replay;

#[cfg(feature = "live")]
mod source;

#[cfg(feature = "live")]
mod live;
#[cfg(feature = "live")]
mod serve;

#[cfg(feature = "nats")]
mod cluster;

#[cfg(feature = "cli")]
mod bench;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(all(test, feature = "files"))]
mod testing;

pub use bond::{Bond, Calendar, CashFlows, DayCount, Unpriced};
pub use book::{Book, Level};
#[cfg(feature = "files")]
pub use close::{
    Average, BondLiquidity, BondSpreads, Calculated, Calculation, Close, CompositeQuote, FaultCount,
    FaultExample, IndexLevel, read_close,
};
#[cfg(feature = "files")]
pub use control::Control;
pub use curve::{Anchor, Curve, CurveState, Method};
pub use engine::{BondResult, CurveResult, DayResult, Engine, Settings, Update};
pub use error::{Error, ErrorKind};
pub use event::{
    Action, Currency, Event, Fault, Instrument, Mode, Money, OrderId, Price, Qty, QuoteSource, Side,
    Timestamp, TradeId, Vendor,
};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use feed::fuzzing;
#[cfg(feature = "files")]
pub use feed::{EVENT_COLUMNS, EventReader, Events, Frame, Frames, Value, read_events};
pub use liquidity::Scores;
#[cfg(feature = "files")]
pub use reference::{read_bonds, read_bonds_with, read_settings};
#[cfg(feature = "files")]
pub use replay::{Hooks, Playback, Replay};
#[cfg(feature = "files")]
pub use run::{NumberedUpdate, read_curve};
#[cfg(feature = "files")]
pub use sim::Simulation;
#[cfg(feature = "files")]
pub use table::{DateOrder, DecimalMark, Spelling};
