//! A WebSocket client that takes each message as soon as there is one.

use std::net::{SocketAddr, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering};

use serde_json::json;
use tungstenite::protocol::{Role, WebSocketConfig};
use tungstenite::{Message, WebSocket};

use super::service::connection_error;
use crate::bench::clock::{Clock, Monotonic};
use crate::error::Result;

/// The library clears this much before each read.
const READ_BUFFER_BYTES: usize = 16 << 10;
/// A message has its topic and its counts within this many bytes.
const HEAD_BYTES: usize = 192;

/// What the subscriber takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::bench) enum Stream {
    /// Topics with an interval of zero. It counts events.
    Conflated,
    /// The topic `updates`, which waits for the disk. It counts updates.
    Numbered,
}

pub(super) struct Subscriber {
    socket: WebSocket<TcpStream>,
    stream: Stream,
    /// Each day numbers its updates from 1.
    updates_of_closed_days: u64,
}

impl Subscriber {
    /// Waits for the snapshot of each topic. Only the conflated stream has `topics` to choose.
    pub(super) fn connect(address: SocketAddr, stream: Stream, topics: &[String]) -> Result<Self> {
        let socket = TcpStream::connect(address).map_err(connection_error)?;
        socket.set_nodelay(true)?;
        let (mut socket, _) =
            tungstenite::client::client_with_config(format!("ws://{address}/ws"), socket, Some(config()))
                .map_err(connection_error)?;
        let topics = match stream {
            Stream::Conflated => topics.iter().map(String::as_str).chain(["progress"]).collect(),
            Stream::Numbered => vec!["updates"],
        };
        for topic in topics {
            let request = json!({"op": "subscribe", "topic": topic, "interval_ms": 0});
            let reply = socket
                .send(request.to_string().into())
                .and_then(|()| socket.read())
                .map_err(connection_error)?;
            if !reply.to_text().is_ok_and(|text| text.contains(r#""type":"snapshot""#)) {
                return Err(connection_error(format!("the service refused the topic {topic}: {reply}")));
            }
        }
        Ok(Self { socket, stream, updates_of_closed_days: 0 })
    }

    /// The relay needs no request.
    pub(super) fn of_relay(socket: TcpStream, stream: Stream) -> Result<Self> {
        socket.set_nodelay(true)?;
        let socket = WebSocket::from_raw_socket(socket, Role::Client, Some(config()));
        Ok(Self { socket, stream, updates_of_closed_days: 0 })
    }

    /// Each count with its time, until the other side goes. `latest` follows them.
    pub(super) fn follow(mut self, clock: &Monotonic, latest: &AtomicU64) -> Result<Vec<(u64, u64)>> {
        let mut counts = Vec::new();
        while let Ok(message) = self.socket.read() {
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
            // Parsing whole messages would time this client, and not the service.
            if let Some(count) = self.count_in(&text[..text.floor_char_boundary(HEAD_BYTES)])? {
                counts.push((count, at_ns));
                latest.store(count, Ordering::Relaxed);
            }
        }
        Ok(counts)
    }

    fn count_in(&mut self, head: &str) -> Result<Option<u64>> {
        match self.stream {
            Stream::Conflated if !head.contains(r#""topic":"progress""#) => Ok(None),
            Stream::Conflated => number_after(head, r#""events":"#).map(Some),
            Stream::Numbered => {
                let count = self.updates_of_closed_days + number_after(head, r#""next":"#)?.saturating_sub(1);
                if head.contains(r#""type":"close""#) {
                    self.updates_of_closed_days = count;
                }
                Ok(Some(count))
            }
        }
    }
}

fn config() -> WebSocketConfig {
    WebSocketConfig::default().read_buffer_size(READ_BUFFER_BYTES).max_frame_size(None).max_message_size(None)
}

fn number_after(head: &str, key: &str) -> Result<u64> {
    let number = head.split_once(key).and_then(|(_, rest)| rest.split([',', '}']).next()?.parse().ok());
    number.ok_or_else(|| connection_error(format!("the service's message has no count: {head}")))
}
