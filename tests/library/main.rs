//! The library, through its public API.

mod allocation;
mod books;
mod curve;
mod faults;
mod plain;
#[path = "../support/simulated.rs"]
mod simulated;
mod tape;
mod truth;
