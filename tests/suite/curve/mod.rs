//! The curve, through the public API.

mod adoption;
mod clauses;
#[cfg(feature = "cli")]
mod hard;
#[cfg(all(unix, feature = "cli"))]
mod plain;
#[cfg(feature = "cli")]
mod published;
#[cfg(feature = "cli")]
mod starts;
mod truth;
