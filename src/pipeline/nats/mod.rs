//! NATS JetStream as a log, a sink and a work queue.

#![allow(dead_code, unused_imports, reason = "the feed and the work queue are still to come")]

mod connect;
mod credentials;
pub(crate) mod queue;
mod retry;
mod unquoted;
mod url;

pub(crate) use connect::Broker;
pub(crate) use retry::Retry;
pub(crate) use unquoted::Unquoted;
pub(crate) use url::NatsUrl;
