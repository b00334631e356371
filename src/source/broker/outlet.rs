//! Where a source's connections meet: one market, one link to the engine, and one status.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use tokio::sync::Mutex;
use tokio::task::block_in_place;

use super::url::BrokerUrl;
use crate::error::Result;
use crate::event::{Timestamp, Zone};
use crate::feed::broker::Market;
use crate::source::adapter::SourceOptions;
use crate::source::health::{Health, State};
use crate::source::intake::{Intake, Link};
use crate::source::journalled::LastClosed;
use crate::source::{Journalled, fold_journal};

/// How one connection is doing.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Standing {
    Open { sending: usize, wanted: usize },
    Down(String),
}

pub(super) struct Outlet {
    pub(super) name: String,
    pub(super) health: Health,
    intake: Intake,
    link: Arc<Link>,
    state: PathBuf,
    zone: Zone,
    /// It stays locked until its batch is queued, so that times never go back. When the queue is full
    /// no connection reads, and the server may drop them.
    shared: Mutex<Shared>,
}

struct Shared {
    market: Market,
    rows: u64,
    last_closed: LastClosed,
    /// By the connection's number.
    standings: BTreeMap<usize, Standing>,
}

impl Outlet {
    /// Goes on from what the journal has.
    pub(super) async fn open(
        url: &BrokerUrl,
        book_interval_ms: u32,
        options: &SourceOptions,
        intake: Intake,
        health: Health,
    ) -> Result<Self> {
        let (link, rows) = intake.open(None).await?;
        let (name, state, zone) = (url.to_string(), options.state.clone(), options.read.zone);
        let restore = |market: &mut Market, Journalled { source, symbol, event }: Journalled<'_>| {
            market.restore(symbol, event, source.to_str().is_some_and(|it| url.provider.is_named_by(it)));
        };
        let market =
            block_in_place(|| fold_journal(&state, || Market::new(&name, zone, book_interval_ms), restore))?;
        let shared = Shared { market, rows, last_closed: LastClosed::default(), standings: BTreeMap::new() };
        let outlet = Self { name, health, intake, link, state, zone, shared: Mutex::new(shared) };
        outlet.look_at_dates().await?;
        Ok(outlet)
    }

    /// Sends on whatever `work` has written.
    pub(super) async fn with<T>(&self, work: impl FnOnce(&mut Market) -> T) -> Result<T> {
        let mut shared = self.shared.lock().await;
        let outcome = work(&mut shared.market);
        let batch = shared.market.take_batch();
        shared.market.take_log().iter().for_each(|text| tracing::warn!("{}: {text}", self.name));
        if let Some(batch) = batch {
            self.link.check()?;
            self.health.count("events", batch.events.len() as u64);
            shared.rows += batch.rows();
            self.intake.send(&self.link, batch, shared.rows).await;
        }
        shared.market.take_counts().into_iter().for_each(|(what, more)| self.health.count(what, more));
        Ok(outcome)
    }

    /// The service may close a day by its schedule, and nothing must be added to it then.
    pub(super) async fn look_at_dates(&self) -> Result<()> {
        let mut shared = self.shared.lock().await;
        let last_closed = block_in_place(|| shared.last_closed.read(&self.state))?;
        let now = Timestamp(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as i64);
        shared.market.set_dates(self.zone.date(now), last_closed);
        Ok(())
    }

    /// The source is down while any connection is. `None` is for one that has ended.
    pub(super) async fn report(&self, number: usize, standing: Option<Standing>) {
        let standings = &mut self.shared.lock().await.standings;
        standings.remove(&number);
        standings.extend(standing.map(|standing| (number, standing)));
        let (mut all_sending, mut all_wanted) = (0, 0);
        for standing in standings.values() {
            match standing {
                Standing::Open { sending, wanted } => {
                    (all_sending, all_wanted) = (all_sending + sending, all_wanted + wanted)
                }
                Standing::Down(cause) => return self.health.set(State::Down, cause),
            }
        }
        let state = if all_sending > 0 { State::Up } else { State::Waiting };
        self.health.set(state, format!("subscribed to {all_sending} of {all_wanted} bonds"));
    }
}
