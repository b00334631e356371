//! NATS JetStream as a log, a sink and a work queue.
//!
//! ```text
//! publish ──▶ NAME-events ──log──▶ live ──sink──▶ NAME-updates, NAME-latest
//!                                    └──parts──▶ NAME-parts ──▶ the other shards
//! ```

mod birth;
mod connect;
mod credentials;
mod lane;
mod log;
mod parts;
mod publish;
pub(crate) mod queue;
mod retry;
mod sink;
mod streams;
mod tail;
#[cfg(test)]
mod tests;
mod unquoted;
mod url;

pub(crate) use connect::Broker;
pub(crate) use log::{HOW_TO_GO_ON, Heard, Log};
pub(crate) use parts::Parts;
pub(crate) use publish::publish;
pub(crate) use retry::Retry;
pub(crate) use sink::{Senders, Sink};
pub(crate) use unquoted::Unquoted;
pub(crate) use url::NatsUrl;
