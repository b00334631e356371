//! From socket to subscriber, through a `bondtape live` in a process of its own.
//!
//! Updates are conflated, so no message belongs to one event. The `progress` topic closes each round
//! of updates with the count of events that it covers. An event has reached the subscriber with the
//! first count that includes it, so every event gets a time, and conflation hides no wait.
//!
//! This folder starts that process, and two threads that listen to it over loopback.

mod measure;
mod publisher;
mod service;
mod subscriber;

pub(super) use measure::at_rate;
#[cfg(test)]
pub(super) use publisher::Boundaries;
pub(crate) use service::{Children, LiveOptions};
