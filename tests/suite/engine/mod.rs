//! The engine, through the public API.

mod faults;
pub mod fixture;
