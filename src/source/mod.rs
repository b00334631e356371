//! Live sources.

mod demo;
pub(crate) mod fast;
mod health;
mod ingest;
mod intake;
mod multicast;
mod poll;
mod publish;
mod tcp;
mod token;

pub(crate) use demo::Demo;
pub(crate) use health::{Health, SourceStatus, State};
pub(crate) use ingest::{Ingest, Source, SourceOptions};
pub(crate) use intake::{Command, Intake, Link, Queued};
pub(crate) use poll::Polling;
pub(crate) use publish::{Publication, publish};
pub(crate) use token::{Token, is_loopback, listen};
