//! NATS. `scripts/cluster-check` has the tests that need several nodes.

mod flags;
mod queue;
