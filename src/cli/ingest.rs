//! `--ingest`: from a URL to a source. A new source needs a variant here, and nothing elsewhere.

use std::str::FromStr;

use crate::cluster::{self, NatsUrl, Role};
use crate::error::Result;
use crate::live::Service;
use crate::source::fast::FastUrl;
use crate::source::{BrokerSource, BrokerUrl, FastSource, IssSource, SourceOptions, TcpSource};

#[derive(Clone, Debug)]
pub(super) enum Ingest {
    Tcp { address: String },
    Iss { url: ureq::http::Uri },
    Fast(FastUrl),
    Nats(NatsUrl),
    Broker(BrokerUrl),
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
            _ if BrokerUrl::is_meant_by(url) => url.parse().map(Self::Broker),
            _ if NatsUrl::is_meant_by(url) => url.parse().map(Self::Nats),
            _ => {
                Err("expected tcp://HOST:PORT, nats://HOST:PORT, udp://GROUP:PORT, or the http(s) URL of an ISS board"
                    .to_owned())
            }
        }
    }
}

impl Ingest {
    pub(super) async fn add_to(
        &self,
        service: &mut Service,
        options: &SourceOptions,
        role: Role,
    ) -> Result<()> {
        match self {
            Self::Tcp { address } => service.add_source(TcpSource::open(address, options).await?),
            Self::Iss { url } => service.add_source(IssSource::open(url, options)),
            Self::Fast(url) => service.add_source(FastSource::open(url, options)?),
            Self::Broker(url) => service.add_source(BrokerSource::open(url, options)?),
            Self::Nats(url) => return cluster::join(service, &url.trusting(&options.tls), role).await,
        };
        Ok(())
    }
}
