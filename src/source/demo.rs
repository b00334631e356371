//! The simulator as a source, day after day.

use std::path::Path;
use std::sync::Arc;

use tokio_stream::Stream;

use super::{Health, Intake, Source, State};
use crate::bond::Bond;
use crate::curve::CurveState;
use crate::error::Result;
use crate::event::{Event, Zone};
use crate::feed::{Batch, Note};
use crate::run::{Pace, on_own_thread, paced};
use crate::sim::{Market, Plan};

const BATCH_EVENTS: usize = 512;
/// A trading day in about a quarter of an hour.
const DEFAULT_SPEED: f64 = 30.0;

pub(crate) struct Demo {
    market: Market,
    pace: Pace,
}

impl Demo {
    pub(crate) fn new(speed: Option<f64>) -> Self {
        Self {
            market: Market::new(Plan::DEFAULT),
            pace: Pace::new(speed.unwrap_or(DEFAULT_SPEED), Zone::MOSCOW),
        }
    }

    pub(crate) fn bonds(&self) -> Vec<Bond> {
        self.market.listings().iter().map(|listing| listing.bond.clone()).collect()
    }

    pub(crate) fn opening_state(&self) -> CurveState {
        self.market.opening_state()
    }

    fn batches(self) -> impl Stream<Item = Result<Batch>> + Unpin {
        let name: Arc<Path> = Path::new("simulator").into();
        let symbols = self.bonds().into_iter().map(|bond| Note::Symbol(bond.symbol));
        let mut first = Some(Batch::of_notes(Arc::clone(&name), symbols));
        let Self { mut market, pace } = self;
        let mut rows =
            std::iter::from_fn(move || market.next_day().ok()).flatten().map(Event::from).zip(1_u64..);
        let next = move || {
            let mut batch = first.take().unwrap_or_else(|| Batch::empty(Arc::clone(&name)));
            (batch.events, batch.lines) = rows.by_ref().take(BATCH_EVENTS).unzip();
            (!batch.events.is_empty()).then_some(Ok(batch))
        };
        paced(on_own_thread(next), Some(pace))
    }
}

impl Source for Demo {
    fn name(&self) -> String {
        "simulator".to_owned()
    }

    async fn run(self, intake: Intake, health: Health) -> Result<()> {
        health.set(State::Up, "simulated data");
        intake.send_all(self.batches(), &health).await
    }
}
