//! The curve, through the public API.

mod adoption;
mod clauses;
mod hard;
mod plain;
mod published;
mod starts;
mod truth;
