//! Responses of Moscow Exchange's ISS as events: snapshots of a board, order books, trades and the curve.
//!
//! `reference::iss` parses the JSON or CSV and the bond terms. Nothing here does I/O.

mod blocks;
mod board;
mod days;
mod market_row;
mod memory;
mod published;
mod response;
mod route;
mod totals;

pub(super) use blocks::{OrderBooks, Trades};
pub(super) use memory::{Board, SeenTrades};
pub(super) use response::ResponseDecoder;
pub(super) use route::curve_time;
pub(super) use totals::Totals;

#[cfg(test)]
mod blocks_tests;
#[cfg(test)]
mod route_tests;
#[cfg(test)]
mod tests;
