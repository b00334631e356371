//! Where decoders write, and what they remember from one file of a run to the next.

use std::hint::select_unpredictable;
use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;

use chrono::NaiveDate;
use rustc_hash::FxHashMap;

use super::databento::Books;
use super::fast::CountedTrades;
use super::iss::{Board, SeenTrades};
use super::jump::{first_believed, may_be_refused};
use super::levels::Levels;
use super::reject::Reject;
use super::symbols::{Listing, Symbols};
use super::type_a::LogEnd;
use super::{Batch, Note};
use crate::bond::Bond;
use crate::curve::Published;
use crate::error::Result;
use crate::event::{Action, Event, Instrument, Timestamp, TradeId, Zone};
use crate::reference::lots::Lots;
use crate::table::Cell;

/// How many skipped or bad lines an event waits through for its successor. It bounds the memory
/// that piles up behind it.
const MAX_WAIT_LINES: u64 = 16_384;

/// What stands in a bond's place in the event of a published curve.
const CURVE_SYMBOL: &str = "ZCYC";

#[derive(Default)]
pub(crate) struct Output {
    events: Vec<Event>,
    lines: Vec<u64>,
    notes: Vec<(usize, Note)>,
    /// The event whose `more` depends on the next. It and all after it stay out of batches.
    held: Option<usize>,
    /// The first event that the decoder may yet amend. It and all after it stay out of batches too.
    provisional: Option<usize>,
    trades_numbered: u64,
    pub(super) symbols: Symbols,
    pub(super) board: Board,
    /// The book last written for each instrument, and its time: the engine empties books overnight.
    pub(super) books: FxHashMap<Instrument, (Timestamp, Levels)>,
    pub(super) seen_trades: SeenTrades,
    pub(super) databento: Books,
    pub(super) fast_trades: CountedTrades,
    pub(super) type_a: Option<LogEnd>,
    pub(super) lots: Lots,
    /// The unknown boards that have been warned of, and on which date.
    unknown_boards: FxHashMap<String, NaiveDate>,
}

impl Output {
    pub(super) fn new(known_symbols: Option<Vec<String>>) -> Self {
        Self { symbols: Symbols::new(known_symbols), ..Self::default() }
    }

    /// For a look at a file's start, apart from the run.
    pub(super) fn for_survey() -> Self {
        let mut out = Self::default();
        out.databento.allows_mixing = true;
        out
    }

    /// The symbol's listing. A new symbol is announced.
    pub(super) fn listing(&mut self, symbol: &str) -> Result<Listing> {
        if let Some(listing) = self.symbols.get(symbol) {
            return Ok(listing);
        }
        let listing = self.symbols.add(symbol)?;
        self.note(Note::Symbol(symbol.to_owned()));
        Ok(listing)
    }

    /// Announces a bond's terms. Its rows are not skipped from now on.
    pub(super) fn describe(&mut self, instrument: Instrument, bond: Bond) {
        self.symbols.set(bond.symbol(), Listing { instrument, is_wanted: true });
        self.note(Note::Terms(instrument, Box::new(bond)));
    }

    /// An id for a trade whose feed gives it none, yet reports it more than once.
    pub(super) fn next_trade_id(&mut self) -> TradeId {
        self.trades_numbered += 1;
        TradeId(NonZeroU64::MIN.saturating_add(self.trades_numbered - 1))
    }

    pub(super) fn note(&mut self, note: Note) {
        self.notes.push((self.events.len(), note));
    }

    /// Writes an event whose `more` is final.
    #[inline]
    pub(super) fn push(&mut self, event: Event, line: u64) {
        self.held = None;
        self.append(event, line);
    }

    /// Writes an event and holds it back until the next, which says whether it `continues` it.
    #[inline]
    pub(super) fn push_and_hold(&mut self, event: Event, line: u64, continues: bool) {
        if let Some(held) = self.held.replace(self.events.len()) {
            self.events[held].more |= continues;
        }
        self.append(event, line);
    }

    /// Writes the first event of a transaction, and holds it back if the next `may_continue` it.
    #[inline(always)]
    pub(super) fn push_first(&mut self, event: Event, line: u64, may_continue: bool) -> &mut Event {
        self.held = select_unpredictable(may_continue, Some(self.events.len()), None);
        self.lines.push(line);
        self.events.push_mut(event)
    }

    /// Writes one transaction that leads to `book`.
    pub(super) fn push_book(
        &mut self,
        book: &Levels,
        time: Timestamp,
        zone: Zone,
        instrument: Instrument,
        line: u64,
    ) {
        // A book that is ahead of this one may have been refused, so nothing builds on it.
        let stands = |written| zone.date(written) == zone.date(time) && !may_be_refused(written, time);
        let before = self.books.remove(&instrument).filter(|&(written, _)| stands(written));
        let (actions, book) = book.changes_from(before.map(|(_, book)| book));
        for (index, &action) in actions.iter().enumerate() {
            self.push(
                Event { more: index + 1 < actions.len(), ..Event::new(time, instrument, action) },
                line,
            );
        }
        self.books.insert(instrument, (time, book));
    }

    /// Writes a published curve: its note, and the event that gives it a place in time.
    pub(super) fn push_curve(&mut self, published: Published, line: u64) -> Result<()> {
        let instrument = self.listing(CURVE_SYMBOL)?.instrument;
        self.note(Note::Published(Box::new(published)));
        self.push(Event::new(published.time, instrument, Action::PublishedCurve).of_route(), line);
        Ok(())
    }

    /// Writes a gap, which also stands for a row of an instrument that nobody wants. It has no part
    /// in transactions.
    #[inline]
    pub(super) fn skip(&mut self, time: Timestamp, instrument: Instrument, line: u64) {
        self.limit_wait(line);
        self.append(Event::new(time, instrument, Action::Gap), line);
    }

    pub(super) fn malformed(&mut self, line: u64, instrument: Option<Instrument>, detail: String) {
        self.limit_wait(line);
        self.note(Note::Malformed { line, instrument, detail });
    }

    pub(super) fn warn(&mut self, text: impl Into<String>) {
        self.note(Note::Warning(text.into()));
    }

    /// The bonds in a lot, or 1 if that is not known.
    pub(super) fn lot(&self, instrument: Instrument, board: &str, date: NaiveDate) -> u64 {
        self.lots.of(&self.symbols.names()[instrument.index()], board, date).unwrap_or(1)
    }

    pub(super) fn warn_of_empty(&mut self, block: &str) {
        self.warn(format!("the {block} block is empty"));
    }

    /// Warns once a day.
    pub(super) fn warn_of_unknown_board(&mut self, board: &str, date: NaiveDate) {
        const MAX_BOARDS: usize = 1000;
        if self
            .unknown_boards
            .get(board)
            .map_or(self.unknown_boards.len() < MAX_BOARDS, |&warned| warned != date)
        {
            self.unknown_boards.insert(board.to_owned(), date);
            self.warn(format!("the board {board:?} is unknown, so it counts for no book, price or turnover"));
        }
    }

    /// The warning, if nothing else has been written.
    pub(super) fn lone_warning(&self) -> Option<&str> {
        match &self.notes[..] {
            [(_, Note::Warning(text))] if self.events.is_empty() => Some(text),
            _ => None,
        }
    }

    /// Notes a bad row against its symbol's book, or passes a fatal error on.
    #[cold]
    pub(super) fn reject(&mut self, line: u64, symbol: Cell<'_>, reject: Reject) -> Result<()> {
        let detail = match reject {
            Reject::Malformed(detail) => detail,
            Reject::Fatal(error) => return Err(error.at_line(line)),
        };
        let listing = symbol.symbol().ok().map(|symbol| self.listing(symbol)).transpose();
        let instrument = listing.map_err(|error| error.at_line(line))?.map(|listing| listing.instrument);
        self.malformed(line, instrument, detail);
        Ok(())
    }

    /// Lets the held event go, as nothing will continue it.
    pub(super) fn release(&mut self) {
        self.held = None;
    }

    /// The events since the first such call, which stay out of batches until [`Self::confirm`].
    pub(super) fn provisional(&mut self) -> &mut [Event] {
        let start = *self.provisional.get_or_insert(self.events.len());
        &mut self.events[start..]
    }

    /// Puts `events` before the provisional event `at`. They have no part in transactions.
    pub(super) fn insert(&mut self, at: usize, events: impl ExactSizeIterator<Item = Event>, line: u64) {
        let (at, count) = (self.provisional.expect("there are provisional events") + at, events.len());
        self.events.splice(at..at, events);
        self.lines.splice(at..at, std::iter::repeat_n(line, count));
        self.notes.iter_mut().filter(|(index, _)| *index > at).for_each(|(index, _)| *index += count);
        self.held = self.held.map(|held| if held < at { held } else { held + count });
    }

    pub(super) fn confirm(&mut self) {
        self.provisional = None;
    }

    /// Trades what has been written and not taken with `other`, so that files can take turns at
    /// writing. What is remembered for the run stays.
    pub(super) fn swap_written(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.events, &mut other.events);
        std::mem::swap(&mut self.lines, &mut other.lines);
        std::mem::swap(&mut self.notes, &mut other.notes);
        std::mem::swap(&mut self.held, &mut other.held);
        std::mem::swap(&mut self.provisional, &mut other.provisional);
    }

    /// The rows that have been written and not taken.
    pub(super) fn rows_waiting(&self) -> u64 {
        (self.events.len() + self.notes.iter().filter(|(_, note)| note.is_row()).count()) as u64
    }

    /// It passes over times that those after them show to be wrongly far ahead.
    pub(super) fn first_time(&self, zone: Zone) -> Option<Timestamp> {
        first_believed(self.events.iter().map(|event| event.time), zone)
    }

    /// Hands over all that is final, if there is any. It goes on in the buffers of a `spare` batch.
    pub(super) fn take(
        &mut self,
        file: &Arc<Path>,
        bytes_read: u64,
        spare: &mut Vec<Batch>,
    ) -> Option<Batch> {
        let final_events = self.held.into_iter().chain(self.provisional).min().unwrap_or(self.events.len());
        let final_notes = self.notes.partition_point(|&(index, _)| index <= final_events);
        if final_events == 0 && final_notes == 0 {
            return None;
        }
        let (events, lines, notes) =
            spare.pop().map(|batch| (batch.events, batch.lines, batch.notes)).unwrap_or_default();
        let batch = Batch {
            file: Arc::clone(file),
            events: take_front(&mut self.events, final_events, events),
            lines: take_front(&mut self.lines, final_events, lines),
            notes: take_front(&mut self.notes, final_notes, notes),
            bytes_read,
        };
        self.notes.iter_mut().for_each(|(index, _)| *index -= final_events);
        self.held = self.held.map(|held| held - final_events);
        self.provisional = self.provisional.map(|start| start - final_events);
        Some(batch)
    }

    #[inline]
    fn append(&mut self, event: Event, line: u64) {
        self.events.push(event);
        self.lines.push(line);
    }

    #[inline]
    fn limit_wait(&mut self, line: u64) {
        self.held = self.held.filter(|&held| line.saturating_sub(self.lines[held]) < MAX_WAIT_LINES);
    }
}

/// Takes the first `count` items without copying them. The others move into `spare`, which takes
/// the place of `items`.
fn take_front<T>(items: &mut Vec<T>, count: usize, mut spare: Vec<T>) -> Vec<T> {
    spare.clear();
    spare.reserve(items.len());
    spare.extend(items.drain(count..));
    std::mem::replace(items, spare)
}
