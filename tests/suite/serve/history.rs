//! The day so far, against a replay's updates and its close.

use serde_json::{Value, json};

use super::updates::{publish_part, two_days};
use crate::harness::service::{MARKET, Service, order, simulated, with, with_bonds};
use crate::harness::{float, number, records};

fn data(service: &Service, route: &str) -> Vec<Value> {
    service.get(&format!("/api/history/{route}"))["data"].as_array().unwrap().clone()
}

fn time(value: &Value) -> &str {
    value["time"].as_str().unwrap()
}

#[test]
fn past_curves_and_l_are_those_of_a_replay_whatever_the_topics() {
    let scratch = simulated("--events 4000 --days 2");
    let updates = scratch.ok(&format!("replay day {MARKET} --out again --updates -"));
    let updates = Vec::from_iter(updates.lines().map(|line| line.parse::<Value>().unwrap()));
    let latest = |kind: &str, symbol: &Value, until: &str| {
        updates
            .iter()
            .rfind(|update| update["type"] == kind && update["symbol"] == *symbol && time(update) <= until)
    };
    let service = Service::start(&scratch, &format!("{MARKET} --topics liquidity_max"));
    service.publish(&scratch, "day");

    for update in updates.iter().filter(|update| update["type"] == "curve").step_by(37) {
        let past = &service.get(&format!("/api/history/curve?time={}", time(update)))["data"];
        let expected = latest("curve", &Value::Null, time(update)).unwrap();
        assert_eq!((&past["time"], &past["params"]["B1"]), (&expected["time"], &expected["B1"]));
    }
    let path = data(&service, "yield?date=2026-06-25&years=5&step=1800");
    assert!(path.len() > 15 && time(&path[1]).ends_with("0:00.000000000+03:00"));
    for point in &path[1..] {
        let update = latest("curve", &Value::Null, time(point)).unwrap();
        let names = ["B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"];
        let curve = bondtape::Curve::new(names.map(|name| float(update, name))).unwrap();
        assert_eq!(point["yield_pct"], curve.yield_pct(5.0));
    }

    for row in records(&scratch.read("expected/2026-06-25/spreads.csv")) {
        let symbol = row["symbol"].as_str();
        let path = data(&service, &format!("bonds/{symbol}?date=2026-06-25&step=300"));
        for point in &path {
            let l = latest("liquidity", &json!(symbol), time(point)).and_then(|update| update["l"].as_f64());
            let (l, actual) = (l.unwrap_or(0.0), point["l"].as_f64().unwrap_or(0.0));
            assert!((actual - l).abs() <= 1e-9 * l, "{symbol} {point} {l}");
        }
        // The close rounds them.
        let last = path.last().unwrap();
        assert!((float(last, "yield_pct") - number(&row, "yield")).abs() <= 0.5e-4, "{last}");
        assert!((float(last, "spread_bp") - number(&row, "g_spread_bp")).abs() <= 0.5e-2, "{last}");
    }
    let trades = data(&service, "trades?date=2026-06-25");
    // The face is 1,000, and prices are in percent of it.
    let turnover: f64 = trades.iter().map(|trade| 10.0 * float(trade, "price") * float(trade, "qty")).sum();
    let closed = records(&scratch.read("expected/2026-06-25/liquidity.csv"));
    assert!((turnover - closed.iter().map(|row| number(row, "turnover")).sum::<f64>()).abs() < 0.1);
    let symbol = trades[9]["symbol"].as_str().unwrap();
    let own = trades[9..].iter().filter(|trade| trade["symbol"] == symbol).take(2);
    assert_eq!(
        data(&service, &format!("trades?date=2026-06-25&symbol={symbol}&from=10&limit=2")),
        Vec::from_iter(own.cloned())
    );
}

#[test]
fn restarts_change_no_byte_of_the_history_and_keep_the_latest_trades() {
    let scratch = two_days();
    Service::start(&scratch, &format!("{MARKET} --state unbroken --out unbroken-out"))
        .publish(&scratch, "day");
    let mut trades = json!([]);
    for part in 1..=4 {
        let service = Service::start(&scratch, MARKET);
        assert_eq!(service.get("/api/trades")["data"], trades);
        publish_part(&service, &scratch, part);
        let last = data(&service, "trades").pop().unwrap();
        let is_shown = |reply: &Value| {
            let shown = reply["data"].as_array().unwrap().last();
            shown.is_some_and(|shown| with(shown.clone(), "n", last["n"].clone()) == last)
        };
        trades = service.get_when("/api/trades", is_shown)["data"].clone();
        if part % 2 == 1 {
            service.stop();
        }
    }
    Service::start(&scratch, MARKET).publish(&scratch, "4 --stream part4");
    scratch.assert_same_files("unbroken/days", "state/days");
}

#[test]
fn a_point_has_the_events_up_to_its_time_and_comes_once_that_has_passed() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv");
    let at = |id, clock: &str, side, price| {
        with(with(order(id, side, price, 5), "time", format!("2026-06-24T{clock}+03:00")), "more", false)
    };
    let prices = |step| {
        let path = data(&service, &format!("bonds/SU26238RMFS4?step={step}"));
        Vec::from_iter(path.iter().map(|point| (time(point)[11..16].to_owned(), point["price"].as_f64())))
    };
    let point = |clock: &str, price| (clock.to_owned(), price);
    service.send(&[
        at(0, "10:00:30", "buy", 54.0),
        at(1, "10:02:00", "sell", 56.0),
        at(2, "10:02:00.000000001", "buy", 55.0),
        at(3, "10:04:10", "sell", 55.5),
    ]);
    service.get_when("/api/history", |kept| kept["days"][0]["updates"].as_u64() > Some(0));
    service.get_when("/api/history/bonds/SU26238RMFS4", |reply| reply["data"].as_array().unwrap().len() == 4);
    assert_eq!(
        prices(60),
        [
            point("10:01", None),
            point("10:02", Some(55.0)),
            point("10:03", Some(55.5)),
            point("10:04", Some(55.5))
        ]
    );
    service.send(&[json!({"time": "2026-06-24T10:04:20+03:00", "type": "close"})]);
    assert_eq!(prices(180), [point("10:03", Some(55.5)), point("10:06", Some(55.25))]);
    for (route, status) in [
        ("bonds/SU26238RMFS4?step=90", 400),
        ("bonds/SU26212RMFS9", 404),
        ("yield", 400),
        ("yield?years=NaN", 400),
        ("yield?years=1&step=0", 400),
        ("curve?time=noon", 400),
        ("curve?time=2026-06-23T12:00", 404),
        ("trades?date=2026-06-25", 404),
    ] {
        assert_eq!(service.request(&format!("/api/history/{route}"), "").0, status, "{route}");
    }
}
