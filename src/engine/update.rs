//! What the engine tells its caller while it works.

use super::DayResult;
use crate::curve::Curve;
use crate::event::{Fault, Instrument, Timestamp};

/// Something that an event changed or revealed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's text covers its fields")]
pub enum Update {
    /// The curve's parameters changed.
    #[non_exhaustive]
    Curve { time: Timestamp, curve: Curve },
    /// A bond's L changed; it is `None` while the book is suspect or in an auction. It comes only after
    /// [`Engine::stream_liquidity`](super::Engine::stream_liquidity).
    #[non_exhaustive]
    Liquidity { time: Timestamp, instrument: Instrument, l: Option<f64> },
    /// A bond's L reached a new maximum for the day.
    #[non_exhaustive]
    LiquidityMax { time: Timestamp, instrument: Instrument, l_max: f64 },
    /// Something was wrong with the event. If it was not `refused`, it has been applied.
    #[non_exhaustive]
    Fault { fault: Fault, instrument: Instrument, refused: bool },
    /// The event ended a trading day: it was a close, or the first event of a later day.
    Close(Box<DayResult>),
}
