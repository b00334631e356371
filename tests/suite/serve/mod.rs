//! What the live service shows its readers.

mod http;
mod websocket;
