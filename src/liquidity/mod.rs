//! The liquidity ratio L, its intraday maximum and the day's scores.

mod scores;

pub(crate) use scores::{Scores, score};
