//! T-Invest and ALOR, from mocks on loopback that each test speaks for. Unless a test reads the
//! recordings, its messages are made up.

mod alor;
mod mock;
mod tinvest;

use serde_json::{Value, json};

use crate::harness::service::Service;
use crate::harness::{Record, Scratch, eventually, records};

const SHORT: &str = "SU26212RMFS9";
const LONG: &str = "SU26238RMFS4";
const TOKEN: &str = "t.made-up-secret";
const DATE: &str = "2026-03-03";

fn at(clock: &str) -> String {
    format!("{DATE}T{clock}+03:00")
}

/// Waits until the broker's source has a count of `least`, and gives its status.
fn counts(service: &Service, what: &str, least: u64) -> Value {
    let status =
        service.get_when("/api/status", |it| it["sources"][1]["counts"][what].as_u64() >= Some(least));
    status["sources"][1].clone()
}

/// Waits until the bond's book is as `holds` wants it.
fn book_when(service: &Service, symbol: &str, holds: impl Fn(&Value) -> bool) -> Value {
    eventually("the book is shown", || {
        let (_, body) = service.request(&format!("/api/books/{symbol}"), "");
        Some(serde_json::from_str::<Value>(&body).ok()?["data"].clone())
            .filter(|it| it.is_object() && holds(it))
    })
}

/// Waits until readers are shown so many trades of the bond.
fn trades(service: &Service, symbol: &str, count: u64) {
    eventually("the trades are shown", || {
        let reply: Value = serde_json::from_str(&service.request("/api/liquidity", "").1).ok()?;
        reply["data"]
            .as_array()?
            .iter()
            .any(|it| it["symbol"] == symbol && it["trades"] == count)
            .then_some(())
    });
}

/// Closes the day and stops. The journal must replay to the same bytes, and no file or log may hold a
/// token. Gives `quality.json` and the journal as a table.
fn finish(service: Service, scratch: &Scratch, date: &str) -> (Value, Vec<Record>) {
    service.send(&[json!({"time": format!("{date}T23:00:00+03:00"), "type": "close"})]);
    let status = service.get_when("/api/status", |status| status["last_closed"] == date);
    service.process.terminate();
    let (code, log) = service.end();
    assert_eq!(code, Some(0), "{log}");
    scratch.ok("replay state/journal --bonds bonds.csv --out again");
    scratch.assert_same_files("out", "again");
    let files = scratch.tree("state").into_values().chain(scratch.tree("out").into_values());
    for bytes in files.chain([log.into_bytes(), status.to_string().into_bytes()]) {
        assert!(!String::from_utf8_lossy(&bytes).contains("made-up-secret"));
    }
    scratch.ok("convert state/journal --out ticks.csv");
    (scratch.json(&format!("out/{date}/quality.json")), records(&scratch.read("ticks.csv")))
}

fn sizes_traded(table: &[Record]) -> Vec<u64> {
    table.iter().filter(|row| row["type"] == "trade").map(|row| row["qty"].parse().unwrap()).collect()
}

fn problems(quality: &Value) -> Vec<&str> {
    quality["problems"].as_object().unwrap().keys().map(String::as_str).collect()
}

#[track_caller]
fn assert_warns(quality: &Value, words: &str) {
    assert!(quality["warnings"].to_string().contains(words), "{}", quality["warnings"]);
}

/// The service must stop by itself, with these words and without the token.
#[track_caller]
fn assert_stops(service: Service, words: &str) {
    let (code, log) = service.end();
    assert!(code == Some(1) && log.contains(words) && !log.contains(TOKEN), "{log}");
}

fn recording(name: &str) -> Vec<String> {
    let text = std::fs::read_to_string(crate::harness::in_repo(&format!("../shared/data/brokers/{name}")));
    text.unwrap().lines().map(str::to_owned).collect()
}
