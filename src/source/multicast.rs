//! The FAST feeds as a source.

use std::time::Duration;

use super::fast::Listening;
use super::health::{Health, State};
use super::intake::Intake;
use crate::error::Result;
use crate::feed::fast;

/// Lost packets give no batch, so health has a clock of its own.
const REPORT_EVERY: Duration = Duration::from_millis(200);

pub(super) async fn receive(listening: Listening, intake: &Intake, health: &Health) -> Result<()> {
    let counters = listening.health();
    let mut pouring = std::pin::pin!(intake.pour(listening, health));
    let mut ticks = tokio::time::interval(REPORT_EVERY);
    loop {
        tokio::select! {
            ended = &mut pouring => return ended,
            _ = ticks.tick() => report(&counters, health),
        }
    }
}

fn report(counters: &fast::Health, health: &Health) {
    for (what, counter) in [
        ("packets", &counters.packets),
        ("duplicates", &counters.duplicates),
        ("gaps", &counters.gaps),
        ("malformed", &counters.malformed),
        ("other_boards", &counters.other_boards),
    ] {
        health.set_count(what, counter.get());
    }
    match (counters.packets.get(), counters.books_awaiting_recovery.get()) {
        (0, _) => health.set(State::Waiting, "no packet yet"),
        (_, 0) => health.set(State::Up, ""),
        (_, books) => health.set(State::Up, format!("books awaiting recovery: {books}")),
    }
}
