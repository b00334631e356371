//! Composite quotes and indices over days, which are called products here, and their files.
//!
//! A `Calculator` moves them on by a day. [`Calculation`] feeds it from tables, and
//! [`ProductReference`] from the engine's closed days. Only a [`Calculation`] writes files itself.

mod calculation;
mod calculator;
mod cells;
mod close;
mod output;
mod page;
mod returns;
mod state;
mod stream;
mod tables;
#[cfg(test)]
mod tests;
mod values;

pub use calculation::Calculation;
pub(crate) use state::ProductState;
pub(crate) use stream::ProductReference;
pub(crate) use values::Totals;
pub use values::{Calculated, CompositeQuote, IndexLevel};
