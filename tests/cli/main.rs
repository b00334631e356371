//! The `bondtape` command, as users run it.

mod bad_input;
mod base;
mod commands;
mod history;
mod jobs;
mod jobs_refused;
mod queue;
mod real_data;
mod replay;
mod run;
