//! What a receiver remembers of a publisher's rows, so that the publisher can know them again.

use serde::{Deserialize, Serialize};

use super::packed::pack;
use super::{Batch, Item, NO_LINE, Note};
use crate::event::{Action, Event, Instrument, Timestamp, Vendor};

/// Starts the name of each stream that has a [`Fingerprint`].
pub(crate) const ROWS_PREFIX: &str = "rows-";
/// Starts the names that earlier releases made from the files' size and first bytes.
pub(crate) const SIZED_PREFIX: &str = "files-";

/// Some first rows of an input. It leaves out what changes when a file is renamed or grows: lines,
/// the words of a note, the symbols' numbers and `more`. It is stored, so the digests must not change.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    /// Without the extras.
    pub(crate) rows: u64,
    /// Of the events' kinds and values.
    pub(crate) digest: u64,
    /// A digest of the times and symbols alone. A row of an order log keeps those when it is turned
    /// into a gap for want of terms.
    pub(crate) outline: u64,
    pub(crate) gaps: u64,
    /// The extras since the last row: see [`is_extra`].
    pub(crate) extras: u64,
    /// Of the last event.
    pub(crate) time: Option<Timestamp>,
}

/// A warning or a publisher's close has a number in its stream. But the end of the input may cause
/// it, so a longer input need not have it in the same place.
pub(crate) fn is_extra(item: Item<'_>) -> bool {
    matches!(item, Item::Note(Note::Warning(_)) | Item::Event(Event { action: Action::Close, .. }, NO_LINE))
}

impl Batch {
    /// The items that sequence numbers count.
    pub(crate) fn numbered_items(&self) -> impl Iterator<Item = Item<'_>> {
        self.items().filter(|item| !matches!(item, Item::Note(note) if !note.is_row()))
    }
}

impl Fingerprint {
    /// Moves past one of [`Batch::numbered_items`].
    pub(crate) fn pass<'a>(&mut self, item: Item<'_>, symbol: impl Fn(Instrument) -> &'a str) {
        if is_extra(item) {
            self.extras += 1;
            return;
        }
        (self.rows, self.extras) = (self.rows + 1, 0);
        let Item::Event(event, _) = item else {
            self.outline = mix(self.outline, 1);
            return;
        };
        (self.time, self.gaps) = (Some(event.time), self.gaps + u64::from(event.action == Action::Gap));
        self.outline = mix_outline(self.outline, event, &symbol);
        let (kind, mut values) = pack(event.action);
        if let Action::Quote { vendor: Vendor(vendor), .. } = event.action {
            values[0] = Some(mix_text(0, symbol(vendor)));
        }
        let values = values.into_iter().map(|value| value.unwrap_or(u64::MAX));
        self.digest = values.fold(mix(self.digest, kind.into()), mix);
    }

    /// Whether both are of the same rows. If other rows have become gaps, only the outline can tell.
    pub(crate) fn agrees_with(&self, other: &Self) -> bool {
        self.outline == other.outline && (self.digest == other.digest || self.gaps != other.gaps)
    }

    /// A digest of an event's time, kind and symbol. It outlives a correction of the price or size.
    pub(crate) fn key_of<'a>(event: &Event, symbol: impl Fn(Instrument) -> &'a str) -> u32 {
        mix(mix_outline(0, event, &symbol), pack(event.action).0.into()) as u32
    }
}

fn mix_outline<'a>(digest: u64, event: &Event, symbol: &impl Fn(Instrument) -> &'a str) -> u64 {
    let digest = mix(digest, event.time.0.cast_unsigned());
    if event.action == Action::Close { digest } else { mix_text(digest, symbol(event.instrument)) }
}

fn mix_text(digest: u64, text: &str) -> u64 {
    let word = |bytes: &[u8]| bytes.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    text.as_bytes().chunks(8).map(word).fold(digest, mix)
}

/// Each step can be undone, so a change of one value always changes the digest.
fn mix(digest: u64, value: u64) -> u64 {
    let product = (digest ^ value).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    product ^ product >> 32
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The numbers are from a version of the same steps in Python.
    #[test]
    fn the_stored_digests_stay_as_they_are() {
        let mut fingerprint = Fingerprint::default();
        fingerprint.pass(
            Item::Event(&Event::new(Timestamp(5), Instrument(7), Action::Clear), 1),
            |_| "SU26238RMFS4",
        );
        assert_eq!(
            (fingerprint.outline, fingerprint.digest),
            (13_489_324_550_950_449_714, 36_149_338_377_874_623)
        );
    }
}
