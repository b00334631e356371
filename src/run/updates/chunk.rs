//! What the engine's thread sends the writer after each batch.

use crate::engine::Update;

#[derive(Debug, Default)]
pub(super) struct Chunk {
    /// The symbols of the next instruments.
    pub(super) symbols: Vec<String>,
    /// The lines of earlier updates, which come first.
    pub(super) recalled: Vec<u8>,
    pub(super) updates: Vec<Update>,
    /// How many updates the first one's day has had before it.
    pub(super) before: u64,
    /// For each day that has ended, how many of `updates` came before its end.
    pub(super) day_ends: Vec<usize>,
}

impl Chunk {
    /// Each update with its number in its trading day.
    pub(super) fn numbered(&self) -> impl Iterator<Item = (u64, &Update)> {
        self.updates.iter().enumerate().map(|(at, update)| (self.count_before(at) + 1, update))
    }

    /// An empty chunk that goes on from this one.
    pub(super) fn next(&self) -> Self {
        let length = self.updates.len();
        Self { updates: Vec::with_capacity(length), before: self.count_before(length), ..Self::default() }
    }

    fn count_before(&self, at: usize) -> u64 {
        let start = self.day_ends.iter().rfind(|&&end| end <= at);
        start.map_or(self.before + at as u64, |start| (at - start) as u64)
    }
}
