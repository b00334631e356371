//! Releases events when their time has come.

use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};

use super::on_own_thread;
use crate::error::Result;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};
use crate::feed::{Batch, Inputs};

/// Any longer wait is cut to this, so that no speed can overflow the clock.
const LONGEST_WAIT: Duration = Duration::from_secs(365 * 24 * 3600);

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pace {
    /// Seconds of event time for each second of the clock.
    speed: f64,
    zone: Zone,
    /// An event's time, and when it was released. Each date sets it anew: nights are not waited out.
    origin: Option<(Timestamp, Instant)>,
}

/// The batches of `inputs`, each event when it is due. It must be called within a runtime.
pub(crate) fn play(mut inputs: Inputs, pace: Option<Pace>) -> impl Stream<Item = Result<Batch>> {
    paced(on_own_thread(move || inputs.next()), pace)
}

/// `batches`, cut up and held back so that each event comes when it is due.
pub(crate) fn paced(
    mut batches: impl Stream<Item = Result<Batch>> + Unpin + Send + 'static,
    mut pace: Option<Pace>,
) -> impl Stream<Item = Result<Batch>> + Unpin {
    // When its one place is taken, the pacing waits.
    let (sender, due) = mpsc::channel(1);
    tokio::spawn(async move {
        let mut rest = None;
        while let Some(mut batch) = if rest.is_some() { rest.take().map(Ok) } else { batches.next().await } {
            if let (Some(pace), Ok(batch)) = (&mut pace, &mut batch) {
                rest = pace.wait_and_split(batch).await;
            }
            if sender.send(batch).await.is_err() {
                break;
            }
        }
    });
    ReceiverStream::new(due)
}

impl Pace {
    pub(crate) fn new(speed: f64, zone: Zone) -> Self {
        Self { speed, zone, origin: None }
    }

    /// Waits for the first event of `batch`, then cuts off and gives back those not yet due.
    pub(crate) async fn wait_and_split(&mut self, batch: &mut Batch) -> Option<Batch> {
        let first = batch.events.first()?.time;
        let is_same_date = |&(time, _): &(Timestamp, Instant)| self.zone.date(time) >= self.zone.date(first);
        let (origin, released) = self.origin.filter(is_same_date).unwrap_or_else(|| (first, Instant::now()));
        self.origin = Some((origin, released));
        let due = |time: Timestamp| {
            let seconds = time.ns_since(origin).max(0) as f64 / NANOS_PER_SECOND as f64 / self.speed;
            released + Duration::try_from_secs_f64(seconds).unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT)
        };
        if due(first) > Instant::now() {
            tokio::time::sleep_until(due(first)).await;
        }
        let now = Instant::now();
        let later = batch.events.iter().skip(1).position(|event| due(event.time) > now)?;
        Some(batch.split_off(later + 1))
    }
}
