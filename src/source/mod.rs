//! Where live events come from, and the publishers that play files to such a place.
//!
//! Each source is one file or folder with a type that has `open` and implements [`Source`]. Sources
//! run as tokio tasks, own their sockets and may keep files in the state folder. They decode with
//! `feed`, and reach the engine's thread only through the [`Intake`].

mod adapter;
mod broker;
mod demo;
pub(crate) mod fast;
mod health;
mod horizon;
pub(crate) mod http;
mod intake;
pub(crate) mod iss;
mod journalled;
mod publication;
mod reload;
mod retry;
mod secret;
pub(crate) mod state_files;
pub(crate) mod tcp;
pub(crate) mod tls;
mod token;

pub(crate) use adapter::{Source, SourceOptions};
pub(crate) use broker::{BrokerSource, BrokerUrl};
pub(crate) use demo::Demo;
pub(crate) use fast::FastSource;
pub(crate) use health::{Health, SourceStatus, State};
pub(crate) use horizon::latest_possible;
pub(crate) use intake::{Command, Intake, Link, Queued, Reporter, Shortcut};
pub(crate) use journalled::{Journalled, fold_journal};
pub(crate) use publication::{Identity, Publication, Reading};
pub(crate) use reload::{Changes, Listed, ReloadRequests, Reloads};
pub(crate) use retry::{Backoff, Retry};
pub(crate) use secret::Secret;
pub(crate) use tcp::TcpSource;
pub(crate) use tls::Tls;
pub(crate) use token::{Token, is_loopback, listen};
