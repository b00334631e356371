//! What the engine's thread sends the writer after each batch.

use crate::curve::Curve;
use crate::engine::Update;
use crate::event::{Instrument, Timestamp};

#[derive(Debug, Default)]
pub(super) struct Chunk {
    /// The symbols of the next instruments.
    pub(super) symbols: Vec<String>,
    /// The lines of earlier updates, which come first.
    pub(super) recalled: Vec<u8>,
    updates: Vec<Entry>,
    /// One for each [`Entry::Curve`].
    curves: Vec<Curve>,
    /// How many updates the first one's day has had before it.
    pub(super) before: u64,
    /// For each day that has ended, how many of `updates` came before its end.
    day_ends: Vec<usize>,
}

/// An [`Update`] without the room for a curve, which most do not need and which would cost more to
/// pass between cores than to write.
#[derive(Clone, Copy, Debug)]
enum Entry {
    Curve(Timestamp),
    Liquidity(Timestamp, Instrument, f64),
    NoLiquidity(Timestamp, Instrument),
    LiquidityMax(Timestamp, Instrument, f64),
}

impl Chunk {
    #[inline(always)]
    pub(super) fn push(&mut self, update: &Update) {
        self.updates.push(match *update {
            Update::Curve { time, curve } => {
                self.curves.push(curve);
                Entry::Curve(time)
            }
            Update::Liquidity { time, instrument, l: Some(l) } => Entry::Liquidity(time, instrument, l),
            Update::Liquidity { time, instrument, l: None } => Entry::NoLiquidity(time, instrument),
            Update::LiquidityMax { time, instrument, l_max } => Entry::LiquidityMax(time, instrument, l_max),
            Update::Fault { .. } | Update::Close(_) => return,
        });
    }

    /// The next update is number 1.
    pub(super) fn end_day(&mut self) {
        self.day_ends.push(self.updates.len());
    }

    /// Each update with its number in its trading day.
    pub(super) fn numbered(&self) -> impl Iterator<Item = (u64, Update)> {
        let mut curves = self.curves.iter();
        self.updates.iter().enumerate().map(move |(at, entry)| {
            let update = match *entry {
                Entry::Curve(time) => {
                    Update::Curve { time, curve: *curves.next().expect("each has its curve") }
                }
                Entry::Liquidity(time, instrument, l) => Update::Liquidity { time, instrument, l: Some(l) },
                Entry::NoLiquidity(time, instrument) => Update::Liquidity { time, instrument, l: None },
                Entry::LiquidityMax(time, instrument, l_max) => {
                    Update::LiquidityMax { time, instrument, l_max }
                }
            };
            (self.count_before(at) + 1, update)
        })
    }

    /// An empty chunk that goes on from this one.
    pub(super) fn next(&self) -> Self {
        // With room to spare, as growing would copy it.
        let room = |length: usize| length + length / 2;
        Self {
            updates: Vec::with_capacity(room(self.updates.len())),
            curves: Vec::with_capacity(room(self.curves.len())),
            before: self.count_before(self.updates.len()),
            ..Self::default()
        }
    }

    #[inline]
    fn count_before(&self, at: usize) -> u64 {
        let start = self.day_ends.iter().rfind(|&&end| end <= at);
        start.map_or(self.before + at as u64, |start| (at - start) as u64)
    }
}
