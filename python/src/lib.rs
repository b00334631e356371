//! `bondtape._native`: the public library, in the few calls that the package's Python is written on.
//!
//! The names, checks and docstrings that users see are in `bondtape/`.

mod close;
mod engine;
mod error;
mod events;
mod frame;
mod job;
mod options;
mod pricing;
mod runs;
mod table;
mod updates;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        close::{NativeClose, close_table, read_close},
        engine::NativeEngine,
        events::{Events, event_columns},
        frame::write_csv,
        pricing::{NativeBond, NativeCurve, read_bonds, read_curve},
        runs::{calculate, command, replay, simulate},
        table::NativeTable,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
