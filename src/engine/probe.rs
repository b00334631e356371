//! Where in an event the engine is, for a caller that times it. The engine itself reads no clock.

/// A part of the engine's work on one event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Book,
    Liquidity,
    Curve,
}

pub(crate) trait Probe {
    /// The work since the last lap, or since the event began, belongs to `stage`. An event may
    /// have several laps of one stage, or none.
    fn lap(&mut self, stage: Stage);
}

/// No probe, at no cost.
impl Probe for () {
    #[inline(always)]
    fn lap(&mut self, _: Stage) {}
}
