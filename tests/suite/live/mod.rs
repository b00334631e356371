//! `bondtape live`: its journal, recovery and closes.

mod crash;
mod days;
mod far_ahead;
pub mod publish;
mod refusals;
pub mod reload;
mod repair;
mod shortcut;
