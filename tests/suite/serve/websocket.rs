//! The WebSocket.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use tungstenite::Message;

use crate::harness::service::{MARKET, Service, Subscriber, order, simulated, with, with_bonds};
use crate::harness::{Scratch, eventually, number, records};

/// It is sent nothing more while there are no events.
fn subscribed(service: &Service) -> Subscriber {
    let mut client = service.subscriber(None).unwrap();
    assert_eq!(client.ask(&json!({"op": "subscribe", "topic": "updates"}))["type"], "snapshot");
    client
}

fn subscribe(topic: &str) -> Value {
    json!({"op": "subscribe", "topic": topic, "interval_ms": 0})
}

#[test]
fn a_subscription_gets_a_snapshot_then_the_changes_of_its_symbols() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv");
    service.send(&[order(0, "buy", 54.0, 5)]);
    service.shows(1);
    let mut client = service.subscriber(None).unwrap();
    let snapshot = client.ask(&with(subscribe("book"), "symbols", json!(["SU26238RMFS4"])));
    assert_eq!((&snapshot["type"], &snapshot["data"][0]["bids"][0]["qty"]), (&json!("snapshot"), &json!(5)));
    service.send(&[with(order(1, "buy", 90.0, 1), "symbol", "SU26212RMFS9"), order(2, "buy", 54.0, 7)]);
    let update = client.next();
    assert_eq!((&update["type"], update["data"].as_array().unwrap().len()), (&json!("update"), 1));
    assert_eq!(update["data"][0]["bids"][0]["qty"], 12);
    // One event alone is not believed to begin a day.
    let offer = |at| with(order(at, "sell", 55.0, 1), "time", format!("2026-06-25T10:00:{at:02}+03:00"));
    service.send(&Vec::from_iter((3..12).map(offer)));
    let next_day = client.next();
    assert_eq!((&next_day["type"], &next_day["data"][0]["bids"]), (&json!("snapshot"), &json!([])));
}

#[test]
fn updates_add_up_to_the_present_state_and_each_trade_comes_once() {
    let scratch = simulated("--events 5000");
    let service = Service::start(&scratch, MARKET);
    let mut client = service.subscriber(None).unwrap();
    for topic in ["curve", "liquidity", "trades", "status"] {
        assert_eq!(client.ask(&subscribe(topic))["topic"], topic);
    }
    service.publish(&scratch, "day --no-close --speed 100000");
    service.shows(5000);
    let (mut bonds, mut curve, mut turnover, mut beats) = (BTreeMap::new(), Value::Null, 0.0, 0);
    while beats < 2 {
        let message = client.next();
        let items = message["data"].as_array().into_iter().flatten();
        match message["topic"].as_str().unwrap() {
            "status" => beats += u32::from(message["data"]["events_read"] == 5000),
            "curve" => curve = message["data"].clone(),
            "liquidity" => bonds.extend(items.map(|bond| (bond["symbol"].to_string(), bond.clone()))),
            // The face is 1,000, and prices are in percent of it.
            _ => {
                turnover += items
                    .map(|trade| 10.0 * trade["price"].as_f64().unwrap() * trade["qty"].as_f64().unwrap())
                    .sum::<f64>()
            }
        }
    }
    assert_eq!(curve, service.get("/api/curve")["data"]);
    let present = service.get("/api/liquidity");
    assert!(
        present["data"].as_array().unwrap().iter().all(|bond| bonds[&bond["symbol"].to_string()] == *bond)
    );
    let closed = records(&scratch.read("expected/2026-06-25/liquidity.csv"));
    assert!((turnover - closed.iter().map(|row| number(row, "turnover")).sum::<f64>()).abs() < 0.1);
}

#[test]
fn a_client_that_lags_is_conflated_and_told_so() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv");
    service.send(&[order(0, "buy", 54.0, 1)]);
    service.shows(1);
    let mut client = service.subscriber(None).unwrap();
    client.ask(&with(subscribe("book"), "interval_ms", 60_000));
    for second in 1..4 {
        service.send(&[order(second, "buy", 54.0, 1)]);
        service.shows(u64::from(second) + 1);
    }
    client.ask(&subscribe("curve"));
    let update = client.next();
    assert!(update["conflated"].as_u64() >= Some(2) && update["data"][0]["bids"][0]["qty"] == 4, "{update}");
}

#[test]
fn a_client_that_stops_reading_is_dropped_and_holds_nobody_up() {
    let scratch = simulated("--events 3000");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day --no-close");
    service.shows(3000);
    let mut stalled = service.subscriber(None).unwrap();
    // Each request is owed a snapshot, and together they are more than any socket's buffers hold.
    (0..1000).for_each(|_| stalled.socket.send(r#"{"op":"subscribe","topic":"book"}"#.into()).unwrap());
    service.publish(&scratch, "day");
    scratch.assert_same_files("expected", "out");
    let is_dropped = || service.request("/metrics", "").1.contains("bondtape_subscribers_dropped_total 1");
    eventually("the client is dropped", || is_dropped().then_some(()));
    let reason = eventually("it is told why", || match stalled.socket.read().unwrap() {
        Message::Close(frame) => frame,
        _ => None,
    });
    assert!(reason.reason.starts_with("too slow"));
}

#[test]
fn origins_and_limits_are_checked() {
    let scratch = Scratch::new();
    let service = Service::start(&scratch, "--allow-origin https://site.example");
    let own = format!("http://{}", service.http);
    let origins = [own.as_str(), "https://site.example", "https://site.example.org", "null"];
    assert_eq!(
        origins.map(|origin| service.subscriber(Some(origin)).err()),
        [None, None, Some(403), Some(403)]
    );
    service.get_when("/api/status", |status| status["subscribers"] == 0);
    let mut clients: Vec<_> = (0..256).map(|_| subscribed(&service)).collect();
    assert_eq!(service.subscriber(None).err(), Some(503));
    let many = with(subscribe("book"), "symbols", Vec::from_iter((0..1001).map(|number| number.to_string())));
    for (request, cause) in
        [(many, "at most 1000 symbols"), (subscribe("weather"), "unknown variant `weather`")]
    {
        assert!(clients[0].ask(&request)["message"].as_str().unwrap().contains(cause));
    }
    clients[0].socket.send("x".repeat(70_000).into()).unwrap();
    assert!(matches!(clients[0].socket.read(), Ok(Message::Close(_))));
}

#[test]
fn a_client_without_a_subscription_gives_way_to_a_new_one() {
    let scratch = Scratch::new();
    let service = Service::start(&scratch, "");
    let _subscribed = Vec::from_iter((0..255).map(|_| subscribed(&service)));
    let mut silent = service.subscriber(None).unwrap();
    let mut new = eventually("a place", || service.subscriber(None).ok());
    assert_eq!(new.ask(&subscribe("status"))["type"], "snapshot");
    let Ok(Message::Close(Some(frame))) = silent.socket.read() else { panic!("no reason was given") };
    assert_eq!(u16::from(frame.code), 1013);
    assert_eq!(service.subscriber(None).err(), Some(503));
}
