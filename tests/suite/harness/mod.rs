//! The one way in which tests and benchmarks run the `bondtape` command: in a scratch folder, and on
//! free ports of loopback.

mod cells;
pub mod iss;
pub mod one_bond;
mod process;
pub mod products;
mod scratch;
#[cfg(unix)]
pub mod service;
pub mod simulated;
pub mod tls;

pub use cells::{Record, block, float, number, records};
pub use process::{PATIENCE, Process, eventually};
pub use scratch::{BONDS, BONDTAPE, Scratch, in_repo};
