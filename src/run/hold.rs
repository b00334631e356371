//! Rows that wait, in order, behind one whose time jumps far ahead, until [`Jump`] has a verdict.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use crate::event::{Event, Timestamp};
use crate::feed::journal::StoredFacts;
use crate::feed::{Edges, Jump, Note};

pub(super) enum Held {
    Event(HeldEvent),
    /// With its file, and the time of the next event in its batch.
    Note(Note, Arc<Path>, Option<Timestamp>),
}

pub(super) struct HeldEvent {
    pub(super) event: Event,
    pub(super) file: Arc<Path>,
    pub(super) line: u64,
    /// How many events the driver had been fed before it.
    pub(super) number: u64,
    /// Nothing after it is waited for.
    pub(super) is_last_word: bool,
}

#[derive(Default)]
pub(super) struct Hold {
    rows: VecDeque<Held>,
    /// That of the first row, and how many of the rows it has heard.
    jump: Option<(Jump, usize)>,
    /// Whether the events of this time, while they follow each other, are wrong.
    verdict: Option<(Timestamp, bool)>,
}

impl Hold {
    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    pub(super) fn push(&mut self, row: Held) {
        self.rows.push_back(row);
    }

    pub(super) fn events(&self) -> impl Iterator<Item = &HeldEvent> {
        self.rows.iter().filter_map(|row| if let Held::Event(held) = row { Some(held) } else { None })
    }

    /// Takes out the first facts, unless an event that `ends_search` is before them. No jump may wait.
    pub(super) fn take_facts(&mut self, ends_search: impl Fn(&Event) -> bool) -> Option<Box<StoredFacts>> {
        let at = self.rows.iter().position(|row| match row {
            Held::Event(held) => ends_search(&held.event),
            Held::Note(note, ..) => matches!(note, Note::Facts(_)),
        })?;
        let Held::Note(Note::Facts(facts), ..) = &self.rows[at] else { return None };
        let facts = facts.clone();
        self.rows.remove(at);
        Some(facts)
    }

    pub(super) fn jump(&self) -> Option<Jump> {
        self.jump.map(|(jump, _)| jump)
    }

    /// Decides the jump to `time`, if that is the one that waits.
    pub(super) fn decide(&mut self, time: Timestamp, is_wrong: impl Fn(&Jump) -> bool) {
        if let Some((jump, _)) = self.jump.take_if(|(jump, _)| jump.to == time) {
            self.verdict = Some((time, is_wrong(&jump)));
        }
    }

    /// The first row unless it must wait, and whether its time is wrong.
    pub(super) fn pop(&mut self, believed: Timestamp, edges: Edges) -> Option<(Held, bool)> {
        let mut is_wrong = false;
        if let Held::Event(HeldEvent { event: Event { time, .. }, .. }) = *self.rows.front()? {
            self.verdict = self.verdict.filter(|&(judged, _)| judged == time);
            if self.verdict.is_none() && time > edges.reach(believed) {
                self.verdict = Some((time, self.hear(Jump::new(believed, time, edges))?));
                self.jump = None;
            }
            is_wrong = self.verdict.is_some_and(|(_, is_wrong)| is_wrong);
        }
        Some((self.rows.pop_front()?, is_wrong))
    }

    fn hear(&mut self, new: Jump) -> Option<bool> {
        let (jump, heard) = self.jump.get_or_insert((new, 0));
        let unheard = std::mem::replace(heard, self.rows.len())..;
        self.rows.range(unheard).find_map(|row| {
            let Held::Event(held) = row else { return None };
            jump.hear(held.event.time).or_else(|| held.is_last_word.then(|| jump.is_wrong()))
        })
    }
}
