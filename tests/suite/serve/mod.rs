//! What the live service shows its readers.

mod history;
mod http;
mod updates;
mod websocket;
