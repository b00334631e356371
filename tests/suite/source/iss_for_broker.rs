//! A broker with no files: its terms come from ISS, and the curve route is polled beside it.

use std::net::TcpListener;
use std::process::Command;

use serde_json::json;

use crate::harness::iss::{Iss, SYMBOLS, board, curve};
use crate::harness::service::Service;
use crate::harness::{PATIENCE, Scratch, eventually};

#[test]
fn a_missing_token_is_found_before_anything_is_fetched() {
    let scratch = Scratch::new();
    let iss = Iss::start(&scratch);
    for (broker, variable) in [("tinvest", "TINVEST_TOKEN"), ("alor", "ALOR_REFRESH_TOKEN")] {
        let line = format!("live --ingest {broker}+ws://127.0.0.1:1/ --iss {} --ca-file ca.pem", iss.url);
        let mut command = scratch.command(&line);
        let output = command.env_remove(variable).env("ALOR_OAUTH_URL", &iss.url).output().unwrap();
        assert!(!output.status.success() && String::from_utf8(output.stderr).unwrap().contains(variable));
    }
    assert_eq!(iss.asked(""), [""; 0]);
}

#[test]
fn the_boards_bonds_are_subscribed_to_and_the_next_day_brings_a_new_one() {
    let (scratch, broker) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let iss = Iss::start(&scratch);
    let mut command = scratch.command(&format!(
        "live --listen 127.0.0.1:0 --ingest tinvest+ws://{}/ --ingest {iss}/engines/stock/zcyc.json --iss {iss} \
         --ca-file ca.pem --anchor published --poll-every 0.02",
        broker.local_addr().unwrap(),
        iss = iss.url,
    ));
    command.env("TINVEST_TOKEN", "t.made-up-token");
    let service = Service::spawn(command);
    broker.set_nonblocking(true).unwrap();
    let (socket, _) = eventually("the service connects", || broker.accept().ok());
    socket.set_nonblocking(false).and(socket.set_read_timeout(Some(PATIENCE))).unwrap();
    let mut socket = tungstenite::accept(socket).unwrap();
    let mut request_with = |symbol: &str| loop {
        let request = socket.read().unwrap().to_string();
        if request.contains(&format!("{symbol}_TQOB")) {
            break request;
        }
    };
    assert!(request_with(SYMBOLS[0]).contains(SYMBOLS[1]));
    service.get_when("/api/curve", |curve| curve["data"]["params"]["B1"] == json!(1500.0));

    let mut market = iss.market();
    market.closes.insert("2026-06-24".into(), curve("2026-06-24 18:50:00", 1520.0, 54.0));
    market.board = board("2026-06-25 06:30:00", 900, 0).replace(SYMBOLS[1], "SU26299RMFS0");
    drop(market);
    request_with("SU26299RMFS0");
    assert_eq!(scratch.read("state/iss/zcyc.json"), iss.market().closes["2026-06-24"]);
}

/// The broker never answers.
fn beside_a_broker(scratch: &Scratch, iss: &Iss, broker: &TcpListener, other: &str) -> Command {
    let mut command = scratch.command(&format!(
        "live --listen 127.0.0.1:0 --ingest {other} --ingest tinvest+ws://{}/ --iss {} --ca-file ca.pem \
         --poll-every 0.02",
        broker.local_addr().unwrap(),
        iss.url,
    ));
    command.env("TINVEST_TOKEN", "t.made-up-token");
    command
}

#[test]
fn beside_a_broker_the_free_feed_adds_no_turnover_and_yesterdays_curve_opens_no_day() {
    let (scratch, broker) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let iss = Iss::start(&scratch);
    iss.market().curve = curve("2026-06-23 18:50:00", 1490.0, 54.0);
    let service = Service::spawn(beside_a_broker(&scratch, &iss, &broker, "moex"));
    service.get_when("/api/status", |status| status["sources"][0]["counts"]["stale"].as_u64() > Some(0));
    iss.market().curve = curve("2026-06-24 12:00:00", 1500.0, 54.15);
    service.get_when("/api/curve", |curve| curve["data"]["params"]["B1"] == json!(1500.0));
    assert!(service.get_when("/api/status", |_| true)["last_closed"].is_null());
    let bonds = service.get_when("/api/liquidity", |bonds| bonds["data"][0].is_object());
    assert!(bonds["data"].as_array().unwrap().iter().all(|bond| bond["trades"] == 0), "{bonds}");
}

#[test]
fn two_brokers_are_refused() {
    let (scratch, broker) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let iss = Iss::start(&scratch);
    let mut command = beside_a_broker(&scratch, &iss, &broker, "tinvest+ws://127.0.0.1:1/");
    let output = command.output().unwrap();
    assert!(
        !output.status.success() && String::from_utf8(output.stderr).unwrap().contains("each trade twice")
    );
}
