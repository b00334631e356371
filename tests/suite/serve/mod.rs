//! What the live service shows its readers.

mod board;
mod history;
mod http;
mod updates;
mod websocket;
