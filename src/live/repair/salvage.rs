//! Makes a sound journal of a damaged one's records, and marks each place where some were lost.

use std::collections::BTreeSet;
use std::path::Path;

use super::journal::{Mended, read_entry};
use super::names::Names;
use super::pieces::{Piece, symbols_named};
use crate::event::{Action, Event, Instrument, Timestamp, Vendor};
use crate::feed::journal::Carried;
use crate::feed::{Batch, MAX_SYMBOLS, Note, reach};
use crate::live::journal::Place;

/// What a journal's records after its head hold, without their numbers being checked.
pub(super) struct Reader(Carried);

impl Reader {
    pub(super) fn new(head: &Carried) -> Self {
        let mut carried = head.clone();
        carried.symbols.resize(MAX_SYMBOLS, String::new());
        Self(carried)
    }

    pub(super) fn batch(&mut self, piece: &Piece<'_>) -> Option<Batch> {
        self.0.read_entry(piece.content?).ok()
    }
}

pub(super) struct Damaged<'a> {
    pub(super) name: &'a Path,
    pub(super) bytes: &'a [u8],
    /// Those after the head.
    pub(super) pieces: &'a [Piece<'a>],
    /// If it is in this journal.
    pub(super) checkpoint: Option<&'a Place>,
}

impl Damaged<'_> {
    /// Gives the journal, and how many events were left out for want of a name.
    pub(super) fn salvage(&self, head: Carried, names: &mut Names) -> (Mended, u64) {
        let (mut reader, mut nameless) = (Reader::new(&head), 0);
        let (spans, books) = self.look_ahead(&head, names.clone());
        let (book_names, mut mended) = (Names::after(&books), Mended::new(head));
        for (at, piece) in self.pieces.iter().enumerate() {
            self.meet_checkpoint(piece, names);
            if let Some((batch, position)) = piece.content.and_then(|it| read_entry(&mut reader.0, it).ok()) {
                batch.symbols().for_each(|symbol| names.name(symbol));
                nameless += mended.append(batch, position, names);
                continue;
            }
            names.skip(symbols_named(&self.bytes[piece.range.clone()]));
            let before = spans[..at].iter().rev().flatten().next().map(|&(_, last)| last);
            let after = spans[at..].iter().flatten().next().map(|&(first, _)| first);
            let mut loss = self.loss(at, books.len(), before, after);
            // In their old order, so that the numbers stay those of the next journal.
            loss.notes.splice(..0, names.known().into_iter().map(|symbol| (0, Note::Symbol(symbol))));
            mended.append(loss, None, &book_names);
        }
        (mended, nameless)
    }

    /// The first and last time of each record, and every symbol that may have a book.
    fn look_ahead(
        &self,
        head: &Carried,
        mut names: Names,
    ) -> (Vec<Option<(Timestamp, Timestamp)>>, Vec<String>) {
        let (mut reader, mut spans, mut symbols) = (Reader::new(head), Vec::new(), BTreeSet::new());
        let mut vendors = BTreeSet::new();
        for piece in self.pieces {
            self.meet_checkpoint(piece, &mut names);
            let Some(batch) = reader.batch(piece) else {
                names.skip(symbols_named(&self.bytes[piece.range.clone()]));
                spans.push(None);
                continue;
            };
            batch.symbols().for_each(|symbol| names.name(symbol));
            symbols.extend(batch.symbols().map(str::to_owned));
            for event in &batch.events {
                if let Action::Quote { vendor: Vendor(vendor), .. } = event.action {
                    vendors.extend(names.get(vendor).map(str::to_owned));
                }
            }
            let mut times = batch.events.iter().filter(|event| !event.is_from_route).map(|event| event.time);
            spans.push(times.next().map(|first| (first, times.next_back().unwrap_or(first))));
        }
        symbols.extend(names.known());
        (spans, symbols.difference(&vendors).cloned().collect())
    }

    fn meet_checkpoint(&self, piece: &Piece<'_>, names: &mut Names) {
        if let Some(place) = self.checkpoint.filter(|place| place.offset == piece.range.start as u64) {
            names.stand_at(&place.carried.symbols);
        }
    }

    /// A bad row that tells of the loss, and a gap in every book, since any of them may have had events there.
    fn loss(&self, at: usize, books: usize, before: Option<Timestamp>, after: Option<Timestamp>) -> Batch {
        let (range, line) = (&self.pieces[at].range, at as u64 + 1);
        let detail = format!("records were lost where the journal was damaged, at byte {}", range.start);
        let mut batch =
            Batch::of_notes(self.name.into(), [Note::Malformed { line, instrument: None, detail }]);
        // A time after a long step may be refused, and the gaps with it.
        let before = before.filter(|&before| after.is_none_or(|after| after > reach(before)));
        for time in before.into_iter().chain(after) {
            batch
                .events
                .extend((0..books as u32).map(|book| Event::new(time, Instrument(book), Action::Gap)));
        }
        batch.lines = vec![line; batch.events.len()];
        batch
    }
}
