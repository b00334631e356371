//! T-Invest's `MarketDataStream` as JSON. An absent field is zero, false or empty.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use serde::Deserialize;
use serde_json::value::RawValue;
use serde_json::{Value, json};

use super::counted::Trade;
use super::json::{self, Raw, cell};
use super::market::{Age, LOW_TURNOVER, Market, Topic};
use super::protocol::{Protocol, Trouble};
use super::subscriptions::{Stage, Subscription, Subscriptions};
use crate::event::{Instrument, Price, Qty, Timestamp};

const DEPTH: u32 = 50;
const CONTINUOUS: &str = "SECURITY_TRADING_STATUS_NORMAL_TRADING";
/// Asking again would not mend these.
const REFUSALS: [&str; 5] = [
    "INSTRUMENT_NOT_FOUND",
    "DEPTH_IS_INVALID",
    "LIMIT_IS_EXCEEDED",
    "SOURCE_IS_INVALID",
    "SUBSCRIPTION_ACTION_IS_INVALID",
];
/// gRPC's code for a bad token.
const UNAUTHENTICATED: u64 = 16;

pub(crate) struct TInvest {
    subscriptions: Subscriptions,
    /// Until it has been asked for.
    ping_every: Option<Duration>,
    /// For each topic, the subscriptions that have no reply yet, in the order of asking.
    unanswered: [VecDeque<usize>; 3],
    /// A subscription of the bond that has each uid or FIGI.
    by_id: HashMap<String, usize>,
    /// The bonds that have yet to send their first book.
    without_book: Vec<Instrument>,
    first_ping: Option<Timestamp>,
    /// The feed's time at the first book or trade.
    heard_from: Option<Timestamp>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Message<'a> {
    #[serde(borrow)]
    orderbook: Raw<'a>,
    trade: Raw<'a>,
    trading_status: Raw<'a>,
    ping: Option<Ping>,
    subscribe_info_response: Option<Reply>,
    subscribe_order_book_response: Option<Reply>,
    subscribe_trades_response: Option<Reply>,
    code: Option<u64>,
    message: Option<String>,
}

#[derive(Deserialize)]
struct Ping {
    time: Option<String>,
}

#[derive(Deserialize)]
struct Reply {
    #[serde(alias = "infoSubscriptions", alias = "orderBookSubscriptions", alias = "tradeSubscriptions")]
    items: Option<Vec<Head>>,
}

/// Whose a message or an item of a reply is, and its fields that are text.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Head {
    instrument_uid: Option<String>,
    figi: Option<String>,
    ticker: Option<String>,
    class_code: Option<String>,
    subscription_status: Option<String>,
    trading_status: Option<String>,
    order_book_type: Option<String>,
    trade_source: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Book<'a> {
    is_consistent: Option<bool>,
    time: Option<String>,
    #[serde(borrow)]
    bids: Option<Vec<Priced<'a>>>,
    asks: Option<Vec<Priced<'a>>>,
}

/// A level, or with its time a trade.
#[derive(Deserialize)]
struct Priced<'a> {
    #[serde(borrow)]
    price: Option<Quotation<'a>>,
    quantity: Raw<'a>,
    time: Option<String>,
}

#[derive(Clone, Copy, Default, Deserialize)]
struct Quotation<'a> {
    #[serde(borrow)]
    units: Raw<'a>,
    nano: Raw<'a>,
}

impl TInvest {
    /// Books and trades count towards a limit of 300 subscriptions.
    pub(crate) const BONDS_PER_CONNECTION: usize = 150;
    pub(crate) const BOOK_INTERVAL_MS: u32 = 100;

    pub(crate) fn new(ping_every: Duration) -> Self {
        Self {
            subscriptions: Subscriptions::default(),
            ping_every: Some(ping_every),
            unanswered: Default::default(),
            by_id: HashMap::new(),
            without_book: Vec::new(),
            first_ping: None,
            heard_from: None,
        }
    }

    fn request(&mut self, topic: Topic, due: Vec<usize>, market: &mut Market) -> Value {
        let mut instruments = Vec::new();
        for &index in &due {
            let subscription = &mut self.subscriptions.all[index];
            subscription.stage = Stage::Asked;
            let mut instrument = json!({ "instrumentId": instrument_id(subscription) });
            match topic {
                Topic::Status => {}
                Topic::Book => {
                    instrument["depth"] = DEPTH.into();
                    instrument["orderBookType"] = "ORDERBOOK_TYPE_EXCHANGE".into();
                    self.without_book.push(subscription.bond);
                }
                Topic::Trades => market.expect_repeats(subscription.bond),
            }
            instruments.push(instrument);
        }
        self.unanswered[topic as usize].extend(due);
        let mut body =
            json!({ "subscriptionAction": "SUBSCRIPTION_ACTION_SUBSCRIBE", "instruments": instruments });
        match topic {
            Topic::Status => json!({ "subscribeInfoRequest": body }),
            Topic::Book => json!({ "subscribeOrderBookRequest": body }),
            Topic::Trades => {
                body["tradeSource"] = "TRADE_SOURCE_EXCHANGE".into();
                json!({ "subscribeTradesRequest": body })
            }
        }
    }

    /// Items that name no bond answer what is left, by position.
    fn take_reply(&mut self, topic: Topic, reply: Reply, now: Duration, market: &mut Market) {
        let mut unnamed = Vec::new();
        for item in reply.items.unwrap_or_default() {
            let bond = self.named_by(&item).map(|named| named.bond);
            let unanswered = &mut self.unanswered[topic as usize];
            let at = unanswered.iter().position(|&index| Some(self.subscriptions.all[index].bond) == bond);
            match at.and_then(|at| unanswered.remove(at)) {
                Some(index) => self.take_item(index, &item, now, market),
                None if bond.is_none() => unnamed.push(item),
                None => {}
            }
        }
        for item in unnamed {
            let Some(index) = self.unanswered[topic as usize].pop_front() else { break };
            self.take_item(index, &item, now, market);
        }
    }

    fn take_item(&mut self, index: usize, item: &Head, now: Duration, market: &mut Market) {
        self.by_id.extend(item.ids().map(|id| (id.to_owned(), index)));
        let subscription = &mut self.subscriptions.all[index];
        let status = item.subscription_status.as_deref().unwrap_or("UNSPECIFIED");
        match status.trim_start_matches("SUBSCRIPTION_STATUS_") {
            _ if subscription.stage == Stage::Dropped => {}
            "SUCCESS" => {
                subscription.accept();
                if subscription.topic == Topic::Trades && subscription.is_late && market.now().is_some() {
                    let subject =
                        format!("the trades of {} were subscribed to late", subscription.ticker.symbol);
                    market.say(subject, LOW_TURNOVER);
                }
            }
            cause if REFUSALS.contains(&cause) => subscription.refuse(cause, market),
            cause => subscription.retry(&json::cause(cause), now, market),
        }
    }

    /// A subscription of the bond that `head` names, and one that is kept if there is any.
    fn named_by(&self, head: &Head) -> Option<&Subscription> {
        let all = &self.subscriptions.all;
        let by_id = head.ids().find_map(|id| self.by_id.get(id)).map(|&index| &all[index]);
        let is_named = |it: &&Subscription| {
            let is_on_board =
                head.class_code.as_ref().is_none_or(|it_is| it_is.is_empty() || *it_is == it.ticker.board);
            head.ticker.as_ref() == Some(&it.ticker.symbol) && is_on_board
                || by_id.is_some_and(|known| known.ticker == it.ticker)
                // A refusal may give back the id that it was asked for.
                || head.subscription_status.is_some() && head.ids().any(|id| id == instrument_id(it))
        };
        by_id.filter(|it| it.stage != Stage::Dropped).or_else(|| all.iter().rfind(is_named))
    }

    fn take_data(&mut self, topic: Topic, data: &RawValue, market: &mut Market) {
        let head: Head = match json::object(data.get()) {
            Ok(head) => head,
            Err(cause) => return market.malformed(None, &cause),
        };
        let named = self.named_by(&head).filter(|it| it.stage != Stage::Dropped && !head.is_of_dealer());
        let Some(bond) = named.map(|it| it.bond) else { return market.count("passed_over") };
        match topic {
            Topic::Status => market.status(bond, head.trading_status.as_deref() == Some(CONTINUOUS)),
            Topic::Book => {
                if let Err(cause) = self.take_book(bond, data, market) {
                    market.malformed(Some(bond), &format!("a book: {cause}"));
                }
            }
            Topic::Trades => {
                if let Err(cause) = self.take_trade(bond, data, market) {
                    market.malformed(None, &format!("a trade of {}: {cause}", market.symbol(bond)));
                }
            }
        }
    }

    fn take_book(&mut self, bond: Instrument, data: &RawValue, market: &mut Market) -> Result<(), String> {
        let book: Book = json::object(data.get())?;
        if book.is_consistent != Some(true) {
            market.inconsistent_book(bond);
            return Ok(());
        }
        let side = |levels: Option<Vec<Priced>>| {
            levels.iter().flatten().filter_map(|level| level.read().transpose()).collect::<Result<_, _>>()
        };
        let (time, sides) = (json::time(book.time.as_deref())?, [side(book.bids)?, side(book.asks)?]);
        let age = match self.without_book.extract_if(.., |waiting| *waiting == bond).count() {
            0 => Age::Live,
            _ if market.is_halted(bond) => Age::Existing,
            _ => Age::Initial,
        };
        if market.book(bond, time, &sides, age)? {
            self.note_start(market);
        }
        Ok(())
    }

    fn take_trade(&mut self, bond: Instrument, data: &RawValue, market: &mut Market) -> Result<(), String> {
        let trade: Priced = json::object(data.get())?;
        let (price, lots) = trade.read()?.ok_or("quantity is not above zero")?;
        let trade = Trade { time: json::time(trade.time.as_deref())?, id: None, price, lots };
        let is_new = !market.counted(bond).has(&trade, market.date_of(trade.time));
        let is_live = self.heard_from.is_some_and(|from| from <= trade.time);
        market.trade(bond, &trade, if is_live { Age::Live } else { Age::Initial });
        if is_new {
            self.note_start(market);
        }
        Ok(())
    }

    /// A connection misses the trades before it, unless a ping shows that it is older than the day.
    fn note_start(&mut self, market: &mut Market) {
        let Some(now) = market.now() else { return };
        // A first time that is wrongly far ahead has been undone by now.
        let is_first = self.heard_from.is_none();
        self.heard_from = Some(self.heard_from.map_or(now, |from| from.min(now)));
        if is_first && self.first_ping.is_none_or(|ping| market.date_of(ping) >= market.date_of(now)) {
            let began = market.clock(self.first_ping.map_or(now, |ping| ping.min(now)));
            let subject = format!("a connection began by {began}, and brings no earlier trades");
            market.say(subject, LOW_TURNOVER);
        }
    }
}

impl Protocol for TInvest {
    fn subscriptions(&mut self) -> &mut Subscriptions {
        &mut self.subscriptions
    }

    fn read(&mut self, message: &str, now: Duration, market: &mut Market) -> Option<Trouble> {
        market.begin_message();
        let message: Message =
            json::object(message).inspect_err(|cause| market.malformed(None, cause)).ok()?;
        let replies = [
            message.subscribe_info_response,
            message.subscribe_order_book_response,
            message.subscribe_trades_response,
        ];
        let data = [message.trading_status, message.orderbook, message.trade];
        for ((topic, reply), data) in Topic::ALL.into_iter().zip(replies).zip(data) {
            reply.into_iter().for_each(|reply| self.take_reply(topic, reply, now, market));
            data.into_iter().for_each(|data| self.take_data(topic, data, market));
        }
        self.first_ping = self.first_ping.or_else(|| json::time(message.ping?.time.as_deref()).ok());
        let code = message.code.filter(|&code| code != 0)?;
        let cause = format!("error {code}: {}", json::cause(&message.message.unwrap_or_default()));
        Some(match code {
            UNAUTHENTICATED => Trouble::RefusedToken(cause),
            _ => Trouble::Failed(format!("the stream failed with {cause}")),
        })
    }

    fn step(&mut self, now: Duration, market: &mut Market) -> Vec<Value> {
        let mut requests = Vec::new();
        for topic in Topic::ALL {
            let is_of_topic = |&index: &usize| self.subscriptions.all[index].topic == topic;
            let due = Vec::from_iter(self.subscriptions.due(now, market).filter(is_of_topic));
            if !due.is_empty() {
                requests.push(self.request(topic, due, market));
            }
        }
        let pings = self.ping_every.take().map(|every| every.as_millis() as u64);
        requests.extend(pings.map(|ms| json!({ "pingSettings": { "pingDelayMs": ms } })));
        requests
    }

    fn end(&mut self, market: &mut Market) {
        self.subscriptions.interrupt(market);
        let had_trades =
            self.subscriptions.kept().any(|it| it.topic == Topic::Trades && it.stage == Stage::Active);
        if let Some(now) = market.now().filter(|_| had_trades || self.heard_from.is_some()) {
            let subject = format!(
                "a connection broke after {}, and the trades of the break are lost",
                market.clock(now)
            );
            market.say(subject, LOW_TURNOVER);
        }
    }
}

fn instrument_id(Subscription { ticker, .. }: &Subscription) -> String {
    format!("{}_{}", ticker.symbol, ticker.board)
}

impl Head {
    fn ids(&self) -> impl Iterator<Item = &str> {
        [&self.instrument_uid, &self.figi]
            .into_iter()
            .flatten()
            .map(String::as_str)
            .filter(|id| !id.is_empty())
    }

    fn is_of_dealer(&self) -> bool {
        [&self.order_book_type, &self.trade_source]
            .into_iter()
            .flatten()
            .any(|kind| kind.ends_with("_DEALER"))
    }
}

impl Priced<'_> {
    /// `None` if it has no size.
    fn read(&self) -> Result<Option<(Price, Qty)>, String> {
        let lots = cell("quantity", self.quantity).optional(|cell| cell.qty_or_zero())?;
        let Some(lots) = lots.filter(|lots| lots.0 > 0) else { return Ok(None) };
        let Quotation { units, nano } = self.price.unwrap_or_default();
        let whole = |name, value| {
            cell(name, value).optional(|cell| cell.whole()).map(|it| i128::from(it.unwrap_or(0)))
        };
        let (units, nano, scale) =
            (whole("units", units)?, whole("nano", nano)?, i128::from(Price::UNITS_PER_PCT));
        match i64::try_from(units * scale + nano) {
            Ok(price @ 1..) if nano < scale => Ok(Some((Price(price), lots))),
            _ => Err(format!("a price of {units} units and {nano} billionths is out of range")),
        }
    }
}
