//! With an eager reader, a connection's thread runs the engine itself. Nothing else may differ.

use std::io::{BufRead, BufReader, Write};

use serde_json::{Value, json};

use crate::harness::service::{Service, connect, order, with, with_bonds};

const ORDERS: u32 = 40;

/// Sends one order at a time, and kills the service after the last acknowledgement. Gives what the next one shows.
fn after_a_kill(is_eager: bool) -> [Value; 3] {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv --checkpoint-events 90");
    let mut client = service.subscriber(None).unwrap();
    client.ask(&json!({"op": "subscribe", "topic": "progress", "interval_ms": u8::from(!is_eager)}));
    let mut socket = connect(&service.ingest);
    let mut replies = BufReader::new(socket.try_clone().unwrap()).lines();
    for number in 1..=ORDERS {
        let (side, price) =
            if number % 2 == 0 { ("buy", 54.0 - 0.01 * f64::from(number)) } else { ("sell", 55.0) };
        let line = format!("{}\n", with(order(number, side, price, number.into()), "more", false));
        socket.write_all(line.as_bytes()).unwrap();
        while client.next()["data"]["events"] != number {}
    }
    assert!(replies.any(|line| line.unwrap().parse::<Value>().unwrap()["seq"] == ORDERS));
    let book = service.get("/api/books/SU26238RMFS4");
    drop(service);
    let service = Service::start(&scratch, "--bonds bonds.csv");
    service.shows(ORDERS.into());
    assert_eq!(service.get("/api/books/SU26238RMFS4"), book);
    [book, service.get("/api/liquidity"), service.request("/api/updates?from=1", "").1.into()]
}

#[test]
fn an_eager_reader_changes_nothing_that_is_shown_or_kept() {
    assert_eq!(after_a_kill(true), after_a_kill(false));
}
