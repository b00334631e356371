//! Composite quotes and indices as files. The commands and the close of a stream both drive a [`Desk`].

mod cells;
mod close;
mod day;
mod explain;
mod output;
mod page;
mod state;
mod stream;
mod tables;
#[cfg(test)]
mod tests;

pub(crate) use day::{Desk, Products};
pub(crate) use explain::explain;
pub(crate) use output::Output;
pub(crate) use state::ProductState;
pub(crate) use stream::ProductReference;
