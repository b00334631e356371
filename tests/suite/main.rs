//! The integration tests: a module for each module of `src`, in one binary. All traffic stays on loopback.

// These need only the library's core.
mod book;
mod curve;
mod engine;
mod layout;

// These run the `bondtape` command.
mod allocation;
mod bench;
mod calibrate;
mod cli;
mod close;
#[cfg(unix)]
mod cluster;
mod feed;
mod harness;
mod index;
#[cfg(unix)]
mod live;
mod quotes;
mod reference;
mod replay;
#[cfg(unix)]
mod serve;
#[cfg(unix)]
mod source;
mod table;
