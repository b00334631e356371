//! A small HTTP client, with our roots and our rules for tokens.

mod client;
mod connector;

pub(crate) use client::{Failure, Http, Trouble, without_login};
