//! Shares the service's bonds out among connections, and follows them as they change.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinSet;

use super::adapter::Adapter;
use super::alor::AlorAdapter;
use super::connection::Connection;
use super::outlet::Outlet;
use super::tinvest::TInvestAdapter;
use super::url::{BrokerUrl, Provider};
use crate::error::{ErrorKind, Result};
use crate::feed::broker::Ticker;
use crate::source::adapter::{Source, SourceOptions};
use crate::source::health::{Health, State};
use crate::source::intake::Intake;
use crate::source::reload::Listed;

const DEFAULT_BOARD: &str = "TQOB";
const LOOK_AT_DATES_EVERY: Duration = Duration::from_secs(1);

pub(crate) struct BrokerSource {
    url: BrokerUrl,
    broker: Broker,
    options: Arc<SourceOptions>,
}

enum Broker {
    TInvest(TInvestAdapter),
    Alor(Box<AlorAdapter>),
}

/// One connection's bonds.
struct Share {
    bonds: watch::Sender<Vec<Ticker>>,
    /// A bond that has gone keeps its place, as the server still counts its subscriptions.
    places: usize,
}

impl BrokerSource {
    /// Reads the token, and contacts nothing.
    pub(crate) fn open(url: &BrokerUrl, options: &SourceOptions) -> Result<Self> {
        let broker = match url.provider {
            Provider::TInvest => Broker::TInvest(TInvestAdapter::open(url)?),
            Provider::Alor => Broker::Alor(Box::new(AlorAdapter::open(url, options)?)),
        };
        Ok(Self { url: url.clone(), broker, options: Arc::new(options.clone()) })
    }

    async fn run_with<A: Adapter>(&self, adapter: &A, intake: Intake, health: Health) -> Result<()> {
        let mut listed = intake.reloads.watch();
        listed.mark_changed();
        let outlet =
            Arc::new(Outlet::open(&self.url, A::BOOK_INTERVAL_MS, &self.options, intake, health).await?);
        let (mut shares, mut connections, mut number) = (Vec::new(), JoinSet::new(), 0);
        loop {
            tokio::select! {
                Ok(()) = listed.changed() => {
                    let now = Arc::clone(&listed.borrow_and_update());
                    outlet.with(|market| market.set_lots(now.lots())).await?;
                    for bonds in share_out(tickers(&now), &mut shares, A::BONDS_PER_CONNECTION) {
                        number += 1;
                        let (adapter, endpoint) = (adapter.clone(), self.url.endpoint.clone());
                        let (options, outlet) = (Arc::clone(&self.options), Arc::clone(&outlet));
                        connections.spawn(Connection { number, adapter, endpoint, options, outlet, bonds }.run());
                    }
                    if shares.is_empty() {
                        outlet.health.set(State::Waiting, "there are no bonds to subscribe to");
                    }
                }
                Some(ended) = connections.join_next() => ended.map_err(|bug| ErrorKind::Internal.because(bug))??,
                () = tokio::time::sleep(LOOK_AT_DATES_EVERY) => outlet.look_at_dates().await?,
            }
        }
    }
}

impl Source for BrokerSource {
    fn name(&self) -> String {
        self.url.to_string()
    }

    async fn run(self, intake: Intake, health: Health) -> Result<()> {
        match &self.broker {
            Broker::TInvest(adapter) => self.run_with(adapter, intake, health).await,
            Broker::Alor(adapter) => self.run_with(&**adapter, intake, health).await,
        }
    }
}

fn tickers(listed: &Listed) -> Vec<Ticker> {
    let board = |symbol| listed.boards.get(symbol).map_or(DEFAULT_BOARD, String::as_str).to_owned();
    listed
        .bonds
        .iter()
        .map(|bond| Ticker { symbol: bond.symbol.clone(), board: board(&bond.symbol) })
        .collect()
}

/// A bond stays on its connection, as a move would lose trades. Gives the bonds of each new connection.
fn share_out(
    mut wanted: Vec<Ticker>,
    shares: &mut Vec<Share>,
    limit: usize,
) -> Vec<watch::Receiver<Vec<Ticker>>> {
    let take_own =
        |share: &Share| Vec::from_iter(wanted.extract_if(.., |it| share.bonds.borrow().contains(it)));
    let kept = Vec::from_iter(shares.iter().map(take_own));
    for (mut share, mut bonds) in std::mem::take(shares).into_iter().zip(kept) {
        let added = share.places.min(wanted.len());
        bonds.extend(wanted.drain(..added));
        share.places -= added;
        if !bonds.is_empty() {
            share.bonds.send_replace(bonds);
            shares.push(share);
        }
    }
    let open = |chunk: &[Ticker]| {
        let (bonds, receiver) = watch::channel(chunk.to_vec());
        shares.push(Share { bonds, places: limit - chunk.len() });
        receiver
    };
    wanted.chunks(limit).map(open).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bonds_stay_on_their_connections_and_new_ones_take_unused_places() {
        let mut shares = Vec::new();
        let mut follow = |symbols: &str| {
            let wanted = symbols.chars().map(|it| Ticker { symbol: it.into(), board: DEFAULT_BOARD.into() });
            let opened = share_out(wanted.collect(), &mut shares, 3).len();
            let symbols =
                |share: &Share| String::from_iter(share.bonds.borrow().iter().map(|it| &*it.symbol));
            (opened, Vec::from_iter(shares.iter().map(symbols)).join(" "))
        };
        assert_eq!(follow("BCDE"), (2, "BCD E".into()));
        assert_eq!(follow("ACDEFG"), (1, "CD EAF G".into()));
        assert_eq!(follow("AG"), (0, "A G".into()));
    }
}
