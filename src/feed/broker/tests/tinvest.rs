use std::time::Duration;

use serde_json::{Value, json};

use super::{DATE, Rig, at};
use crate::feed::broker::{TInvest, Trouble};

fn unanswered() -> Rig<TInvest> {
    Rig::new(|| TInvest::new(Duration::from_secs(15)))
}

fn rig() -> Rig<TInvest> {
    let mut rig = unanswered();
    subscribe(&mut rig);
    rig
}

/// As in older frames, the items name no ticker.
fn subscribe(rig: &mut Rig<TInvest>) {
    rig.wait_ms(0);
    let items = json!([item("a", "SUCCESS"), item("b", "SUCCESS")]);
    rig.read(json!({"subscribeInfoResponse": {"infoSubscriptions": items}}));
    rig.read(json!({"subscribeOrderBookResponse": {"orderBookSubscriptions": items}}));
    rig.read(json!({"subscribeTradesResponse": {"tradeSubscriptions": items}}));
}

fn item(uid: &str, status: &str) -> Value {
    json!({"instrumentUid": uid, "subscriptionStatus": format!("SUBSCRIPTION_STATUS_{status}")})
}

fn book(uid: &str, clock: &str, bids: &[(u32, u32)], asks: &[(u32, u32)]) -> Value {
    let level =
        |&(units, lots): &(u32, u32)| json!({"price": {"units": units.to_string()}, "quantity": lots});
    let [bids, asks] = [bids, asks].map(|side| Vec::from_iter(side.iter().map(level)));
    json!({"orderbook": {"instrumentUid": uid, "isConsistent": true, "time": at(clock), "bids": bids, "asks": asks}})
}

fn trade(uid: &str, clock: &str, lots: u32) -> Value {
    let price = json!({"units": 90, "nano": 5_000_001});
    json!({"trade": {"instrumentUid": uid, "time": at(clock), "price": price, "quantity": lots.to_string()}})
}

fn status(uid: &str, name: &str) -> Value {
    let name = format!("SECURITY_TRADING_STATUS_{name}");
    json!({"tradingStatus": {"instrumentUid": uid, "tradingStatus": name, "time": "2026-03-02T07:00:00Z"}})
}

#[test]
fn only_a_books_changes_become_events_in_bonds_and_at_the_latest_time() {
    let mut rig = rig();
    rig.read(book("b", "10:00:01", &[(90, 3), (89, 1)], &[(91, 2)]));
    assert_eq!(rig.rows().len(), 4);
    rig.read(json!({"ping": {"time": at("10:00:09")}}));
    rig.read(trade("b", "10:00:03", 2));
    rig.read(book("b", "10:00:02", &[(90, 1), (89, 1)], &[]));
    let expected =
        ["10:00:03 B trade 200 at 90.005000001", "10:00:03 B Sell 0 at 91 +", "10:00:03 B Buy 100 at 90"];
    assert_eq!(rig.rows(), expected);
    assert_eq!((rig.warned("at most every 100 ms"), rig.warned("began by 10:00:01")), (1, 1));
}

#[test]
fn one_time_far_ahead_does_not_carry_the_others_with_it() {
    let mut rig = rig();
    for clock in ["10:00:01", "2027-03-03T15:00:00", "10:00:02", "10:00:00"] {
        rig.read(trade("a", clock, 1));
    }
    let clocks = Vec::from_iter(rig.rows().into_iter().map(|row| row[..8].to_owned()));
    assert_eq!(clocks, ["10:00:01", "15:00:00", "10:00:02", "10:00:02"]);
    rig.reconnect();
    subscribe(&mut rig);
    rig.read(trade("a", "10:00:03", 4));
    assert_eq!(rig.rows(), ["10:00:03 A trade 4 at 90.005000001"]);
}

#[test]
fn twins_are_two_trades_and_a_break_or_a_restart_drops_only_what_is_no_later_than_the_last() {
    for restarts in [false, true] {
        let mut rig = rig();
        rig.read(book("b", "10:00:09", &[], &[]));
        (0..2).for_each(|_| drop(rig.read(trade("a", "10:00:05", 1))));
        assert_eq!(rig.rows()[1..], ["10:00:09 A trade 1 at 90.005000001"; 2]);
        let ids = Vec::from_iter(rig.journal.iter().filter_map(|(_, event)| event.action.traded()?.id));
        assert_ne!(ids[0], ids[1], "the engine takes one id for two sides of a trade");
        if restarts {
            rig = rig.restart(true)
        } else {
            rig.reconnect()
        }
        subscribe(&mut rig);
        for (uid, clock) in
            [("a", "10:00:04"), ("a", "10:00:05"), ("a", "10:00:05.000001"), ("b", "10:00:04")]
        {
            rig.read(trade(uid, clock, 7));
        }
        let expected =
            ["10:00:09 B Gap", "10:00:09 A trade 7 at 90.005000001", "10:00:09 B trade 700 at 90.005000001"];
        assert_eq!(rig.rows(), expected);
        assert!(rig.warned("turnover may be low") > 0);
    }
}

#[test]
fn a_book_is_suspect_until_its_next_message_however_long_that_takes() {
    let mut rig = rig();
    rig.read(book("a", "10:00:00", &[(90, 3)], &[]));
    rig.rows();
    rig.reconnect();
    subscribe(&mut rig);
    rig.read(trade("a", "10:20:00", 1));
    rig.read(book("a", "10:20:01", &[(90, 3)], &[]));
    let expected = [
        "10:00:00 A Gap",
        "10:20:00 A Gap",
        "10:20:00 A trade 1 at 90.005000001",
        "10:20:01 A Clear +",
        "10:20:01 A Buy 3 at 90",
    ];
    assert_eq!(rig.rows(), expected);
}

#[test]
fn nothing_is_added_to_a_day_that_has_closed() {
    let mut rig = rig();
    rig.read(book("a", "18:00:00", &[(90, 3)], &[]));
    rig.rows();
    rig.market.set_dates(DATE.parse().unwrap(), DATE.parse().ok());
    rig.read(status("b", "NOT_AVAILABLE_FOR_TRADING"));
    rig.reconnect();
    assert!(rig.rows().is_empty());
    subscribe(&mut rig);
    rig.read(json!({"ping": {"time": at("23:58:00")}}));
    rig.read(book("a", "2026-03-04T07:00:00", &[], &[]));
    assert_eq!(rig.rows(), ["07:00:00 A Clear", "07:00:00 B withheld"]);
    assert_eq!(rig.warned("turnover may be low"), 1, "only the first day began late");
}

#[test]
fn a_status_takes_the_next_time_and_an_auctions_crossed_book_never_counts() {
    let mut rig = rig();
    rig.read(status("a", "OPENING_AUCTION_PERIOD"));
    assert!(rig.rows().is_empty());
    rig.read(book("a", "09:55:00", &[(91, 1)], &[(90, 1)]));
    assert_eq!(rig.rows()[..2], ["09:55:00 A withheld", "09:55:00 A Clear +"]);
    rig.read(status("a", "NORMAL_TRADING"));
    assert!(rig.rows().is_empty());
    rig.read(book("a", "10:00:00", &[], &[(90, 1)]));
    rig.read(status("a", "DEALER_NORMAL_TRADING"));
    rig.read(book("a", "2026-03-04T03:00:00", &[], &[]));
    let expected = [
        "10:00:00 A Buy 0 at 91",
        "10:00:00 A continuous",
        "10:00:00 A withheld",
        "03:00:00 A withheld",
        "03:00:00 A Clear",
    ];
    assert_eq!(rig.rows(), expected);
}

#[test]
fn an_inconsistent_book_a_dealers_trade_and_an_unknown_message_change_nothing() {
    let mut rig = rig();
    rig.read(book("a", "10:00:00", &[(90, 3)], &[]));
    rig.rows();
    rig.read(json!({"orderbook": {"instrumentUid": "a", "time": at("10:00:01")}}));
    let mut dealers = trade("a", "10:00:01", 1);
    dealers["trade"]["tradeSource"] = "TRADE_SOURCE_DEALER".into();
    rig.read(dealers);
    rig.read(json!({"candle": {"instrumentUid": "a"}}));
    rig.read(book("a", "10:00:02", &[(90, 4)], &[]));
    assert_eq!(rig.rows(), ["10:00:02 A Buy 4 at 90"]);
    assert_eq!(rig.warned("A had 1 or more inconsistent books"), 1);
}

#[test]
fn a_bad_book_harms_its_own_bond_until_the_next() {
    let mut rig = rig();
    rig.read(book("a", "10:00:00", &[(90, 3)], &[]));
    rig.rows();
    rig.read(book("a", "10:00:01", &[(0, 3)], &[]));
    rig.read(trade("b", "10:00:01", 0));
    rig.read("[]");
    rig.read(book("a", "10:00:02", &[(90, 3)], &[]));
    let expected = [
        "bad A: a book: a price of 0 units and 0 billionths is out of range",
        "bad -: a trade of B: quantity is not above zero",
        "bad -: expected a JSON object",
        "10:00:02 A Clear +",
        "10:00:02 A Buy 3 at 90",
    ];
    assert_eq!(rig.rows(), expected);
}

#[test]
fn a_rate_limit_is_retried_with_doubling_pauses_and_a_refusal_only_on_the_next_day() {
    let mut rig = unanswered();
    rig.market.set_dates(DATE.parse().unwrap(), None);
    rig.wait_ms(0);
    let reply = |items| json!({"subscribeTradesResponse": {"tradeSubscriptions": items}});
    let asked = |requests: Vec<Value>| {
        Vec::from_iter(requests.iter().map(|it| it["subscribeTradesRequest"]["instruments"].to_string()))
            .concat()
    };
    let mut limited = item("", "TOO_MANY_REQUESTS");
    limited["ticker"] = "B".into();
    rig.read(reply(json!([limited, item("", "INSTRUMENT_NOT_FOUND")])));
    for pause_ms in [1000, 2000, 4000] {
        assert_eq!(asked(rig.wait_ms(pause_ms - 1)), "");
        assert_eq!(asked(rig.wait_ms(1)), r#"[{"instrumentId":"B_TQOB"}]"#);
        rig.read(reply(json!([item("", "INTERNAL_ERROR")])));
    }
    rig.market.set_dates("2026-03-04".parse().unwrap(), None);
    assert_eq!(asked(rig.wait_ms(0)), r#"[{"instrumentId":"A_TQOB"}]"#);
}

#[test]
fn a_new_list_asks_only_for_the_new_bond_and_passes_over_the_one_that_has_gone() {
    let mut rig = rig();
    rig.follow(&["B", "C"]);
    let requests = rig.wait_ms(0);
    assert_eq!(requests.len(), 3);
    assert_eq!(requests[0]["subscribeInfoRequest"]["instruments"], json!([{"instrumentId": "C_TQOB"}]));
    rig.read(trade("a", "10:00:00", 1));
    rig.read(trade("b", "10:00:00", 1));
    assert_eq!(rig.rows(), ["10:00:00 B trade 100 at 90.005000001"]);
}

#[test]
fn an_error_ends_the_stream() {
    let failed = Trouble::Failed("the stream failed with error 8: 80001".into());
    assert_eq!(rig().read(json!({"code": 8, "message": "80001"})), Some(failed));
    assert!(matches!(rig().read(json!({"code": 16})), Some(Trouble::RefusedToken(_))));
}
