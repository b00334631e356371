//! All that a run's files and flags say, as one value. A service journals it at the head of each day and
//! at each change, so that a restart and a replay need no files to agree with it.

mod following;
mod replay;
mod state;
mod value;

pub(super) use state::Following;
pub(crate) use value::Facts;
