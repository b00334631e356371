//! The smaller commands, wrong usage, and the publishers' own results.

mod base;
mod commands;
mod real_data;
mod usage;
