//! Any input as events, for a program.
//!
//! It reads through [`Inputs`](super::Inputs), on the caller's thread.

mod builder;
mod events;
#[cfg(test)]
mod tests;

pub use builder::{EventReader, read_events};
pub use events::Events;
