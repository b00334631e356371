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
mod log_source;
mod member;
mod parts;
mod publish;
pub(crate) mod queue;
mod retry;
mod sink;
mod streams;
mod tail;
#[cfg(test)]
mod tests;
mod url;

pub(crate) use connect::Broker;
pub(crate) use log_source::{LogSource, Role};
pub(crate) use member::Member;
pub(crate) use publish::publish;
pub(crate) use retry::Retry;
pub(crate) use url::NatsUrl;
