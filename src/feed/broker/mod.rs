//! The brokers' WebSocket feeds, T-Invest and ALOR, without their sockets.
//!
//! A [`Protocol`] is one connection's side of the talk: what to ask for, and what each message means.
//! All the connections of a source write to one [`Market`], which turns whole books, trades and
//! statuses into events. Whatever depends on a clock is told the time by the caller.

mod alor;
mod bond;
mod counted;
#[cfg(any(fuzzing, test))]
pub(super) mod fuzzing;
mod json;
mod leftovers;
mod market;
mod protocol;
mod remarks;
mod subscriptions;
mod time;
mod tinvest;

#[cfg(test)]
mod tests;

pub(crate) use alor::Alor;
pub(crate) use market::Market;
pub(crate) use protocol::{Protocol, Trouble};
pub(crate) use subscriptions::Ticker;
pub(crate) use tinvest::TInvest;
