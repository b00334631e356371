//! `--ingest`: from a URL to a source. A new source needs a variant here, and nothing elsewhere.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use ureq::http::Uri;

use super::run_flags::{AnchorFlag, MarketFlags};
use crate::cluster::{self, NatsUrl, Role};
use crate::error::{ErrorKind, Result};
use crate::live::{Hub, Service, StateFolder};
use crate::source::fast::FastUrl;
use crate::source::iss::{Client, Download, FeedDate, IssSource, IssUrl, Patience, Renewal};
use crate::source::{BrokerSource, BrokerUrl, FastSource, SourceOptions, TcpSource};

const EXPECTED: &str = "expected tcp://HOST:PORT, nats://HOST:PORT, udp://GROUP:PORT, or the http(s) URL of an ISS \
    board or curve; or moex, tinvest or alor, each with +URL for another endpoint";
/// In the state folder.
const FETCHED_FOLDER: &str = "iss";
/// How many polls' time passes between two looks at the board's date, for a feed that does not poll it.
const POLLS_PER_LOOK: u32 = 4;

#[derive(Clone, Debug)]
pub(super) enum Ingest {
    Tcp { address: String },
    Iss { url: Uri },
    Moex(Option<IssUrl>),
    Fast(FastUrl),
    Nats(NatsUrl),
    Broker(BrokerUrl),
}

impl FromStr for Ingest {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, Self::Err> {
        if let Some(root) = url.strip_prefix("moex+") {
            return root.parse().map(|root| Self::Moex(Some(root)));
        }
        match url.split_once("://") {
            None if url == "moex" => Ok(Self::Moex(None)),
            Some(("tcp", address)) => Ok(Self::Tcp { address: address.trim_end_matches('/').to_owned() }),
            Some(("http" | "https", _)) => {
                url.parse().map(|url| Self::Iss { url }).map_err(|_| "this is not a URL".to_owned())
            }
            Some(("udp", _)) => url.parse().map(Self::Fast),
            _ if BrokerUrl::is_meant_by(url) => url.parse().map(Self::Broker),
            _ if NatsUrl::is_meant_by(url) => url.parse().map(Self::Nats),
            _ => Err(EXPECTED.to_owned()),
        }
    }
}

impl Ingest {
    /// Whether it fetches the terms that the user does not give.
    fn is_whole_setup(&self) -> bool {
        matches!(self, Self::Moex(_) | Self::Broker(_))
    }

    /// Whether it gives each of the exchange's trades.
    fn has_every_trade(&self) -> bool {
        matches!(self, Self::Broker(_) | Self::Fast(_))
    }
}

/// A service's feeds, and the files that it fetches for them.
pub(super) struct Feeds {
    ingests: Vec<Ingest>,
    /// For the terms, and for a `moex` that names no other.
    iss: IssUrl,
    /// The folder to fetch into, and whether the curve is wanted too.
    fetched: Option<(PathBuf, bool)>,
    renewal: Option<Renewal>,
}

impl Feeds {
    /// Gives `market` the defaults that these feeds bring.
    pub(super) fn new(
        ingests: &[Ingest],
        iss: Option<&IssUrl>,
        market: &mut MarketFlags,
        state: &Path,
    ) -> Result<Self> {
        let moex = ingests.iter().find_map(|it| if let Ingest::Moex(root) = it { Some(root) } else { None });
        let is_whole_setup = ingests.iter().any(Ingest::is_whole_setup);
        if iss.is_some() && !is_whole_setup {
            tracing::warn!("--iss is not used, as no feed is moex, tinvest or alor");
        }
        market.anchor = market.anchor.or(moex.map(|_| AnchorFlag::Published));
        let fetched = (is_whole_setup && market.bonds.is_empty())
            .then(|| (state.join(FETCHED_FOLDER), market.curve.is_empty()));
        if let Some((folder, with_curve)) = &fetched {
            market.bonds.push(folder.clone());
            market.curve.extend(with_curve.then(|| folder.clone()));
        }
        let iss = iss.or(moex.and_then(Option::as_ref)).cloned().unwrap_or_default();
        let feeds = Self { ingests: ingests.to_vec(), iss, fetched, renewal: None };
        feeds.refuse_double_trades()?;
        feeds.refuse_double_polls().map(|()| feeds)
    }

    /// Several FAST feeds may be of different markets, but a broker is asked for every bond.
    fn refuse_double_trades(&self) -> Result<()> {
        let has_broker = self.ingests.iter().any(|it| matches!(it, Ingest::Broker(_)));
        if has_broker && self.ingests.iter().filter(|it| it.has_every_trade()).count() > 1 {
            let cause = "a broker beside another broker or FAST would count each trade twice; leave one out";
            return Err(ErrorKind::Usage.because(cause));
        }
        Ok(())
    }

    /// A route's totals are kept by its path, whatever the host.
    fn refuse_double_polls(&self) -> Result<()> {
        let routes = |ingest: &Ingest| match ingest {
            Ingest::Iss { url } => vec![url.clone()],
            Ingest::Moex(root) => {
                root.iter().chain([&self.iss]).take(1).flat_map(|it| [it.board(), it.curve()]).collect()
            }
            _ => Vec::new(),
        };
        let mut paths = Vec::from_iter(self.ingests.iter().flat_map(routes).map(|url| url.path().to_owned()));
        paths.sort();
        match paths.array_windows().find(|[one, next]| one == next) {
            Some([path, _]) => Err(ErrorKind::Usage.because(format!("two feeds poll {path}; leave one out"))),
            None => Ok(()),
        }
    }

    /// Returns once the files that [`Self::new`] named are there.
    pub(super) async fn fetch(&mut self, options: &SourceOptions) -> Result<()> {
        let Some((folder, with_curve)) = self.fetched.take() else { return Ok(()) };
        // A missing token is best found before the download.
        for ingest in &self.ingests {
            if let Ingest::Broker(url) = ingest {
                BrokerSource::open(url, options)?;
            }
        }
        let _lock = StateFolder::lock(&options.state)?;
        let client = Client::new(&self.iss.board(), &options.tls, options.poll_timeout, options.poll_every)?;
        let download = Download { url: self.iss.clone(), client, patience: Patience::Some };
        self.renewal =
            Some(Renewal::start(download, folder, with_curve, options.poll_every * POLLS_PER_LOOK).await?);
        Ok(())
    }

    pub(super) async fn add_to(
        mut self,
        service: &mut Service,
        options: &SourceOptions,
        role: Role,
    ) -> Result<()> {
        let board_date = self.renewal.as_ref().and_then(|renewal| renewal.board_date);
        for ingest in &self.ingests {
            match ingest {
                Ingest::Tcp { address } => _ = service.add_source(TcpSource::open(address, options).await?),
                Ingest::Iss { url } => {
                    _ = service.add_source(IssSource::open_since(url, options, board_date)?)
                }
                // The board's totals would count the other feed's trades again.
                Ingest::Moex(root) if self.ingests.iter().any(Ingest::has_every_trade) => {
                    let url = root.as_ref().unwrap_or(&self.iss).curve();
                    service.add_source(IssSource::open_since(&url, options, board_date)?);
                }
                Ingest::Moex(root) => {
                    let root = root.as_ref().unwrap_or(&self.iss);
                    for source in IssSource::open_both(root, options, self.renewal.as_mut())? {
                        service.add_source(source);
                    }
                }
                Ingest::Fast(url) => _ = service.add_source(FastSource::open(url, options)?),
                Ingest::Broker(url) => _ = service.add_source(BrokerSource::open(url, options)?),
                Ingest::Nats(url) => cluster::join(service, &url.trusting(&options.tls), role).await?,
            }
        }
        if let Some(renewal) = self.renewal {
            service.add_task(tell_dates(Arc::clone(&service.hub), renewal.feed_date()));
            service.add_source(renewal);
        }
        Ok(())
    }
}

/// For a feed that reaches a new day before the board is seen to.
async fn tell_dates(hub: Arc<Hub>, mut feed: FeedDate) -> Result<()> {
    loop {
        if let Some(time) = hub.view().time {
            feed.reach(hub.zone.date(time)).await;
        }
        tokio::time::sleep(Duration::from_secs(1)).await;
    }
}
