//! The curve, through the public API.

mod adoption;
mod clauses;
mod plain;
mod starts;
mod published;
mod truth;
