//! The integration tests: a module for each module of `src`, in one binary. All traffic stays on loopback.

// These need only the library's core.
mod book;
mod curve;
mod engine;
mod layout;

// These run the `bondtape` command.
#[cfg(feature = "cli")]
mod allocation;
#[cfg(feature = "cli")]
mod bench;
#[cfg(feature = "cli")]
mod calibrate;
#[cfg(feature = "cli")]
mod cli;
#[cfg(feature = "cli")]
mod close;
#[cfg(all(unix, feature = "cli"))]
mod cluster;
#[cfg(feature = "cli")]
mod feed;
#[cfg(feature = "cli")]
mod harness;
#[cfg(feature = "cli")]
mod index;
#[cfg(all(unix, feature = "cli"))]
mod live;
#[cfg(feature = "cli")]
mod quotes;
#[cfg(feature = "cli")]
mod reference;
#[cfg(feature = "cli")]
mod replay;
#[cfg(all(unix, feature = "cli"))]
mod serve;
#[cfg(all(unix, feature = "cli"))]
mod source;
#[cfg(feature = "cli")]
mod table;
#[cfg(feature = "cli")]
mod terms;
