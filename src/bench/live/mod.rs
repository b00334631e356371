//! From socket to subscriber, through a `bondtape live` in a process of its own, and through a bare relay.
//!
//! Conflated updates belong to no one event. The `progress` topic closes each round of them with the
//! count of events that it covers. An event has reached the subscriber with the first count that
//! includes it, so every event gets a time, and conflation hides no wait. In the numbered stream, an
//! event has arrived with the last update that it caused.
//!
//! This folder starts that process, the relay's thread, and threads that listen to both over loopback.

mod causes;
mod ends;
mod measure;
mod publisher;
mod relay;
mod service;
mod subscriber;

pub(super) use measure::{alone, beside_relay};
#[cfg(test)]
pub(super) use publisher::Boundaries;
pub(crate) use service::{Children, LiveOptions};
pub(super) use subscriber::Stream;
