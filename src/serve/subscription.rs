//! What one WebSocket client wants, and what it has been sent.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::api::RECENT_TRADES;
use super::follower::{Follower, Step};
use super::response::json_array;
use crate::live::{BondView, Hub, Versioned, View};

const MAX_SYMBOLS: usize = 1000;
const DEFAULT_INTERVAL: Duration = Duration::from_millis(100);
const MAX_INTERVAL_MS: u64 = 60_000;

/// A round of updates goes out in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Topic {
    Status,
    Curve,
    Liquidity,
    Scores,
    Book,
    Trades,
    /// It comes last, so it tells a client that it has all that those events changed.
    Progress,
    /// The numbered updates, which have no part in the rounds.
    Updates,
}

#[derive(Deserialize)]
#[serde(tag = "op", rename_all = "snake_case", deny_unknown_fields)]
enum Request {
    /// It takes the place of any earlier subscription to the topic.
    Subscribe {
        topic: Topic,
        symbols: Option<BTreeSet<String>>,
        interval_ms: Option<u64>,
        date: Option<NaiveDate>,
        from: Option<u64>,
    },
    Unsubscribe {
        topic: Topic,
    },
}

struct Subscription {
    /// `None` is all of them.
    symbols: Option<BTreeSet<String>>,
    /// `None` until the snapshot has been sent.
    seen: Option<Seen>,
    last_trade: u64,
}

#[derive(Clone, Copy)]
struct Seen {
    version: u64,
    date: Option<NaiveDate>,
    events: u64,
}

struct News {
    topic: Topic,
    is_snapshot: bool,
    /// The views that it stands for besides its own, or the trades that were lost.
    skipped: u64,
    data: String,
}

pub(super) struct Subscriber {
    hub: Arc<Hub>,
    topics: BTreeMap<Topic, Subscription>,
    pub(super) follower: Option<Follower>,
    /// The least time between two rounds of updates.
    pub(super) interval: Duration,
    /// Held while the interval is zero and there is a topic.
    eagerness: Option<Arc<()>>,
    seq: u64,
}

impl Subscriber {
    pub(super) fn new(hub: Arc<Hub>) -> Self {
        Self {
            hub,
            topics: BTreeMap::new(),
            follower: None,
            interval: DEFAULT_INTERVAL,
            eagerness: None,
            seq: 0,
        }
    }

    /// Gives the message that answers the request at once, if one does.
    pub(super) fn ask(&mut self, request: &str) -> Option<String> {
        let request = serde_json::from_str(request).map_err(|error| error.to_string());
        let answer = request.and_then(|request| self.take(request)).transpose();
        self.eagerness = (self.interval.is_zero() && self.has_rounds()).then(|| self.hub.eagerness());
        answer.map(|step| self.step_message(step))
    }

    fn take(&mut self, request: Request) -> Result<Option<Step>, String> {
        match request {
            Request::Subscribe { topic: Topic::Updates, symbols: Some(_), .. } => {
                return Err("`updates` takes no `symbols`, so that its numbers have no gaps".to_owned());
            }
            Request::Subscribe { topic: Topic::Updates, date, from, .. } => {
                let (follower, step) = Follower::new(&self.hub, date, from)?;
                self.follower = Some(follower);
                return Ok(Some(step));
            }
            Request::Subscribe { date, from, .. } if date.is_some() || from.is_some() => {
                return Err("only the topic `updates` takes `from` and `date`".to_owned());
            }
            Request::Subscribe { symbols: Some(symbols), .. } if symbols.len() > MAX_SYMBOLS => {
                return Err(format!(
                    "a subscription names at most {MAX_SYMBOLS} symbols; name none to get all"
                ));
            }
            Request::Subscribe { topic, symbols, interval_ms, .. } => {
                self.interval =
                    interval_ms.map_or(self.interval, |ms| Duration::from_millis(ms.min(MAX_INTERVAL_MS)));
                self.topics.insert(topic, Subscription { symbols, seen: None, last_trade: 0 });
            }
            Request::Unsubscribe { topic: Topic::Updates } => self.follower = None,
            Request::Unsubscribe { topic } => drop(self.topics.remove(&topic)),
        }
        Ok(None)
    }

    /// Whether it has any topic but `updates`.
    pub(super) fn has_rounds(&self) -> bool {
        !self.topics.is_empty()
    }

    /// The next message of `updates`, once the follower has news.
    pub(super) async fn follow(&mut self) -> Option<String> {
        let step = self.follower.as_mut()?.read().await;
        self.follower.take_if(|_| step.is_err());
        Some(self.step_message(step))
    }

    fn step_message(&mut self, step: Result<Step, String>) -> String {
        self.seq += 1;
        match step {
            Ok(Step { kind, date, next, items }) => {
                let (seq, date) = (self.seq, json!(date));
                format!(
                    r#"{{"seq":{seq},"type":"{kind}","topic":"updates","date":{date},"next":{next},"data":[{items}]}}"#
                )
            }
            Err(cause) => json!({"seq": self.seq, "type": "error", "message": cause}).to_string(),
        }
    }

    /// The messages that bring the client up to `view`, which shows this many `events`.
    pub(super) fn catch_up(&mut self, view: &View, events: u64) -> Vec<String> {
        let news = self
            .topics
            .iter_mut()
            .filter_map(|(&topic, subscription)| subscription.news(topic, view, events, &self.hub));
        let (news, time) = (Vec::from_iter(news), self.time_of(view));
        news.into_iter().map(|news| self.message(&time, news)).collect()
    }

    /// The status changes all the time, so it is sent on a beat of its own.
    pub(super) fn status(&mut self) -> Option<String> {
        self.topics.get(&Topic::Status)?;
        let news = News {
            topic: Topic::Status,
            is_snapshot: false,
            skipped: 0,
            data: json!(self.hub.status()).to_string(),
        };
        Some(self.message(&self.time_of(&self.hub.view()), news))
    }

    /// As JSON.
    fn time_of(&self, view: &View) -> String {
        view.time.map_or_else(|| "null".to_owned(), |time| format!(r#""{}""#, self.hub.zone.format(time)))
    }

    fn message(&mut self, time: &str, News { topic, is_snapshot, skipped, data }: News) -> String {
        self.seq += 1;
        let kind = if is_snapshot { "snapshot" } else { "update" };
        let key = if topic == Topic::Trades { "missed" } else { "conflated" };
        let (seq, topic) = (self.seq, json!(topic));
        let head =
            format!(r#"{{"seq":{seq},"type":"{kind}","topic":{topic},"time":{time},"{key}":{skipped}"#);
        [&head, r#","data":"#, &data, "}"].concat()
    }
}

fn single<T: Serialize + PartialEq>(value: Option<&Versioned<T>>, after: Option<u64>) -> Option<String> {
    match value {
        Some(value) => (Some(value.version) > after).then(|| value.json().to_owned()),
        None => after.is_none().then(|| "null".to_owned()),
    }
}

impl Subscription {
    fn news(&mut self, topic: Topic, view: &View, events: u64, hub: &Hub) -> Option<News> {
        let seen = self.seen.replace(Seen { version: view.version, date: view.date, events });
        // A new day has other bonds, so it starts with snapshots.
        let after = seen.filter(|seen| seen.date == view.date).map(|seen| seen.version);
        let data = match topic {
            Topic::Status => seen.is_none().then(|| json!(hub.status()).to_string()),
            Topic::Curve => single(view.curve.as_deref(), after),
            Topic::Scores => single(view.scores.as_deref(), after),
            Topic::Liquidity => self.bonds(view, after, |bond| &bond.liquidity),
            Topic::Book => self.bonds(view, after, |bond| &bond.book),
            Topic::Progress => {
                let is_news = after.is_none() || seen.is_some_and(|seen| seen.events < events);
                is_news.then(|| format!(r#"{{"events":{events}}}"#))
            }
            Topic::Updates => None,
            Topic::Trades => return self.trades(hub, seen.is_none()),
        };
        let skipped = after.map_or(0, |after| view.version.saturating_sub(after + 1));
        Some(News { topic, is_snapshot: after.is_none(), skipped, data: data? })
    }

    fn wants(&self, symbol: &str) -> bool {
        self.symbols.as_ref().is_none_or(|symbols| symbols.contains(symbol))
    }

    fn bonds<T: Serialize + PartialEq>(
        &self,
        view: &View,
        after: Option<u64>,
        part: impl Fn(&BondView) -> &Arc<Versioned<T>>,
    ) -> Option<String> {
        let bonds = view.bonds.iter().flatten();
        let changed = bonds.filter(|bond| Some(part(bond).version) > after && self.wants(bond.symbol()));
        let items = Vec::from_iter(changed.map(|bond| part(bond).json()));
        (after.is_none() || !items.is_empty()).then(|| json_array(items))
    }

    fn trades(&mut self, hub: &Hub, is_snapshot: bool) -> Option<News> {
        let mut trades = hub.trades_after(self.last_trade);
        let missed =
            trades.first().filter(|_| !is_snapshot).map_or(0, |first| first.version - self.last_trade - 1);
        self.last_trade = trades.last().map_or(self.last_trade, |last| last.version);
        trades.retain(|trade| self.wants(&trade.value.symbol));
        let first = if is_snapshot { trades.len().saturating_sub(RECENT_TRADES) } else { 0 };
        let is_news = is_snapshot || missed > 0 || !trades.is_empty();
        let data = is_news.then(|| json_array(trades[first..].iter().map(|trade| trade.json())))?;
        Some(News { topic: Topic::Trades, is_snapshot, skipped: missed, data })
    }
}
