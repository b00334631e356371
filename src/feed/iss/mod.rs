//! Responses of Moscow Exchange's ISS, in JSON or CSV.

mod board;
mod market;
mod response;

pub(super) use board::Board;
pub(super) use market::{OrderBooks, SeenTrades, Trades};
pub(super) use response::ResponseDecoder;

#[cfg(test)]
mod market_tests;
#[cfg(test)]
mod tests;
