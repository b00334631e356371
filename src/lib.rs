//! A streaming market-data processor for bonds.

mod error;
mod event;
mod table;

mod bond;

mod curve;
mod liquidity;

mod engine;
mod feed;
mod sim;

mod eod;

#[doc(hidden)]
pub mod cli;

pub use bond::{Bond, CashFlows, Unpriced};
pub use curve::{Anchor, Curve, CurveState};
pub use engine::{BondResult, CurveResult, DayResult};
pub use error::Error;
pub use event::{
    Action, Event, Fault, Instrument, Mode, Money, OrderId, Price, Qty, Side, Timestamp, TradeId,
};
