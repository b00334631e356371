//! A streaming market-data processor for bonds.
//!
//! An [`Engine`] takes [`Event`]s and keeps each bond's [`Book`]. On every event it updates a
//! zero-coupon yield [`Curve`] in Moscow Exchange's form and each bond's intraday maximum of the
//! liquidity ratio L, and reports the changes as [`Update`]s. A day ends in a [`DayResult`].
//!
//! ```
#![doc = include_str!("../examples/engine.rs")]
//! ```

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

mod chart;
mod store;
mod table;
mod text;

mod feed;
mod reference;
mod sim;

mod close;

mod run;

mod calibrate;
mod replay;

mod source;

mod live;
mod serve;

mod cluster;

mod bench;
#[doc(hidden)]
pub mod cli;

#[cfg(test)]
mod testing;

pub use bond::{Bond, Calendar, CashFlows, DayCount, Unpriced};
pub use book::{Book, Level};
pub use close::{
    Average, BondLiquidity, Calculated, Calculation, Close, CompositeQuote, FaultCount, IndexLevel,
    read_close,
};
pub use curve::{Anchor, Curve, CurveState};
pub use engine::{BondResult, CurveResult, DayResult, Engine, Settings, Update};
pub use error::{Error, ErrorKind};
pub use event::{
    Action, Event, Fault, Instrument, Mode, Money, OrderId, Price, Qty, QuoteSource, Side, Timestamp,
    TradeId, Vendor,
};
#[cfg(fuzzing)]
#[doc(hidden)]
pub use feed::fuzzing;
pub use feed::{EngineFeed, EventReader, Events, read_events};
pub use liquidity::Scores;
pub use reference::{read_bonds, read_bonds_with};
pub use replay::Replay;
pub use run::read_curve;
pub use table::{DateOrder, DecimalMark, Spelling};
