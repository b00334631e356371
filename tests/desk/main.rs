//! `bondtape quotes` and `bondtape index`, run as a user runs them.

mod cbonds;
mod ccil;
mod files;
mod properties;
mod quotes;
mod real;
mod stream;
mod support;
