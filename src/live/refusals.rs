//! Tells each source of its refused rows, and readers whether most rows are being refused now.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::feed::wire::Tally;
use crate::feed::{Batch, Item, NO_LINE, Note};
use crate::run::Session;
use crate::source::{Link, Reporter};

/// The rows of this long are the present ones.
const WINDOW: Duration = Duration::from_secs(10);
const BUCKET: Duration = Duration::from_secs(1);
/// How long refusals still show if no row follows them, so that a scrape or a slow poll misses none.
const LINGER: Duration = Duration::from_secs(60);

/// The hub and the engine's thread each have a clone.
#[derive(Clone, Debug, Default)]
pub(crate) struct Refusals(Arc<Mutex<Recent>>);

#[derive(Debug, Default)]
struct Recent {
    total: Tally,
    /// Each with its start. They cover the [`WINDOW`] before the latest row.
    buckets: VecDeque<(Instant, Tally)>,
    /// When the latest rows came, if some of them were refused.
    last_refusal: Option<Instant>,
    /// That of the link whose jump in time the driver holds.
    holder: Option<Reporter>,
}

impl Refusals {
    /// What `session` has recovered was reported when it came, and what it holds is no link's.
    pub(super) fn start(&self, session: &mut Session) {
        session.take_tally(0);
        self.locked().holder = session.driver().jump().map(|_| Reporter::default());
    }

    /// To be called right after `session` has been fed `batch`, which came from `link`.
    pub(super) fn note(&self, session: &mut Session, batch: &Batch, link: &Link, now: Instant) {
        let bad_rows = batch.notes.iter().filter(|(_, note)| matches!(note, Note::Malformed { .. })).count();
        let unwritten = matches!(batch.items().next(), Some(Item::Event(_, NO_LINE)));
        let tally = session.take_tally((batch.events.len() + bad_rows - usize::from(unwritten)) as u64);
        let (mut recent, held) = (self.locked(), session.driver().fed - session.driver().settled());
        recent.add(&tally, now);
        let holder = recent.holder.take().unwrap_or_else(|| link.reporter());
        if let Some(mut report) = holder.report() {
            // The verdicts on another's rows cannot be told from those on the held ones.
            if holder.is_of(link) || tally.rows == 0 {
                report.tally.add(&tally);
            }
            report.held = held;
        }
        recent.holder = (held > 0).then_some(holder);
    }

    /// The present rows, if most of them were refused.
    pub(crate) fn present(&self) -> Option<Tally> {
        self.locked().present(Instant::now())
    }

    /// Since the process started.
    pub(crate) fn total(&self) -> Tally {
        self.locked().total.clone()
    }

    fn locked(&self) -> MutexGuard<'_, Recent> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recent {
    fn add(&mut self, tally: &Tally, now: Instant) {
        if *tally == Tally::default() {
            return;
        }
        self.total.add(tally);
        self.last_refusal = (!tally.refused.is_empty() || tally.wanted() == 0).then_some(now);
        while self.buckets.pop_front_if(|(start, _)| now - *start >= WINDOW).is_some() {}
        match self.buckets.back_mut().filter(|(start, _)| now - *start < BUCKET) {
            Some((_, bucket)) => bucket.add(tally),
            None => self.buckets.push_back((now, tally.clone())),
        }
    }

    fn present(&self, now: Instant) -> Option<Tally> {
        let lingers = self.last_refusal.is_some_and(|last| now - last < LINGER);
        let mut sum = Tally::default();
        for (_, bucket) in self.buckets.iter().filter(|(start, _)| lingers || now - *start < WINDOW) {
            sum.add(bucket);
        }
        sum.is_mostly_refused().then_some(sum)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_shows_while_most_rows_are_refused_and_ends_with_good_rows_or_with_time() {
        let start = Instant::now();
        let at = |seconds| start + Duration::from_secs(seconds);
        // Each step is its second, its rows and how many of them were refused.
        for (steps, second, shows) in [
            (&[(0, 10, 5)][..], 0, false),
            (&[(0, 10, 6)], 0, true),
            (&[(0, 10, 6)], 59, true),
            (&[(0, 10, 6)], 60, false),
            (&[(0, 10, 10), (2, 10, 0)], 2, false),
            (&[(0, 100, 100), (2, 1, 0)], 9, true),
            (&[(0, 100, 100), (2, 1, 0)], 10, false),
            (&[(0, 1_000_000, 0), (11, 3, 3)], 11, true),
        ] {
            let mut recent = Recent::default();
            for &(second, rows, refused) in steps {
                let refused =
                    (refused > 0).then(|| ("after_close".to_owned(), refused)).into_iter().collect();
                recent.add(&Tally { rows, refused, passed_over: 0 }, at(second));
            }
            assert_eq!(recent.present(at(second)).is_some(), shows, "{steps:?} at {second}");
        }
    }
}
