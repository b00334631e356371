//! A simulated day from `publish` to `live` as FAST, over multicast on loopback.

use std::net::UdpSocket;

use serde_json::Value;

use crate::harness::service::{MARKET, Service, simulated, with_bonds};
use crate::harness::{Scratch, number, records};
use crate::live::reload::hang_up;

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

/// Waits until each bond's turnover is that of the day's replay.
fn await_turnover(scratch: &Scratch, service: &Service) {
    let expected =
        records(&scratch.read(&format!("expected/{}/liquidity.csv", scratch.names("expected")[0])));
    assert!(expected.iter().any(|bond| number(bond, "turnover") > 0.0));
    service.get_when("/api/liquidity", |reply| {
        let shown = |symbol: &str| {
            reply["data"].as_array()?.iter().find(|it| it["symbol"] == symbol)?["turnover"].as_f64()
        };
        expected.iter().all(|bond| shown(&bond["symbol"]).unwrap_or(0.0) == number(bond, "turnover"))
    });
}

#[test]
fn lost_trades_are_recovered_and_a_restart_counts_none_again() {
    let (scratch, url) = (simulated("--events 3000"), group());
    let flags = format!("{MARKET} --state state --ingest {url}");
    let is_whole = |status: &Value| {
        let source = &status["sources"][1];
        source["counts"]["gaps"].as_u64() > Some(0) && source["detail"] == ""
    };
    for (seed, is_first_run) in [(7, true), (8, false)] {
        let service = Service::start(&scratch, &flags);
        scratch.ok(&format!("publish day --to {url} --loss 0.2 --seed {seed}"));
        let status = service.get_when("/api/status", is_whole);
        assert_eq!(status["sources"][1]["counts"]["recovered_trades"] != 0, is_first_run);
        await_turnover(&scratch, &service);
        service.stop();
    }
}

#[test]
fn each_line_is_taken_from_its_own_sender() {
    let (scratch, url) = (simulated("--events 500"), group());
    let service =
        Service::start(&scratch, &format!("{MARKET} --ingest {url}&source=127.0.0.9&source_b=127.0.0.2"));
    scratch.ok(&format!("publish day --to {url}&interface_b=127.0.0.2"));
    await_turnover(&scratch, &service);
    assert_eq!(service.get("/api/status")["sources"][1]["counts"]["duplicates"], 0);
    service.stop();
}

#[test]
fn sizes_travel_in_lots_and_a_status_ends_an_auction() {
    let (scratch, url) = (Scratch::new(), group());
    let terms =
        |lot| format!("symbol,face,coupon_pct,frequency,maturity,lot_size\nA,1000,5,2,2030-01-10,{lot}\n");
    scratch.write("bonds.csv", terms(10));
    let rows = ["auction,,,,", "add,buy,1,90,300", "add,sell,2,91,500", "continuous,,,,"];
    let rows =
        rows.iter().enumerate().map(|(second, row)| format!("2026-06-24T10:00:0{second}+03:00,A,{row}\n"));
    let events = format!("time,symbol,type,side,order_id,price,qty\n{}", String::from_iter(rows));
    scratch.write("events.csv", &events).write("odd.csv", events.replace("500", "550"));
    let service = Service::start(&scratch, &format!("--bonds bonds.csv --ingest {url}"));
    // The listener follows a reload.
    scratch.write("bonds.csv", terms(100));
    hang_up(&service);
    scratch.ok(&format!("publish events.csv --bonds bonds.csv --to {url}"));
    service.get_when("/api/status", |status| status["sources"][1]["counts"]["events"].as_u64() >= Some(4));
    service.get_when("/api/books/A", |book| {
        book["data"]["sound"] == true && shown_book(book) == [[90.0, 300.0], [91.0, 500.0]]
    });
    service.stop();
    scratch.fails(
        &format!("publish odd.csv --bonds bonds.csv --to {url}"),
        1,
        "odd.csv:4: A: FAST counts in lots",
    );
}

#[test]
fn a_book_that_was_withheld_before_a_restart_counts_again() {
    let (scratch, url) = (with_bonds(), group());
    let header = "time,symbol,type,side,order_id,price,qty";
    for (row, is_sound) in [
        ("09:50:00+03:00,SU26238RMFS4,auction,,,,", false),
        ("10:00:00+03:00,SU26238RMFS4,add,buy,1,54,3", true),
    ] {
        scratch.write("events.csv", format!("{header}\n2026-06-24T{row}\n"));
        let service = Service::start(&scratch, &format!("--bonds bonds.csv --state state --ingest {url}"));
        scratch.ok(&format!("publish events.csv --to {url}"));
        service.get_when("/api/status", |status| status["sources"][1]["counts"]["events"].as_u64() > Some(0));
        service.get_when("/api/books/SU26238RMFS4", |book| book["data"]["sound"] == is_sound);
        service.stop();
    }
}

#[test]
fn faults_are_for_fast_alone() {
    Scratch::new().fails(
        "publish REPO/replay-data/simulated-day --to tcp://127.0.0.1:1 --loss 0.1",
        2,
        "only for udp://",
    );
}
