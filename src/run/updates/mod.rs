//! `--updates`: every change of the curve, of L and of its maximum, numbered, as JSON Lines or
//! Parquet. A thread of its own formats and writes them.

mod chunk;
mod lines;
#[cfg(feature = "parquet")]
mod parquet;
mod stream;
mod topics;

pub(crate) use lines::Lines;
pub(crate) use stream::{UpdateStream, is_parquet};
pub(crate) use topics::Topics;
