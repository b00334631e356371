//! The dashboard's board, against a replay's closes and a bond that is simple enough to price by hand.

use serde_json::{Value, json};

use crate::harness::service::{MARKET, Service, simulated};
use crate::harness::{Scratch, block, float, number, records};

/// `Z` repays 100 in 730 days from settlement, and pays nothing else. `U` is the same in dollars.
const BONDS: &str = "symbol,currency,face,coupon_pct,period_days,maturity\n\
                     Z,RUB,1000,0,182,2028-06-24\nU,USD,1000,0,182,2028-06-24\n=Q,RUB,1000,0,182,2028-06-24\n";
/// A flat curve, at a continuous 10%.
const CURVE: &str = r#"{"params": {
    "columns": ["tradedate", "tradetime", "B1", "B2", "B3", "T1", "G1", "G2", "G3", "G4", "G5", "G6", "G7", "G8", "G9"],
    "data": [["2026-06-23", "18:39:00", 1000, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0]]}}"#;

fn event(time: &str, symbol: &str, kind: &str, price: f64) -> Value {
    let time = format!("2026-06-{time}:00+03:00");
    match kind {
        "buy" | "sell" => {
            json!({"time": time, "symbol": symbol, "type": "level", "side": kind, "price": price, "qty": 5})
        }
        mode => {
            json!({"time": time, "symbol": symbol, "type": "trade", "mode": mode, "price": price, "qty": 5})
        }
    }
}

fn first_day() -> [Value; 8] {
    [
        event("24T10:00", "=Q", "buy", 63.0),
        event("24T10:01", "=Q", "sell", 65.0),
        event("24T10:02", "U", "main", 90.0),
        event("24T10:03", "U", "main", 90.1),
        event("24T10:04", "Z", "negotiated", 70.0),
        event("24T10:05", "Z", "main", 80.0),
        event("24T10:06", "Z", "main", 81.0),
        event("24T10:07", "Z", "negotiated", 75.0),
    ]
}

fn board_at(service: &Service, time: &str) -> Value {
    let is_there = |reply: &Value| reply["time"].as_str().is_some_and(|shown| shown[8..].starts_with(time));
    service.get_when("/api/board", is_there)["data"].clone()
}

fn bond<'a>(board: &'a Value, symbol: &str) -> &'a Value {
    board["bonds"].as_array().unwrap().iter().find(|bond| bond["symbol"] == symbol).unwrap()
}

fn assert_near(value: &Value, field: &str, expected: f64, within: f64) {
    assert!((float(value, field) - expected).abs() <= within, "{field} is not {expected} in {value}");
}

#[test]
fn without_a_close_change_is_from_the_first_main_trade_even_after_a_restart() {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", BONDS).write("curve.json", CURVE);
    let start = || Service::start(&scratch, "--bonds bonds.csv --curve curve.json");
    let service = start();
    assert_eq!(service.get("/api/board")["data"]["bonds"], json!([]));
    service.send(&first_day());
    let board = board_at(&service, "24T10:07");
    let [zero, dollars, quoted] = ["Z", "U", "=Q"].map(|symbol| bond(&board, symbol));

    let (yield_pct, curve_pct) = (100.0 / 9.0, 100.0 * 0.1_f64.exp_m1());
    assert_eq!(
        (&zero["price"], &zero["price_source"], &zero["change"]),
        (&json!(81.0), &json!("trade"), &json!(1.0))
    );
    assert_near(zero, "yield_pct", yield_pct, 1e-7);
    assert_near(zero, "change_bp", 100.0 * (yield_pct - 100.0 * (1.25_f64.sqrt() - 1.0)), 1e-5);
    assert_near(zero, "duration_years", 2.0, 1e-12);
    assert_near(zero, "maturity_years", 2.0, 1e-12);
    let term = board["curve"].as_array().unwrap().iter().find(|term| term["years"] == 2.0).unwrap();
    assert_near(term, "opening_pct", curve_pct, 1e-9);
    assert_near(zero, "g_spread_bp", 100.0 * (yield_pct - float(term, "yield_pct")), 1e-5);
    assert_eq!(zero["last_trade"], "2026-06-24T10:06:00.000000000+03:00");
    assert_eq!(zero["last_event"], "2026-06-24T10:07:00.000000000+03:00");
    assert_eq!((&dollars["change"], &dollars["g_spread_bp"]), (&json!(0.1), &Value::Null));
    assert_eq!((&quoted["price"], &quoted["price_source"]), (&json!(64.0), &json!("mid")));
    assert_eq!([&quoted["change"], &quoted["last_trade"], &board["previous_close"]], [&Value::Null; 3]);

    service.stop();
    let service = start();
    let again = board_at(&service, "24T10:07");
    assert_eq!([bond(&again, "U"), bond(&again, "=Q")], [dollars, quoted]);
    assert_eq!(bond(&again, "Z")["change"], 1.0);
    service.send(&[event("24T10:09", "U", "main", 90.2)]);
    assert_eq!(bond(&board_at(&service, "24T10:09"), "Z")["last_event"], zero["last_event"]);
}

#[test]
fn a_new_day_measures_change_from_the_close() {
    let scratch = Scratch::new();
    let service = Service::start(scratch.write("bonds.csv", BONDS), "--bonds bonds.csv");
    service.send(&first_day()[..2]);
    assert_eq!(board_at(&service, "24T10:01")["curve"], json!([]));
    // A new date is believed once later times have followed it.
    service
        .send(&["25T10:00", "25T10:01", "25T10:02", "25T10:03"].map(|time| event(time, "U", "main", 91.0)));
    service.send(&[event("25T10:04", "=Q", "main", 63.5)]);
    let has_both = |reply: &Value| {
        reply["data"]["previous_close"] == "2026-06-24"
            && reply["data"]["bonds"].as_array().unwrap().len() == 2
    };
    let board = &service.get_when("/api/board", has_both)["data"];
    // A day nearer to maturity, and from a close of 64, which yields 25%.
    let yield_pct = 100.0 * ((100.0_f64 / 63.5).powf(365.0 / 729.0) - 1.0);
    assert_eq!((&bond(board, "=Q")["change"], &bond(board, "U")["change"]), (&json!(-0.5), &Value::Null));
    assert_near(bond(board, "=Q"), "change_bp", 100.0 * (yield_pct - 25.0), 1e-5);
}

#[test]
fn a_closed_day_has_the_prices_spreads_and_curves_of_a_replay() {
    let scratch = simulated("--events 3000 --days 2");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day");
    service.get_when("/api/status", |status| status["last_closed"] == "2026-06-26");
    let board = &service.get("/api/board")["data"];
    let dates = ["2026-06-25", "2026-06-26"];
    let [before, closed] = dates.map(|date| records(&scratch.read(&format!("expected/{date}/spreads.csv"))));
    assert_eq!((closed.len(), &board["previous_close"]), (12, &json!(dates[0])));
    // The close rounds its figures.
    for (before, row) in before.iter().zip(&closed) {
        let (bond, change) = (bond(board, &row["symbol"]), |name| number(row, name) - number(before, name));
        assert_eq!(bond["price_source"], row["price_source"]);
        assert_near(bond, "change", change("price"), 1e-9);
        assert_near(bond, "change_bp", 100.0 * change("yield"), 0.5e-2);
        assert_near(bond, "duration_years", number(row, "duration"), 0.5e-4);
        assert_near(bond, "g_spread_bp", number(row, "g_spread_bp"), 0.5e-2);
    }
    let [opening, closing] =
        dates.map(|date| block(&scratch.json(&format!("expected/{date}/zcyc.json")), "yearyields"));
    for (opening, closing) in opening.iter().zip(&closing) {
        let is_term = |term: &&Value| float(term, "years") == float(closing, "period");
        let term = board["curve"].as_array().unwrap().iter().find(is_term).unwrap();
        assert_near(term, "yield_pct", float(closing, "value"), 0.5e-4);
        assert_near(term, "change_bp", 100.0 * (float(closing, "value") - float(opening, "value")), 1e-2);
    }
}
