//! ALOR's WebSocket, in its Simple format. A message's `guid` alone tells whose it is.

use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};

use super::counted::{Key, Trade};
use super::json::{self, Raw, cell};
use super::market::{Age, LOW_TURNOVER, Market, Topic};
use super::protocol::{Protocol, Trouble};
use super::subscriptions::{Stage, Subscriptions};
use crate::event::{Instrument, Timestamp};

const BOOK_DEPTH: u32 = 50;
/// How many earlier trades are asked for. The server drops a client with 5,000 messages unread.
const HISTORY_DEPTH: usize = 1000;
const CONTINUOUS: u64 = 17;
/// How long the next bond waits for the replies about the last.
const REPLY_WAIT: Duration = Duration::from_millis(200);
/// Nothing marks the end of the earlier trades but a pause.
const HISTORY_PAUSE: Duration = Duration::from_secs(1);
/// So many new access tokens are tried on one connection.
const MAX_RENEWALS: u32 = 3;

pub(crate) struct Alor {
    subscriptions: Subscriptions,
    /// The number in the last guid.
    serial: u64,
    by_guid: HashMap<String, usize>,
    /// The last bond's requests, and until when the next bond waits for them.
    asked: Vec<usize>,
    waits_until: Duration,
    /// By subscription.
    histories: BTreeMap<usize, History>,
    /// A book or a live trade has shown which day it is.
    knows_date: bool,
}

/// The earlier trades of a new subscription. They come in any order, so they are gathered first.
#[derive(Default)]
struct History {
    trades: Vec<Trade>,
    ends_at: Duration,
    /// The bond's last trade before the subscription.
    last_known: Option<Key>,
    has_trades: bool,
    /// It has reached a known trade, or an earlier day.
    is_whole: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Message<'a> {
    guid: Option<String>,
    #[serde(borrow)]
    data: Raw<'a>,
    request_guid: Option<String>,
    http_code: Option<u16>,
    message: Option<String>,
}

#[derive(Deserialize)]
struct Book<'a> {
    #[serde(borrow)]
    bids: Vec<Level<'a>>,
    asks: Vec<Level<'a>>,
    ms_timestamp: Raw<'a>,
    existing: Option<bool>,
}

#[derive(Deserialize)]
struct Level<'a> {
    #[serde(borrow)]
    price: Raw<'a>,
    volume: Raw<'a>,
}

#[derive(Deserialize)]
struct Deal<'a> {
    #[serde(borrow)]
    id: Raw<'a>,
    price: Raw<'a>,
    qty: Raw<'a>,
    time: Option<String>,
    timestamp: Raw<'a>,
    existing: Option<bool>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Security<'a> {
    #[serde(borrow)]
    trading_status: Raw<'a>,
}

impl Alor {
    pub(crate) const BOOK_INTERVAL_MS: u32 = 25;

    /// Its guids are numbered from after `serial`.
    pub(crate) fn new(serial: u64) -> Self {
        Self {
            subscriptions: Subscriptions::default(),
            serial,
            by_guid: HashMap::new(),
            asked: Vec::new(),
            waits_until: Duration::ZERO,
            histories: BTreeMap::new(),
            knows_date: false,
        }
    }

    fn request(&mut self, index: usize, market: &Market) -> Value {
        let subscription = &mut self.subscriptions.all[index];
        subscription.stage = Stage::Asked;
        let (letter, mut request) = match subscription.topic {
            Topic::Status => ('s', json!({ "opcode": "InstrumentsGetAndSubscribeV2" })),
            Topic::Book => (
                'b',
                json!({ "opcode": "OrderBookGetAndSubscribe", "depth": BOOK_DEPTH, "frequency": Self::BOOK_INTERVAL_MS }),
            ),
            Topic::Trades => {
                let last_known = market.counted(subscription.bond).last();
                self.histories.entry(index).or_insert(History { last_known, ..History::default() });
                (
                    't',
                    json!({ "opcode": "AllTradesGetAndSubscribe", "depth": HISTORY_DEPTH, "includeVirtualTrades": false }),
                )
            }
        };
        self.serial += 1;
        let (guid, ticker) = (format!("{letter}{}", self.serial), &subscription.ticker);
        let fields = [
            ("exchange", "MOEX"),
            ("code", &ticker.symbol),
            ("instrumentGroup", &ticker.board),
            ("format", "Simple"),
            ("guid", &guid),
        ];
        fields.into_iter().for_each(|(name, value)| request[name] = value.into());
        self.by_guid.insert(guid, index);
        request
    }

    fn subscription(&self, guid: Option<&str>) -> Option<usize> {
        self.by_guid
            .get(guid?)
            .copied()
            .filter(|&index| self.subscriptions.all[index].stage != Stage::Dropped)
    }

    fn take_reply(
        &mut self,
        reply: &Message,
        code: u16,
        now: Duration,
        market: &mut Market,
    ) -> Option<Trouble> {
        let guid = reply.request_guid.as_deref().unwrap_or_default();
        let cause =
            json::cause(format!("{code} {}", reply.message.as_deref().unwrap_or_default()).trim_end());
        let refused_token = || Trouble::RefusedToken(cause.clone());
        let Some(index) = self.subscription(Some(guid)) else {
            market.count("passed_over");
            return (code == 401 && !self.by_guid.contains_key(guid)).then(refused_token);
        };
        if (200..300).contains(&code) {
            self.accept(index, now);
            return None;
        }
        self.by_guid.remove(guid);
        let subscription = &mut self.subscriptions.all[index];
        match code {
            401 if subscription.failures >= MAX_RENEWALS => return Some(refused_token()),
            401 | 408 | 429 | 500.. => subscription.retry(&cause, now, market),
            _ => subscription.refuse(&cause, market),
        }
        let (401, Stage::Due(again)) = (code, subscription.stage) else { return None };
        // The other bonds wait too, or each would fetch a token of its own.
        self.asked.clear();
        self.waits_until = again;
        Some(Trouble::StaleToken)
    }

    /// Data may come before its acknowledgement, and is as good as one.
    fn accept(&mut self, index: usize, now: Duration) {
        let subscription = &mut self.subscriptions.all[index];
        if let Some(history) = self.histories.get_mut(&index).filter(|_| subscription.stage == Stage::Asked) {
            history.ends_at = now + HISTORY_PAUSE;
        }
        subscription.accept();
    }

    fn take_data(&mut self, index: usize, data: &str, now: Duration, market: &mut Market) {
        self.accept(index, now);
        let (bond, topic) = (self.subscriptions.all[index].bond, self.subscriptions.all[index].topic);
        let outcome = match topic {
            Topic::Status => take_status(bond, data, market),
            Topic::Book => self.take_book(bond, data, market),
            Topic::Trades => self.take_trade(index, data, now, market),
        };
        match (outcome, topic) {
            (Ok(()), _) => {}
            (Err(cause), Topic::Book) => market.malformed(Some(bond), &format!("a book: {cause}")),
            (Err(cause), _) => {
                let what = if topic == Topic::Trades { "trade" } else { "status" };
                market.malformed(None, &format!("a {what} of {}: {cause}", market.symbol(bond)));
            }
        }
    }

    fn take_book(&mut self, bond: Instrument, data: &str, market: &mut Market) -> Result<(), String> {
        let book: Book = json::object(data)?;
        let level = |level: &Level| -> Result<_, String> {
            let lots = cell("volume", level.volume).qty_or_zero()?;
            (lots.0 > 0).then(|| Ok((cell("price", level.price).price()?, lots))).transpose()
        };
        let side =
            |levels: &[Level]| levels.iter().filter_map(|it| level(it).transpose()).collect::<Result<_, _>>();
        let (time, sides) = (
            json::time_of_ms(cell("ms_timestamp", book.ms_timestamp))?,
            [side(&book.bids)?, side(&book.asks)?],
        );
        let age = if book.existing == Some(true) { Age::Existing } else { Age::Live };
        self.knows_date |= market.book(bond, time, &sides, age)?;
        Ok(())
    }

    fn take_trade(
        &mut self,
        index: usize,
        data: &str,
        now: Duration,
        market: &mut Market,
    ) -> Result<(), String> {
        let deal: Deal = json::object(data)?;
        let time = match &deal.time {
            Some(text) => json::time(Some(text))?,
            None => json::time_of_ms(cell("timestamp", deal.timestamp))?,
        };
        let id = cell("id", deal.id);
        let id = Some(id.id()?).filter(|&id| id > 0).ok_or_else(|| id.problem("is not above zero"))?;
        let (price, lots) = (cell("price", deal.price).price()?, cell("qty", deal.qty).qty()?);
        let trade = Trade { time, id: Some(id), price, lots };
        if deal.existing != Some(true) {
            self.count_history(index, Some(time), market);
            market.trade(self.subscriptions.all[index].bond, &trade, Age::Live);
            self.knows_date = true;
            return Ok(());
        }
        // Those that straggle in after the pause are counted, and not judged again.
        let history = self.histories.entry(index).or_insert(History { is_whole: true, ..History::default() });
        history.trades.push(trade);
        history.ends_at = now + HISTORY_PAUSE;
        if history.trades.len() > 5 * HISTORY_DEPTH {
            self.count_history(index, None, market);
        }
        self.waits_until = self.waits_until.max(now + REPLY_WAIT);
        Ok(())
    }

    /// Counts today's among the trades that have been gathered, before one that is `live`.
    fn count_history(&mut self, index: usize, live: Option<Timestamp>, market: &mut Market) {
        if self.histories.get(&index).is_none_or(|history| history.trades.is_empty()) {
            return;
        }
        let gathered = self.histories.values().flat_map(|history| &history.trades).map(|trade| trade.time);
        let present = if self.knows_date { market.now() } else { gathered.chain(live).max() };
        let (bond, today) = (self.subscriptions.all[index].bond, present.map(|time| market.date_of(time)));
        let Some(history) = self.histories.get_mut(&index) else { return };
        let mut trades = std::mem::take(&mut history.trades);
        trades.retain(|trade| {
            let date = market.date_of(trade.time);
            let is_earlier = Some(date) < today;
            let was_known =
                trade.id.map(|id| (date, id)) <= history.last_known && market.counted(bond).has(trade, date);
            history.is_whole |= is_earlier || was_known || market.is_leftover(trade.time);
            !is_earlier
        });
        history.has_trades = true;
        trades.sort_by_key(|trade| (trade.time, trade.id));
        trades.iter().for_each(|trade| market.trade(bond, trade, Age::Existing));
    }

    fn end_histories(&mut self, now: Duration, market: &mut Market) {
        let has_ended = |(&index, history): (&usize, &History)| {
            (self.subscriptions.all[index].stage == Stage::Active && history.ends_at <= now).then_some(index)
        };
        for index in Vec::from_iter(self.histories.iter().filter_map(has_ended)) {
            self.count_history(index, None, market);
            let Some(history) = self.histories.remove(&index) else { continue };
            let today = market.now().map(|now| market.date_of(now));
            let had_traded = history.last_known.is_some_and(|(date, _)| Some(date) == today);
            if !history.is_whole && (history.has_trades || had_traded) {
                let symbol = &self.subscriptions.all[index].ticker.symbol;
                market
                    .say(format!("the repeated trades of {symbol} reach back to no known one"), LOW_TURNOVER);
            }
        }
    }
}

impl Protocol for Alor {
    fn subscriptions(&mut self) -> &mut Subscriptions {
        &mut self.subscriptions
    }

    fn read(&mut self, message: &str, now: Duration, market: &mut Market) -> Option<Trouble> {
        market.begin_message();
        let message: Message =
            json::object(message).inspect_err(|cause| market.malformed(None, cause)).ok()?;
        if let Some(code) = message.http_code {
            return self.take_reply(&message, code, now, market);
        }
        match self.subscription(message.guid.as_deref()).zip(message.data) {
            Some((index, data)) => self.take_data(index, data.get(), now, market),
            None => market.count("passed_over"),
        }
        None
    }

    /// Asks for one bond at a time, so that little is ever unread.
    fn step(&mut self, now: Duration, market: &mut Market) -> Vec<Value> {
        self.end_histories(now, market);
        let all = &self.subscriptions.all;
        let is_answered =
            !self.asked.is_empty() && self.asked.iter().all(|&index| all[index].stage != Stage::Asked);
        if !is_answered && now < self.waits_until {
            return Vec::new();
        }
        let mut due = self.subscriptions.due(now, market).peekable();
        let bond = due.peek().map(|&index| all[index].bond);
        let due = Vec::from_iter(due.take_while(|&index| Some(all[index].bond) == bond));
        if !due.is_empty() {
            (self.asked, self.waits_until) = (due.clone(), now + REPLY_WAIT);
        }
        due.into_iter().map(|index| self.request(index, market)).collect()
    }

    fn end(&mut self, market: &mut Market) {
        self.end_histories(Duration::MAX, market);
        self.subscriptions.interrupt(market);
    }
}

/// Later messages hold only the fields that have changed.
fn take_status(bond: Instrument, data: &str, market: &mut Market) -> Result<(), String> {
    let security: Security = json::object(data)?;
    if let Some(status) = cell("tradingStatus", security.trading_status).optional(|cell| cell.whole())? {
        market.status(bond, status == CONTINUOUS);
    }
    Ok(())
}
