//! T-Invest and ALOR: one WebSocket source, with an adapter for each.
//!
//! `source` shares the bonds out among connections. Each `connection` keeps a `socket` open, and all
//! of them decode into one `outlet`. What the messages mean is for `feed::broker` to say.

mod adapter;
mod alor;
mod connection;
mod outlet;
mod socket;
mod source;
mod tinvest;
mod url;

pub(crate) use source::BrokerSource;
pub(crate) use url::BrokerUrl;
