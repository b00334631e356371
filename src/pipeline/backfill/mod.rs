//! Days replayed side by side.
