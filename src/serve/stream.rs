//! The WebSocket. Each client's task takes the latest view, or its next numbered updates, when it is
//! ready for them, so nothing queues up behind a slow client.

use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::State;
use axum::extract::ws::{CloseFrame, Message, WebSocket, WebSocketUpgrade, close_code};
use axum::http::{HeaderMap, StatusCode};
use axum::response::Response;
use futures_util::SinkExt;
use tokio::time::{Instant, MissedTickBehavior, timeout};

use super::api::present;
use super::guard::is_origin_allowed;
use super::response::Refusal;
use super::site::Shared;
use super::subscription::Subscriber;
use crate::live::Hub;
use crate::source::tcp::{Activity, Place, Places};

pub(super) const MAX_SUBSCRIBERS: usize = 256;
const MAX_REQUEST_BYTES: usize = 64 << 10;
const READ_BUFFER_BYTES: usize = 4 << 10;
const STATUS_EVERY: Duration = Duration::from_secs(1);
/// A client that takes nothing for this long is dropped.
const SEND_TIMEOUT: Duration = Duration::from_secs(5);
/// One that follows the numbered updates may pause for longer, as it holds nothing up and loses nothing.
const FOLLOWER_TIMEOUT: Duration = Duration::from_secs(3600);
/// It then has this long to read on, and find the reason.
const PARTING_TIMEOUT: Duration = Duration::from_secs(60);
/// The same for one whose place has gone to another.
const DISPLACED_TIMEOUT: Duration = Duration::from_secs(1);

/// Counts as a subscriber until it is dropped.
struct Counted(Arc<Hub>);

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.metrics.subscribers.dec();
    }
}

pub(super) async fn upgrade(
    State(site): Shared,
    Extension(places): Extension<Arc<Places>>,
    headers: HeaderMap,
    request: WebSocketUpgrade,
) -> Result<Response, Refusal> {
    present(&site)?;
    let refusal = if !is_origin_allowed(&site, &headers) {
        Refusal(StatusCode::FORBIDDEN, "this origin is not allowed; see --allow-origin".to_owned())
    } else if let Some(place) = places.take_as(Activity::Upgraded, Instant::now().into_std()) {
        site.hub.metrics.subscribers.inc();
        let counted = Counted(Arc::clone(&site.hub));
        let request = request.read_buffer_size(READ_BUFFER_BYTES);
        let request = request.max_frame_size(MAX_REQUEST_BYTES).max_message_size(MAX_REQUEST_BYTES);
        return Ok(request.on_upgrade(move |socket| attend(socket, counted, place)));
    } else {
        Refusal(
            StatusCode::SERVICE_UNAVAILABLE,
            format!("the limit of {MAX_SUBSCRIBERS} subscribers is reached"),
        )
    };
    site.hub.metrics.refusals.inc();
    Err(refusal)
}

async fn attend(mut socket: WebSocket, counted: Counted, place: Arc<Place>) {
    let Some((code, reason)) = converse(&mut socket, &counted.0, &place).await else { return };
    let farewell = Message::Close(Some(CloseFrame { code, reason: reason.into() }));
    // Closing on unread requests would reset the connection, and the reason would be lost.
    let parting = async {
        drop(socket.send(farewell).await);
        while let Some(Ok(_)) = socket.recv().await {}
    };
    let patience = if code == close_code::AGAIN { DISPLACED_TIMEOUT } else { PARTING_TIMEOUT };
    drop(timeout(patience, parting).await);
}

/// Gives the reason to close with, unless the client has gone.
async fn converse(socket: &mut WebSocket, hub: &Arc<Hub>, place: &Place) -> Option<(u16, &'static str)> {
    let (mut subscriber, mut views) = (Subscriber::new(Arc::clone(hub)), hub.views());
    let mut beat = tokio::time::interval(STATUS_EVERY);
    beat.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut stopping = std::pin::pin!(hub.stopping());
    let mut next_round = Instant::now();
    loop {
        let (mut messages, mut is_round) = (Vec::new(), false);
        let news = async {
            // A timer rounds up to the next millisecond, even one that is already due.
            if next_round > Instant::now() {
                tokio::time::sleep_until(next_round).await;
            }
            views.changed().await
        };
        let has_rounds = subscriber.has_rounds();
        let numbered = async {
            subscriber.follower.as_mut()?.news().await;
            Some(())
        };
        tokio::select! {
            request = socket.recv() => match request? {
                Ok(Message::Text(request)) => {
                    messages.extend(subscriber.ask(&request));
                    let is_subscribed = subscriber.has_rounds() || subscriber.follower.is_some();
                    place.note(if is_subscribed { Activity::Subscribed } else { Activity::Upgraded });
                    is_round = true;
                }
                Ok(Message::Binary(_)) => return Some((close_code::UNSUPPORTED, "requests are JSON text")),
                Ok(_) => continue,
                Err(_) => return Some((close_code::PROTOCOL, "a request is broken, or over 64 KiB")),
            },
            _ = beat.tick() => messages.extend(subscriber.status()),
            _ = news, if has_rounds => is_round = true,
            Some(()) = numbered => messages.extend(subscriber.follow().await),
            () = place.lost() => return Some((close_code::AGAIN, "it has no subscription, and its place is needed")),
            () = &mut stopping => return Some((close_code::AWAY, "the service is stopping")),
        }
        if is_round {
            let (view, events) = hub.take_view(&mut views);
            messages.extend(subscriber.catch_up(&view, events));
            if !messages.is_empty() {
                next_round = Instant::now() + subscriber.interval;
            }
        }
        let (patience, too_slow) = match subscriber.follower {
            Some(_) => (FOLLOWER_TIMEOUT, "too slow: nothing was read for an hour"),
            None => (SEND_TIMEOUT, "too slow: nothing was read for 5 s"),
        };
        // A round goes out in one write, since each write wakes the client.
        for (still_to_come, message) in (0..messages.len()).rev().zip(messages) {
            let sending = async {
                socket.feed(message.into()).await?;
                if still_to_come == 0 { socket.flush().await } else { Ok(()) }
            };
            let Ok(sent) = timeout(patience, sending).await else {
                hub.metrics.subscribers_dropped.inc();
                return Some((close_code::POLICY, too_slow));
            };
            sent.ok()?;
        }
    }
}
