//! `bondtape live` and `bondtape publish`, as users run them. All traffic stays on loopback.
#![cfg(unix)]

mod crash;
mod fast;
mod http;
mod ingest;
mod nats;
mod poll;
#[allow(dead_code, reason = "the other test binary uses the rest")]
#[path = "../cli/run.rs"]
mod run;
mod service;
mod stream;
