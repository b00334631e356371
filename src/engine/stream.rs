//! The engine over an async stream of events.

use std::collections::VecDeque;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio_stream::Stream;

use super::{Engine, Update};
use crate::event::Event;

/// After this many events in a row without an update, other tasks get their turn.
const EVENTS_PER_POLL: usize = 1024;

impl Engine {
    /// Processes `events` as the result is polled, and gives the updates that [`Engine::process`]
    /// would. When the events end, so does the open day, with an [`Update::Close`].
    ///
    /// It spawns nothing and needs no particular runtime. It holds the updates of one event, and
    /// takes the next only when they have been read, so a slow reader slows the source. A cancelled
    /// `next()` loses nothing. The stream is `Send` if `events` is.
    ///
    /// ```
    #[doc = include_str!("../../examples/stream.rs")]
    /// ```
    pub fn process_stream(self, events: impl Stream<Item = Event>) -> impl Stream<Item = Update> + Unpin {
        Updates { engine: self, events: Some(Box::pin(events)), unread: VecDeque::new() }
    }
}

struct Updates<S> {
    engine: Engine,
    /// `None` once they have ended.
    events: Option<Pin<Box<S>>>,
    unread: VecDeque<Update>,
}

impl<S: Stream<Item = Event>> Stream for Updates<S> {
    type Item = Update;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Update>> {
        let Self { engine, events, unread } = self.get_mut();
        for _ in 0..EVENTS_PER_POLL {
            let Some(source) = events.as_mut().filter(|_| unread.is_empty()) else {
                return Poll::Ready(unread.pop_front());
            };
            if let Some(event) = ready!(source.as_mut().poll_next(context)) {
                engine.process(&event, |update| unread.push_back(update));
            } else {
                *events = None;
                let day = engine.close_day(|update| unread.push_back(update));
                unread.extend(day.map(|day| Update::Close(Box::new(day))));
            }
        }
        context.waker().wake_by_ref();
        Poll::Pending
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::task::{Wake, Waker};

    use tokio_stream::StreamExt;

    use super::*;
    use crate::bond::Bond;
    use crate::engine::Settings;
    use crate::event::{Action, Instrument, OrderId, Price, Qty, Side};

    fn engine() -> Engine {
        let mut engine = Engine::new(Settings::default());
        engine.add_bond(Bond::ofz("X", 7.1, "2041-05-15".parse().unwrap()));
        engine
    }

    fn event(day: u32, action: Action) -> Event {
        Event::new(format!("2026-06-{day}T12:00:00+03:00").parse().unwrap(), Instrument(0), action)
    }

    /// Made-up quotes. Each day's second one sets a maximum of L.
    fn two_days() -> [Event; 4] {
        let add = |side, order, pct| Action::Add { side, order, price: Price::from_pct(pct), qty: Qty(10) };
        let (bid, ask) = (add(Side::Buy, OrderId(1), 54.0), add(Side::Sell, OrderId(2), 55.0));
        [event(24, bid), event(24, ask), event(25, bid), event(25, ask)]
    }

    fn poll(updates: &mut (impl Stream<Item = Update> + Unpin)) -> Poll<Option<Update>> {
        Pin::new(updates).poll_next(&mut Context::from_waker(Waker::noop()))
    }

    #[test]
    fn the_updates_are_those_of_a_plain_loop_and_each_day_closes_once() {
        let (mut plain, mut expected) = (engine(), Vec::new());
        two_days().iter().for_each(|event| plain.process(event, |update| expected.push(update)));
        expected.push(Update::Close(Box::new(plain.close_day(|_| ()).unwrap())));
        assert_eq!(expected.len(), 4);
        for close in [None, Some(event(25, Action::Close))] {
            let mut updates =
                engine().process_stream(tokio_stream::iter(two_days().into_iter().chain(close)));
            for update in expected.iter().cloned().map(Some).chain([None, None]) {
                assert_eq!(poll(&mut updates), Poll::Ready(update));
            }
        }
        assert_eq!(poll(&mut engine().process_stream(tokio_stream::empty())), Poll::Ready(None));
    }

    #[test]
    fn events_are_taken_only_as_updates_are_asked_for_and_a_pause_closes_no_day() {
        let taken = Cell::new(0);
        let events = tokio_stream::iter(two_days()).chain(tokio_stream::pending());
        let mut updates = engine().process_stream(events.map(|event| {
            taken.set(taken.get() + 1);
            event
        }));
        for count in [0, 2, 3] {
            assert_eq!(taken.get(), count);
            assert!(matches!(poll(&mut updates), Poll::Ready(Some(_))));
        }
        assert_eq!((poll(&mut updates), taken.get()), (Poll::Pending, 4));
    }

    #[test]
    fn endless_events_without_updates_let_other_tasks_run() {
        struct Endless;
        impl Stream for Endless {
            type Item = Event;
            fn poll_next(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Option<Event>> {
                Poll::Ready(Some(event(24, Action::Clear)))
            }
        }
        struct Woken(AtomicBool);
        impl Wake for Woken {
            fn wake(self: Arc<Self>) {
                self.0.store(true, Ordering::Relaxed);
            }
        }
        let woken = Arc::new(Woken(AtomicBool::new(false)));
        let mut updates: Pin<Box<dyn Stream<Item = Update> + Send>> =
            Box::pin(engine().process_stream(Endless));
        let polled = updates.as_mut().poll_next(&mut Context::from_waker(&woken.clone().into()));
        assert!(polled.is_pending() && woken.0.load(Ordering::Relaxed));
    }
}
