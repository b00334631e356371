//! Checks a state folder, and mends it on request. It runs no engine: it rewrites journals and sets
//! aside what followed from them, and the service's next start rebuilds the rest.

mod dates;
mod job;
mod journal;
mod names;
mod pieces;
mod plan;
mod reopen;
mod report;
mod salvage;
mod side_files;
mod survey;

pub(crate) use job::Repair;
pub(crate) use plan::refuse_half_mended;
