//! The updates of one subject, on their way from the engine's thread to the broker.
//!
//! Each has a [`Position`] that follows from the log alone. So any number of processes may compute the
//! same updates, and each is published by whichever gets there first.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::fmt;

use chrono::NaiveDate;
use tokio::sync::watch;

use super::tail::{Last, Tail};
use crate::engine::Update;
use crate::error::Result;
use crate::event::Zone;
use crate::run::Lines;

/// With this many updates waiting, the engine waits before it adds a batch's.
pub(super) const QUEUE: usize = 1 << 16;
const MESSAGE_LINES: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position {
    /// The log's id, so that a new log's updates follow an old one's.
    pub(super) log: u64,
    /// The place in the log after the batch that caused the update.
    pub(super) place: u64,
    /// Among that batch's updates of this subject, from 1.
    pub(super) number: u64,
}

impl Position {
    fn parse(text: &str) -> Option<Self> {
        let mut numbers = text.split('.').map(|number| number.parse().ok());
        Some(Self { log: numbers.next()??, place: numbers.next()??, number: numbers.next()?? })
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}.{}", self.log, self.place, self.number)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Item {
    Update(Update),
    Closed(NaiveDate),
}

#[derive(Debug, Default)]
struct Pending {
    items: VecDeque<(Position, Item)>,
    /// Of the next instruments.
    symbols: Vec<String>,
    /// The subject has everything up to here.
    published: Position,
    /// Our own item of that position, once we have come so far.
    last_published: Option<Item>,
    /// Before the first item that this process could have computed.
    start: Option<Position>,
    /// The subject has had an item that is not ours.
    has_diverged: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Outbox {
    pending: watch::Sender<Pending>,
    /// For a key of a bucket: an item that still waits gives way to the next.
    is_latest_only: bool,
}

impl Outbox {
    pub(super) fn new(is_latest_only: bool) -> Self {
        Self { pending: watch::Sender::default(), is_latest_only }
    }

    pub(super) fn name_next_instruments(&self, symbols: &[String]) {
        self.pending.send_modify(|pending| pending.symbols.extend_from_slice(symbols));
    }

    /// Adds all the items of the batch that ends at `place` in `log`.
    pub(super) fn add(&self, log: u64, place: u64, items: impl Iterator<Item = Item>) {
        self.pending.send_if_modified(|pending| {
            let (published, before) = (pending.published, pending.items.len());
            pending.start.get_or_insert(Position { log, place, number: 0 });
            for (position, item) in (1..).map(|number| Position { log, place, number }).zip(items) {
                match position.cmp(&published) {
                    Ordering::Less => {}
                    Ordering::Equal => pending.last_published = Some(item),
                    Ordering::Greater => pending.items.push_back((position, item)),
                }
            }
            let has_grown = pending.items.len() > before;
            if self.is_latest_only {
                pending.items.drain(..pending.items.len().saturating_sub(1));
            }
            has_grown
        });
    }

    pub(super) fn waiting(&self) -> usize {
        self.pending.borrow().items.len()
    }

    pub(super) async fn until_fewer_than(&self, count: usize) {
        drop(self.pending.subscribe().wait_for(|pending| pending.items.len() < count).await);
    }

    /// Publishes for ever, and tells `on_published` how many items each message of its own had.
    pub(super) async fn run<T: Tail>(
        self,
        mut tail: T,
        zone: Zone,
        on_published: impl Fn(u64),
    ) -> Result<()> {
        let (mut changes, mut lines) = (self.pending.subscribe(), Lines::new(zone));
        let mut is_following = self.catch_up(&mut tail).await?;
        loop {
            drop(changes.wait_for(|pending| !pending.items.is_empty()).await);
            // While another process keeps the subject moving, we stand by, and do not race it.
            if is_following {
                self.compare(tail.body(), &mut lines);
                tokio::time::sleep(T::YIELD).await;
                is_following = self.catch_up(&mut tail).await?;
                continue;
            }
            let (from, items) = self.read(&mut lines, |pending| {
                (pending.published, Vec::from_iter(pending.items.iter().take(MESSAGE_LINES).cloned()))
            });
            let (to, count, body) = message(&items, &mut lines, tail.max_bytes());
            if tail.add(from.to_string(), to.to_string(), body).await? {
                self.settle(to);
                on_published(count);
            } else {
                is_following = self.catch_up(&mut tail).await?;
            }
        }
    }

    /// True if the subject has come further than we knew.
    async fn catch_up(&self, tail: &mut impl Tail) -> Result<bool> {
        Ok(match tail.read_last().await? {
            Last::At(text) => Position::parse(&text).is_some_and(|position| self.settle(position)),
            Last::Nothing => false,
            Last::Lost => {
                tracing::warn!("a stream of updates has lost what it acknowledged; that is not sent again");
                false
            }
        })
    }

    fn settle(&self, position: Position) -> bool {
        self.pending.send_if_modified(|pending| {
            let count = pending.items.partition_point(|&(item, _)| item <= position);
            let last = pending.items.drain(..count).next_back();
            let is_further = position > pending.published;
            if is_further {
                pending.published = position;
                pending.last_published = last.filter(|&(last, _)| last == position).map(|(_, item)| item);
            }
            is_further
        })
    }

    /// Warns, once, unless the last published `body` ends as ours would. We must have come past it.
    /// Nothing else would show that a standby has other flags.
    fn compare(&self, body: &[u8], lines: &mut Lines) {
        let (can_tell, own) = self.read(lines, |pending| {
            let can_tell =
                !pending.has_diverged && pending.start.is_some_and(|start| start < pending.published);
            (
                can_tell && !self.is_latest_only,
                pending.last_published.clone().map(|item| (pending.published, item)),
            )
        });
        if can_tell && own.is_none_or(|own| !body.ends_with(&message(&[own], lines, 0).2)) {
            self.pending.send_modify(|pending| pending.has_diverged = true);
            tracing::warn!(
                "the published updates differ from ours: a standby needs the same release, flags and earlier closes"
            );
        }
    }

    #[cfg(test)]
    pub(super) fn has_diverged(&self) -> bool {
        self.pending.borrow().has_diverged
    }

    /// `copy` takes items for `lines`, so that the engine's thread need not wait while they are formatted.
    fn read<T: Default>(&self, lines: &mut Lines, copy: impl FnOnce(&Pending) -> T) -> T {
        let mut copied = T::default();
        self.pending.send_if_modified(|pending| {
            pending.symbols.drain(..).for_each(|symbol| lines.name_next_instrument(&symbol));
            copied = copy(pending);
            false
        });
        copied
    }
}

/// The last position, the number and the lines of as many items as fit, and at least of one.
fn message(items: &[(Position, Item)], lines: &mut Lines, max_bytes: usize) -> (Position, u64, Vec<u8>) {
    let (mut last, mut count, mut body) = (Position::default(), 0, Vec::new());
    for (position, item) in items {
        let before = body.len();
        match item {
            Item::Update(update) => body.extend_from_slice(lines.format(update)),
            Item::Closed(date) => {
                body.extend(format!("{{\"type\":\"close\",\"date\":\"{date}\"}}\n").bytes())
            }
        }
        if count > 0 && body.len() > max_bytes {
            body.truncate(before);
            break;
        }
        (last, count) = (*position, count + 1);
    }
    (last, count, body)
}
