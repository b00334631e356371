//! The FAST feeds as a source.

use std::time::Duration;

use super::FastUrl;
use super::listen::{Listening, listen};
use crate::error::Result;
use crate::feed::fast::{self, Templates};
use crate::source::{Health, Intake, Source, SourceOptions, State};

/// Lost packets give no batch, so health has a clock of its own.
const REPORT_EVERY: Duration = Duration::from_millis(200);

pub(crate) struct FastSource {
    name: String,
    listening: Listening,
}

impl FastSource {
    pub(crate) fn open(url: &FastUrl, options: &SourceOptions) -> Result<Self> {
        if !url.is_local() {
            tracing::warn!("{url} can be reached from other machines, and UDP carries no token");
        }
        let templates = Templates::load(options.read.templates.as_deref())?;
        Ok(Self {
            name: url.to_string(),
            listening: listen(url, templates, options.read.zone, options.lots.clone())?,
        })
    }
}

impl Source for FastSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    async fn run(self, intake: Intake, health: Health) -> Result<()> {
        let counters = self.listening.health();
        let mut receiving = std::pin::pin!(intake.send_all(self.listening, &health));
        let mut ticks = tokio::time::interval(REPORT_EVERY);
        loop {
            tokio::select! {
                ended = &mut receiving => return ended,
                _ = ticks.tick() => report(&counters, &health),
            }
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
