//! The work queue of days.
