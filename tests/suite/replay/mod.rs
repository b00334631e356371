//! `bondtape replay`

mod bad_input;
mod far_ahead;
mod good_input;
pub mod iss;
pub mod jobs;
mod jobs_refused;
mod order_logs;
