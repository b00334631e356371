//! The FAST feeds as a source.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::FastUrl;
use super::listen::{Listening, listen};
use crate::error::{ErrorKind, Result};
use crate::event::{Action, Zone};
use crate::feed::fast::{self, Earlier, Templates};
use crate::source::{Health, Intake, Source, SourceOptions, State, fold_journal};

/// Lost packets give no batch, so health has a clock of its own.
const REPORT_EVERY: Duration = Duration::from_millis(200);

pub(crate) struct FastSource {
    name: String,
    listening: Listening,
    state: PathBuf,
    zone: Zone,
}

impl FastSource {
    pub(crate) fn open(url: &FastUrl, options: &SourceOptions) -> Result<Self> {
        if !url.is_local() {
            tracing::warn!("{url} can be reached from other machines, and UDP carries no token");
        }
        let templates = Templates::load(options.read.templates.as_deref())?;
        Ok(Self {
            name: url.to_string(),
            listening: listen(url, templates, options.read.zone)?,
            state: options.state.clone(),
            zone: options.read.zone,
        })
    }
}

impl Source for FastSource {
    fn name(&self) -> String {
        self.name.clone()
    }

    async fn run(mut self, intake: Intake, health: Health) -> Result<()> {
        // The journal is whole once a link has opened.
        intake.open(None).await?;
        let (state, zone) = (self.state, self.zone);
        let earlier = tokio::task::spawn_blocking(move || read_earlier(&state, zone)).await;
        self.listening.resume(earlier.map_err(|bug| ErrorKind::Internal.because(bug))??)?;
        self.listening.follow(intake.reloads.watch());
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

/// Of every source, as the feed's URL may have changed, or a log may have given the morning's trades.
fn read_earlier(state: &Path, zone: Zone) -> Result<Earlier> {
    fold_journal(state, Earlier::default, |earlier, row| {
        if let Some(id) = row.event.action.traded().and_then(|trade| trade.id) {
            earlier.trades.restore(zone.date(row.event.time), row.symbol, id);
        } else if row.event.action == (Action::Auction { running: true }) {
            earlier.withheld.insert(row.symbol.to_owned());
        }
    })
}

fn report(counters: &fast::Health, health: &Health) {
    for (what, counter) in [
        ("packets", &counters.packets),
        ("duplicates", &counters.duplicates),
        ("gaps", &counters.gaps),
        ("malformed", &counters.malformed),
        ("other_boards", &counters.other_boards),
        ("recovered_trades", &counters.recovered_trades),
    ] {
        health.set_count(what, counter.get());
    }
    if counters.packets.get() == 0 {
        return health.set(State::Waiting, "no packet yet");
    }
    let books = counters.books_awaiting_recovery.get();
    let details = [
        (books > 0).then(|| format!("books awaiting recovery: {books}")),
        (counters.losses_of_trades.get() > 0)
            .then(|| "turnover may be low: trades await recovery".to_owned()),
    ];
    health.set(State::Up, Vec::from_iter(details.into_iter().flatten()).join("; "));
}
