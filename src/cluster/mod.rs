//! NATS JetStream as a log, a sink and a work queue.
//!
//! ```text
//! publish ──▶ NAME-events ──log──▶ live ──sink──▶ NAME-updates, NAME-latest
//!                                    └──parts──▶ NAME-parts ──▶ the other shards
//! ```
//!
//! Only this module speaks NATS, and it writes no file. It reads its credentials from the environment.
//! It joins a live service as a `Source` and a `Cluster`, and runs days of `replay` on workers.

mod connect;
mod credentials;
mod log;
mod log_id;
mod log_source;
mod member;
mod outbox;
mod parts;
mod publish;
pub(crate) mod queue;
mod sink;
mod streams;
mod tail;
#[cfg(test)]
mod tests;
mod url;

use connect::Broker;
pub(crate) use log_source::Role;
pub(crate) use member::join;
pub(crate) use publish::publish;
pub(crate) use url::NatsUrl;
