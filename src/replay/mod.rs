//! Files through the driver: a day after another, or many side by side (`backfill`).
//!
//! It reads and writes only through `feed` and `run`, on threads that end before it returns.

pub(crate) mod backfill;
mod hooks;
mod job;
mod playback;
mod threads;

pub use hooks::Hooks;
pub use job::Replay;
pub(crate) use job::check_side_by_side;
pub use playback::Playback;
pub(crate) use threads::{ENGINE_QUEUE, Message, feed, replay};
