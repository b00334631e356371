//! The kinds of source. A new one needs a variant in each enum here, and nothing elsewhere.

use std::path::PathBuf;
use std::str::FromStr;

use tokio::net::TcpListener;

use super::demo::Demo;
use super::fast::{FastUrl, Listening};
use super::health::{Health, State};
use super::intake::Intake;
use super::poll::{Poller, Polling};
use super::token::{Token, listen};
use super::{fast, multicast, tcp};
use crate::cluster::{LogSource, NatsUrl, Role};
use crate::error::Result;
use crate::feed::ReadOptions;
use crate::feed::fast::Templates;

/// A source as `--ingest` names it.
#[derive(Clone, Debug)]
pub(crate) enum Ingest {
    Tcp { address: String },
    Iss { url: ureq::http::Uri },
    Fast(FastUrl),
    Nats(NatsUrl),
}

impl FromStr for Ingest {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, Self::Err> {
        match url.split_once("://") {
            Some(("tcp", address)) => Ok(Self::Tcp { address: address.trim_end_matches('/').to_owned() }),
            Some(("http" | "https", _)) => {
                url.parse().map(|url| Self::Iss { url }).map_err(|_| "this is not a URL".to_owned())
            }
            Some(("udp", _)) => url.parse().map(Self::Fast),
            _ if NatsUrl::is_meant_by(url) => url.parse().map(Self::Nats),
            _ => {
                Err("expected tcp://HOST:PORT, nats://HOST:PORT, udp://GROUP:PORT, or the http(s) URL of an ISS board"
                    .to_owned())
            }
        }
    }
}

#[derive(Clone)]
pub(crate) struct SourceOptions {
    pub(crate) read: ReadOptions,
    pub(crate) token: Token,
    pub(crate) polling: Polling,
    pub(crate) role: Role,
    /// The state folder, where a source may keep files of its own.
    pub(crate) state: PathBuf,
}

/// A source that has its sockets, and has read nothing yet.
pub(crate) enum Source {
    Tcp(TcpListener, SourceOptions),
    Iss(Box<Poller>),
    Fast(String, Box<Listening>),
    Nats(Box<LogSource>),
    Demo(Box<Demo>),
}

impl Source {
    pub(crate) async fn open(ingest: &Ingest, options: &SourceOptions) -> Result<Self> {
        Ok(match ingest {
            Ingest::Tcp { address } => Self::Tcp(listen(address, &options.token).await?, options.clone()),
            Ingest::Iss { url } => Self::Iss(Box::new(Poller::new(url, options))),
            Ingest::Nats(url) => Self::Nats(Box::new(LogSource::open(url, options.role).await?)),
            Ingest::Fast(url) => {
                if !url.is_local() {
                    tracing::warn!("{url} can be reached from other machines, and UDP carries no token");
                }
                let templates = Templates::load(options.read.templates.as_deref())?;
                Self::Fast(url.to_string(), Box::new(fast::listen(url, templates, options.read.zone)?))
            }
        })
    }

    pub(crate) fn name(&self) -> String {
        match self {
            Self::Tcp(listener, _) => {
                listener.local_addr().map_or_else(|_| "tcp".to_owned(), |address| format!("tcp://{address}"))
            }
            Self::Iss(poller) => poller.name.clone(),
            Self::Fast(name, _) => name.clone(),
            Self::Nats(log) => log.name.clone(),
            Self::Demo(_) => "simulator".to_owned(),
        }
    }

    /// An error stops the service, so a source survives whatever it can.
    pub(crate) async fn run(self, intake: Intake, health: Health) -> Result<()> {
        match self {
            Self::Tcp(listener, options) => tcp::accept(listener, options, intake, health).await,
            Self::Iss(poller) => poller.run(&intake, &health).await,
            Self::Fast(_, listening) => multicast::receive(*listening, &intake, &health).await,
            Self::Nats(log) => log.run(&intake, &health).await,
            Self::Demo(demo) => {
                health.set(State::Up, "simulated data");
                intake.pour(demo.batches(), &health).await
            }
        }
    }
}
