//! Moscow Exchange's FAST feeds of orders, trades, snapshots and statuses, both ways and free of I/O.
//!
//! ```text
//! datagram ─▶ codec ─▶ packet ─▶ arbiter ─▶ book ─▶ events      (receiver)
//! events ─▶ mirror ─▶ packet ─▶ codec ─▶ faults ─▶ datagram     (sender)
//! ```
//!
//! Time comes from the packets. The sockets belong to `source`, and the only file read is that of templates.

mod addresses;
mod arbiter;
mod boards;
mod book;
mod capture;
mod codec;
mod counted;
mod cycle;
mod faults;
mod fields;
mod fragments;
mod frame;
mod health;
mod listener;
mod lots;
mod mirror;
mod packet;
mod receiver;
mod sender;
mod templates;
#[cfg(test)]
pub(crate) mod testing;
#[cfg(test)]
mod tests;
mod time;
mod wire;

pub(crate) use boards::Boards;
pub(super) use capture::{Capture, is_capture};
pub(crate) use counted::CountedTrades;
pub(crate) use faults::{Datagram, Faults, Network};
pub(crate) use health::Health;
pub(crate) use listener::{Earlier, Listener};
pub(crate) use sender::Sender;
pub(crate) use templates::{Feed, Templates};
