//! NATS JetStream as a log, a sink and a work queue.
