//! Releases events when their time has come.

use std::collections::VecDeque;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};

use super::on_own_thread;
use crate::error::Result;
use crate::event::{NANOS_PER_SECOND, Timestamp, Zone};
use crate::feed::{Batch, Inputs, Jump, reach};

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
    batches: impl Stream<Item = Result<Batch>> + Unpin + Send + 'static,
    pace: Option<Pace>,
) -> impl Stream<Item = Result<Batch>> + Unpin {
    // When its one place is taken, the pacing waits.
    let (sender, due) = mpsc::channel(1);
    tokio::spawn(async move {
        let mut batches = Pacer::new(batches, pace);
        while let Some(batch) = batches.next().await {
            if sender.send(batch).await.is_err() {
                break;
            }
        }
    });
    ReceiverStream::new(due)
}

/// It reads ahead of a jump in time, as it must neither wait for a wrong one nor go by it afterwards.
pub(crate) struct Pacer<Batches> {
    /// `None` after their end.
    batches: Option<Batches>,
    pace: Option<Pace>,
    ahead: VecDeque<Result<Batch>>,
    believed: Timestamp,
}

impl<Batches: Stream<Item = Result<Batch>> + Unpin> Pacer<Batches> {
    pub(crate) fn new(batches: Batches, pace: Option<Pace>) -> Self {
        Self { batches: Some(batches), pace, ahead: VecDeque::new(), believed: Timestamp::MIN }
    }

    /// Waits for the next event, and gives it with those after it that are due too.
    pub(crate) async fn next(&mut self) -> Option<Result<Batch>> {
        let Some(Pace { zone, .. }) = self.pace else { return self.batches.as_mut()?.next().await };
        let (first, is_wrong) = loop {
            let first = match self.ahead.front() {
                Some(Ok(batch)) if !batch.events.is_empty() => Some(batch.events[0].time),
                None if self.batches.is_some() => None,
                _ => return self.ahead.pop_front(),
            };
            let verdict = Jump::judge(self.believed, self.times(), self.batches.is_none(), zone);
            if let Some(judged) = first.zip(verdict) {
                break judged;
            }
            match self.batches.as_mut()?.next().await {
                Some(batch) => self.ahead.push_back(batch),
                None => self.batches = None,
            }
        };
        // A wrong row goes just before the row that shows it up, with no silence between them.
        let shown_up = is_wrong.then(|| self.times().filter(|&time| time >= self.believed).min());
        let is_due = self.pace.as_mut()?.wait_for(shown_up.flatten().unwrap_or(first)).await;
        if !is_wrong {
            self.believed = self.believed.max(first);
        }
        let Some(Ok(mut batch)) = self.ahead.pop_front() else { unreachable!("it has the first event") };
        let waits = |time: Timestamp| {
            let goes = time == first || !is_wrong && time <= reach(self.believed) && is_due(time);
            if goes && !is_wrong {
                self.believed = self.believed.max(time);
            }
            !goes
        };
        if let Some(later) = batch.events.iter().map(|event| event.time).position(waits) {
            self.ahead.push_front(Ok(batch.split_off(later)));
        }
        Some(Ok(batch))
    }

    fn times(&self) -> impl Iterator<Item = Timestamp> {
        self.ahead.iter().flatten().flat_map(|batch| &batch.events).map(|event| event.time)
    }
}

impl Pace {
    pub(crate) fn new(speed: f64, zone: Zone) -> Self {
        Self { speed, zone, origin: None }
    }

    /// Waits until `first` is due. What it gives tells whether another time was due by then.
    async fn wait_for(&mut self, first: Timestamp) -> impl Fn(Timestamp) -> bool + use<> {
        let is_same_date = |&(time, _): &(Timestamp, Instant)| self.zone.date(time) >= self.zone.date(first);
        let (origin, released) = self.origin.filter(is_same_date).unwrap_or_else(|| (first, Instant::now()));
        self.origin = Some((origin, released));
        let speed = self.speed;
        let due = move |time: Timestamp| {
            let seconds = time.ns_since(origin).max(0) as f64 / NANOS_PER_SECOND as f64 / speed;
            released + Duration::try_from_secs_f64(seconds).unwrap_or(LONGEST_WAIT).min(LONGEST_WAIT)
        };
        if due(first) > Instant::now() {
            tokio::time::sleep_until(due(first)).await;
        }
        let now = Instant::now();
        move |time| due(time) <= now
    }
}
