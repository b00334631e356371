//! A WebSocket client that takes each state as soon as there is one.

use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::{Value, json};
use tungstenite::protocol::WebSocketConfig;
use tungstenite::{Message, WebSocket};

use super::service::connection_error;
use crate::bench::clock::{Clock, Monotonic};
use crate::error::Result;

/// The library clears this much before each read.
const READ_BUFFER_BYTES: usize = 16 << 10;
/// A message names its topic within this many bytes.
const HEAD_BYTES: usize = 80;

pub(super) struct Subscriber(WebSocket<TcpStream>);

impl Subscriber {
    /// Waits for the snapshot of each topic.
    pub(super) fn connect(address: SocketAddr, topics: &[String]) -> Result<Self> {
        let stream = TcpStream::connect(address).map_err(connection_error)?;
        stream.set_nodelay(true)?;
        let config = WebSocketConfig::default().read_buffer_size(READ_BUFFER_BYTES);
        let config = config.max_frame_size(None).max_message_size(None);
        let (mut socket, _) =
            tungstenite::client::client_with_config(format!("ws://{address}/ws"), stream, Some(config))
                .map_err(connection_error)?;
        for topic in topics.iter().map(String::as_str).chain(["progress"]) {
            let request = json!({"op": "subscribe", "topic": topic, "interval_ms": 0});
            let reply = socket
                .send(request.to_string().into())
                .and_then(|()| socket.read())
                .map_err(connection_error)?;
            if !reply.to_text().is_ok_and(|text| text.contains(r#""type":"snapshot""#)) {
                return Err(connection_error(format!("the service refused the topic {topic}: {reply}")));
            }
        }
        Ok(Self(socket))
    }

    /// Each count of events with its time, until the service goes. `latest` follows them.
    pub(super) fn follow(mut self, clock: &Monotonic, latest: &AtomicU64) -> Result<Vec<(u64, u64)>> {
        let mut counts = Vec::new();
        while let Ok(message) = self.0.read() {
            let at_ns = clock.now_ns();
            let text = match message {
                Message::Text(text) => text,
                Message::Close(Some(frame)) if frame.reason.starts_with("too slow") => {
                    return Err(connection_error(format!(
                        "the service dropped the subscriber: {}",
                        frame.reason
                    )));
                }
                _ => continue,
            };
            // Parsing the other messages would time this client, and not the service.
            if text[..text.floor_char_boundary(HEAD_BYTES)].contains(r#""topic":"progress""#) {
                let events =
                    text.parse::<Value>().ok().and_then(|message| message["data"]["events"].as_u64());
                let events =
                    events.ok_or_else(|| connection_error("the service's progress cannot be read"))?;
                counts.push((events, at_ns));
                latest.store(events, Ordering::Relaxed);
            }
        }
        Ok(counts)
    }
}
