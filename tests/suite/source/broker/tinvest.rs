use std::io::Read;

use serde_json::{Value, json};

use super::mock::{Mock, Peer};
use super::{
    DATE, LONG, SHORT, TOKEN, assert_stops, assert_warns, at, book_when, counts, finish, problems, recording,
    sizes_traded, trades,
};
use crate::harness::service::{Service, with_bonds};
use crate::harness::{Scratch, number, records};

const HEADER: &str = "symbol,face,coupon_pct,period_days,maturity,lot_size\n";

fn start(scratch: &Scratch, mock: &Mock, flags: &str) -> Service {
    let mut command = mock.command(scratch, "tinvest", flags);
    command.env("TINVEST_TOKEN", TOKEN);
    Service::spawn(command)
}

/// Answers the next request with a status for each bond, and gives the request. A uid is `uid-SYMBOL`.
fn answer(peer: &mut Peer, status: impl Fn(&str) -> &'static str) -> Value {
    let request = peer.request();
    let kinds = [("Info", "info"), ("OrderBook", "orderBook"), ("Trades", "trade")];
    for (kind, list) in kinds {
        let Some(asked) = request[format!("subscribe{kind}Request")]["instruments"].as_array() else {
            continue;
        };
        let items = asked.iter().map(|instrument| {
            let symbol = instrument["instrumentId"].as_str().unwrap().strip_suffix("_TQOB").unwrap();
            let status = format!("SUBSCRIPTION_STATUS_{}", status(symbol));
            json!({"instrumentUid": format!("uid-{symbol}"), "subscriptionStatus": status})
        });
        let reply = json!({format!("{list}Subscriptions"): Vec::from_iter(items)});
        peer.send(json!({format!("subscribe{kind}Response"): reply}));
    }
    request
}

fn subscribed(mock: &Mock) -> (Peer, [Value; 4]) {
    let mut peer = mock.accept();
    let requests = [(); 4].map(|()| answer(&mut peer, |_| "SUCCESS"));
    (peer, requests)
}

fn priced(units: u32, lots: u64) -> Value {
    json!({"price": {"units": units.to_string(), "nano": 250_000_000}, "quantity": lots.to_string()})
}

fn book(symbol: &str, clock: &str, lots: u64) -> Value {
    json!({"orderbook": {
        "instrumentUid": format!("uid-{symbol}"), "isConsistent": true, "time": at(clock),
        "bids": [priced(60, lots)], "asks": [priced(61, lots)],
    }})
}

fn trade(symbol: &str, clock: &str, lots: u64) -> Value {
    let mut trade = priced(60, lots);
    (trade["instrumentUid"], trade["time"]) = (format!("uid-{symbol}").into(), at(clock).into());
    json!({"trade": trade})
}

#[test]
fn a_day_with_a_drop_a_kill_and_bad_frames_counts_each_trade_once() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let (mut peer, [_, books, deals, pings]) = subscribed(&mock);
    assert_eq!(peer.headers["authorization"], format!("Bearer {TOKEN}"));
    assert_eq!(peer.headers["sec-websocket-protocol"], "json");
    let asked = json!({"instrumentId": format!("{LONG}_TQOB"), "depth": 50, "orderBookType": "ORDERBOOK_TYPE_EXCHANGE"});
    assert_eq!(books["subscribeOrderBookRequest"]["instruments"][1], asked);
    assert_eq!(deals["subscribeTradesRequest"]["tradeSource"], "TRADE_SOURCE_EXCHANGE");
    assert_eq!(pings, json!({"pingSettings": {"pingDelayMs": 15000}}));
    peer.send(book(LONG, "10:00:05", 300));
    peer.send(r#"{"orderbook":{"#);
    peer.send(json!({"code": TOKEN}));
    peer.socket.send(vec![0xff].into()).unwrap();
    peer.send(trade(LONG, "10:00:01", 1));
    peer.send(trade(LONG, "10:00:01", 1));
    trades(&service, LONG, 2);
    book_when(&service, LONG, |book| book["sound"] == true && book["bids"][0]["price"] == 60.25);

    drop(peer);
    book_when(&service, LONG, |book| book["sound"] == false);
    let (mut peer, _) = subscribed(&mock);
    peer.send(trade(LONG, "10:00:01", 1));
    peer.send(trade(LONG, "10:00:02", 2));
    peer.send(book(LONG, "10:00:06", 200));
    book_when(&service, LONG, |book| book["sound"] == true);
    // Its acknowledgement shows that all before it is on disk.
    service.send(&[json!({"time": at("10:00:06"), "symbol": SHORT, "type": "clear"})]);

    drop(service);
    let service = start(&scratch, &mock, "");
    let (mut peer, _) = subscribed(&mock);
    book_when(&service, LONG, |book| book["sound"] == false);
    peer.send(trade(LONG, "10:00:02", 2));
    peer.send(trade(LONG, "10:00:03", 4));
    trades(&service, LONG, 4);
    let (quality, table) = finish(service, &scratch, DATE);
    assert_eq!(sizes_traded(&table), [1, 1, 2, 4]);
    assert_eq!(problems(&quality), ["feed_gap", "malformed_row"]);
    assert_eq!(quality["problems"]["malformed_row"]["count"], 3);
    assert_warns(&quality, "broke after 10:00:05");
    assert_warns(&quality, "can miss a peak");
    let bonds = records(&scratch.read(&format!("out/{DATE}/liquidity.csv")));
    assert_eq!(number(bonds.iter().find(|row| row["symbol"] == LONG).unwrap(), "turnover"), 8.0 * 602.5);
}

#[test]
fn a_refused_bond_leaves_the_rest_and_a_rate_limit_passes() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    mock.answer("429 Too Many Requests", "");
    let mut peer = mock.accept();
    let status = |of_long| move |symbol: &str| if symbol == LONG { of_long } else { "INSTRUMENT_NOT_FOUND" };
    (0..4).for_each(|_| drop(answer(&mut peer, status("TOO_MANY_REQUESTS"))));
    for _topic in 0..3 {
        assert!(!answer(&mut peer, status("SUCCESS")).to_string().contains(SHORT));
    }
    peer.send(book(LONG, "10:00:00", 5));
    book_when(&service, LONG, |book| book["sound"] == true);
    service.get_when("/api/status", |it| it["sources"][1]["detail"] == "subscribed to 1 of 2 bonds");
    let (quality, _) = finish(service, &scratch, DATE);
    assert_warns(&quality, &format!("refused the book of {SHORT} with INSTRUMENT_NOT_FOUND"));
}

#[test]
fn a_refused_token_or_certificate_stops_the_service() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    mock.answer("401 Unauthorized", TOKEN);
    assert_stops(service, "refused the token of TINVEST_TOKEN");

    let service = start(&scratch, &mock, "");
    let mut peer = mock.accept();
    peer.close(4016, &format!("{TOKEN} is unknown"));
    assert_stops(service, "refused the token of TINVEST_TOKEN");

    Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    assert!(mock.stream().read(&mut [0]).is_err());
    assert_stops(service, "--ca-file");
}

#[test]
fn it_needs_a_token() {
    let scratch = with_bonds();
    let output = Mock::new(&scratch).command(&scratch, "tinvest", "").output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8(output.stderr).unwrap().contains("set TINVEST_TOKEN"));
}

#[test]
fn two_missed_pings_bring_a_new_connection() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "--poll-every 5");
    let (_silent, [.., pings]) = subscribed(&mock);
    assert_eq!(pings["pingSettings"]["pingDelayMs"], 5000);
    let _next = subscribed(&mock);
    crate::harness::eventually("the cause is logged", || service.log().find("nothing was heard"));
}

#[test]
fn bond_151_gets_a_second_connection_and_its_sizes_are_in_lots() {
    let scratch = Scratch::new();
    let rows = String::from_iter((0..151).map(|n| format!("B{n:03},1000,7,182,2030-01-16,{}\n", n + 1)));
    scratch.write("bonds.csv", HEADER.to_owned() + &rows);
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let mut peers = [(); 2].map(|()| subscribed(&mock)).map(|(peer, [_, books, ..])| {
        (books["subscribeOrderBookRequest"]["instruments"].as_array().unwrap().len(), peer)
    });
    peers.sort_by_key(|&(bonds, _)| bonds);
    let [(1, last), (150, first)] = &mut peers else { panic!("the bonds are shared out wrongly") };
    last.send(book("B150", "10:00:01", 2));
    book_when(&service, "B150", |book| book["asks"][0]["qty"] == 302);
    first.send(book("B000", "10:00:00", 2));
    book_when(&service, "B000", |book| book["asks"][0]["qty"] == 2);
    counts(&service, "connections", 2);
    assert!(problems(&finish(service, &scratch, DATE).0).is_empty());
}

#[test]
#[ignore = "reads ../shared"]
fn the_frames_of_the_providers_manual_give_their_book_and_trade() {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", format!("{HEADER}GAZP,100,7,182,2030-01-16,10\n"));
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let mut peer = mock.accept();
    (0..4).for_each(|_| drop(peer.request()));
    recording("tinvest_GAZP_2023-05-16.jsonl").iter().for_each(|frame| peer.send(frame));
    counts(&service, "messages", 7);
    let book = book_when(&service, "GAZP", |book| book["asks"][0]["qty"] == 30);
    assert!(
        book["bids"][0]["price"] == 178.97
            && book["bids"][0]["qty"] == 200
            && book["asks"][0]["price"] == 178.98
    );
    let (quality, table) = finish(service, &scratch, "2023-05-16");
    assert_eq!((problems(&quality), sizes_traded(&table)), (vec![], vec![2000]));
}

#[test]
fn a_reload_adds_a_bond_on_its_own_board_with_no_break() {
    let scratch = with_bonds();
    let mock = Mock::new(&scratch);
    let service = start(&scratch, &mock, "");
    let (mut peer, _) = subscribed(&mock);
    let columns =
        "SECID BOARDID FACEVALUE FACEUNIT COUPONPERCENT COUPONVALUE COUPONPERIOD NEXTCOUPON MATDATE LOTSIZE";
    let row = |symbol, board, lot| {
        json!([symbol, board, 1000, "SUR", 7.1, 35.4, 182, "2026-06-03", "2041-05-15", lot])
    };
    let rows = [row(LONG, "TQOB", 1), row("RU000MADEUP1", "TQCB", 100)];
    let terms = json!({"securities": {"columns": Vec::from_iter(columns.split(' ')), "data": rows}});
    scratch.write("bonds.csv", terms.to_string());
    let hang_up = format!("kill -HUP {}", service.process.0.id());
    assert!(std::process::Command::new("sh").args(["-c", &hang_up]).status().unwrap().success());
    let asked = &peer.request()["subscribeInfoRequest"]["instruments"];
    assert_eq!(*asked, json!([{"instrumentId": "RU000MADEUP1_TQCB"}]));
    let mut book = book("", "10:00:00", 3);
    (book["orderbook"]["ticker"], book["orderbook"]["classCode"]) = ("RU000MADEUP1".into(), "TQCB".into());
    peer.send(book);
    book_when(&service, "RU000MADEUP1", |book| book["bids"][0]["qty"] == 300);
    assert_eq!(counts(&service, "books", 1)["counts"]["connections"], 1);
}
