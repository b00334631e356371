//! Responses of Moscow Exchange's ISS as events: snapshots of a board, order books and trades.
//!
//! `reference::iss` parses the JSON or CSV and the bond terms. Nothing here does I/O.

mod blocks;
mod board;
mod memory;
mod response;

pub(super) use blocks::{OrderBooks, Trades};
pub(super) use memory::{Board, SeenTrades};
pub(super) use response::ResponseDecoder;

#[cfg(test)]
mod blocks_tests;
#[cfg(test)]
mod tests;
