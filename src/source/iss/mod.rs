//! Moscow Exchange's ISS: polling its board and its curve, and downloading terms and a starting curve.

mod client;
mod delay;
mod download;
mod handover;
mod pace;
mod poll;
mod renewal;
mod saved;
mod schedules;
mod times;
mod url;

pub(crate) use client::Client;
pub(crate) use download::{Download, Patience, today};
pub(crate) use pace::GAP;
pub(crate) use poll::IssSource;
pub(crate) use renewal::{FeedDate, Renewal};
pub(crate) use url::IssUrl;
