//! What the journal keeps of the streams of `publish`.

use super::format::{Carried, Position};
use crate::event::Instrument;
use crate::feed::{Batch, ROWS_PREFIX, SIZED_PREFIX};

impl Carried {
    /// Where `stream` stands once `batch`, whose last row has the number `seq`, is appended.
    pub(crate) fn position_after(&self, stream: String, seq: u64, batch: &Batch) -> Position {
        let fingerprint = stream.starts_with(ROWS_PREFIX).then(|| {
            let before = self.positions.iter().rfind(|position| position.stream == stream);
            let mut fingerprint = before.and_then(|position| position.fingerprint).unwrap_or_default();
            let new = Vec::from_iter(batch.symbols());
            let symbol = |Instrument(number)| match self.symbols.get(number as usize) {
                Some(known) => known.as_str(),
                None => new[number as usize - self.symbols.len()],
            };
            batch.numbered_items().for_each(|item| fingerprint.pass(item, symbol));
            fingerprint
        });
        Position { stream, seq, fingerprint }
    }

    /// The streams that `publish` has named itself.
    pub(crate) fn published(&self) -> impl Iterator<Item = &Position> {
        let is_ours = |name: &str| name.starts_with(ROWS_PREFIX) || name.starts_with(SIZED_PREFIX);
        self.positions.iter().filter(move |position| is_ours(&position.stream))
    }
}
