//! Any input as events, for a program: as an iterator, or straight into its own engine.
//!
//! It reads through [`Inputs`](super::Inputs), on the caller's thread.

mod builder;
mod engine_feed;
mod events;
mod items;
#[cfg(test)]
mod tests;

pub use builder::{EventReader, read_events};
pub use engine_feed::EngineFeed;
pub use events::Events;
