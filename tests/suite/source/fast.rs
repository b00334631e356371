//! A simulated day from `publish` to `live` as FAST, over multicast on loopback.

use std::net::UdpSocket;

use serde_json::Value;

use crate::harness::service::{MARKET, Service, simulated};
use crate::harness::{Scratch, number, records};

fn group() -> String {
    let free_port = UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    format!("udp://239.255.7.1:{free_port}?b=239.255.7.2:{free_port}&rate=4000")
}

/// The day's last book, straight from its log: price and size of ten levels on each side.
fn expected_book(scratch: &Scratch, symbol: &str) -> Vec<[f64; 2]> {
    let row = &records(&scratch.ok(&format!("book day --symbol {symbol} --format csv")))[0];
    let level = |side, n| ["price", "qty"].map(|what| number(row, &format!("{side}_{what}_{n}")));
    ["bid", "ask"].into_iter().flat_map(|side| (1..=10).map(move |n| level(side, n))).collect()
}

fn shown_book(reply: &Value) -> Vec<[f64; 2]> {
    let levels =
        ["bids", "asks"].into_iter().flat_map(|side| reply["data"][side].as_array().unwrap().iter().take(10));
    levels.map(|level| ["price", "qty"].map(|what| level[what].as_f64().unwrap())).collect()
}

#[test]
fn after_loss_duplicates_and_reordering_the_books_are_those_of_the_log() {
    let (scratch, url) = (simulated("--events 3000"), group());
    let service = Service::start(&scratch, &format!("{MARKET} --ingest {url}"));
    scratch.ok(&format!("publish day --to {url} --loss 0.1 --duplicate 0.05 --reorder 0.05 --seed 7"));
    for bond in records(&scratch.read("day/bonds.csv")) {
        let expected = expected_book(&scratch, &bond["symbol"]);
        let is_mended = |book: &Value| book["data"]["sound"] == true && shown_book(book) == expected;
        service.get_when(&format!("/api/books/{}", bond["symbol"]), is_mended);
    }
    service.get_when("/api/status", |status| status["sources"][1]["counts"]["gaps"].as_u64() > Some(0));
    service.stop();
}

#[test]
fn faults_are_for_fast_alone() {
    Scratch::new().fails(
        "publish REPO/replay-data/simulated-day --to tcp://127.0.0.1:1 --loss 0.1",
        2,
        "only for udp://",
    );
}
