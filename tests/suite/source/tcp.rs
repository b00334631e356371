//! Events over TCP, from `publish` and from clients written by hand.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::harness::service::{LIVE, MARKET, Service, connect, order, simulated, with, with_bonds};
use crate::harness::{Process, Scratch};

fn ack(seq: u64) -> Value {
    json!({"type": "ack", "seq": seq})
}

fn refusal(replies: &[Value]) -> &str {
    replies.last().and_then(|reply| reply["message"].as_str()).unwrap_or_else(|| panic!("{replies:?}"))
}

#[test]
fn published_days_close_as_a_replay_does_and_only_once() {
    let scratch = simulated("--events 9000 --days 2");
    scratch.ok(&format!("replay day {MARKET} --out again --updates expected.jsonl"));
    let service = Service::start(&scratch, &format!("{MARKET} --updates updates.jsonl"));
    for speed in ["--speed 200000", ""] {
        service.publish(&scratch, &format!("day {speed}"));
        scratch.assert_same_files("expected", "out");
    }
    service.stop();
    scratch.assert_same_files("expected", "out");
    assert!(scratch.read("updates.jsonl") == scratch.read("expected.jsonl"));
}

#[test]
fn unknown_bonds_bad_rows_and_late_events_are_counted_as_in_a_replay() {
    let scratch = with_bonds();
    let rows = "time,symbol,type,side,order_id,price,qty\n\
                10:00:00,SU26238RMFS4,add,buy,1,54,5\n10:00:01,SBER,add,buy,2,300,5\n\
                10:00:02,SU26238RMFS4,add,buy,x,54,5\n10:00:03,,close,,,,\n10:00:04,SU26238RMFS4,cancel,,1,,\n";
    scratch.write("2026-06-24.csv", rows).ok("replay 2026-06-24.csv --bonds bonds.csv --out expected");
    assert_eq!(scratch.json("expected/2026-06-24/quality.json")["events_refused"], 3);
    let service = Service::start(&scratch, "--bonds bonds.csv");
    scratch.fails(&format!("publish 2026-06-24.csv --to tcp://{}", service.ingest), 1, "refused 3 of 5 rows");
    service.stop();
    scratch.assert_same_files("expected", "out");
}

#[test]
fn publish_waits_for_a_service_that_is_not_up_yet() {
    let scratch = simulated("--events 500");
    // A port that the test holds is one that no other test's service can be given.
    let held = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = held.local_addr().unwrap();
    let mut publish = scratch.command(&format!("publish day --to tcp://{address}"));
    let mut publisher = Process(publish.stderr(Stdio::piped()).spawn().unwrap());
    drop(held.accept());
    let mut log = BufReader::new(publisher.0.stderr.take().unwrap()).lines();
    assert!(log.next().unwrap().unwrap().starts_with("waiting for"));
    let service = Service::start(&scratch, MARKET);
    let (near, far) = (held.accept().unwrap().0, connect(&service.ingest));
    std::thread::scope(|scope| {
        scope.spawn(|| std::io::copy(&mut &far, &mut &near));
        drop(std::io::copy(&mut &near, &mut &far));
        drop(far.shutdown(std::net::Shutdown::Both));
    });
    assert!(publisher.0.wait().unwrap().success());
    scratch.assert_same_files("expected", "out");
    scratch.fails(&format!("publish day --to tcp://{address} --give-up-after 0.1"), 1, "cannot reach");
}

#[test]
fn json_lines_and_messagepack_need_neither_seq_nor_more() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv --ingest tcp://127.0.0.1:0");
    assert_eq!(service.send(&[order(0, "buy", 54.0, 5), json!({"type": "?"})]).last(), Some(&ack(2)));
    let event = rmp_serde::to_vec_named(&order(1, "sell", 55.0, 7)).unwrap();
    let reply = service.send_bytes(&[&(event.len() as u32).to_be_bytes()[..], &event].concat());
    assert_eq!(rmp_serde::from_slice::<Value>(&reply[4..]).unwrap(), ack(1));
    let status = service.shows(3);
    assert_eq!(
        (&status["problems"], status["sources"].as_array().unwrap().len()),
        (&json!({"malformed_row": 1}), 2)
    );
    let book = &service.get("/api/books/SU26238RMFS4")["data"];
    assert_eq!((&book["bids"][0]["qty"], &book["asks"][0]["price"]), (&json!(5), &json!(55.0)));
}

#[test]
fn a_named_stream_resumes_skips_repeats_and_refuses_a_gap() {
    let scratch = with_bonds();
    let hello = json!({"type": "hello", "stream": "orders"});
    let row = |seq: u32| with(with(order(seq, "buy", 54.0, 1), "seq", seq), "more", false);
    let service = Service::start(&scratch, "--bonds bonds.csv");
    assert_eq!(service.send(&[hello.clone(), row(1), row(2)]).last(), Some(&ack(2)));
    drop(service);
    let service = Service::start(&scratch, "--bonds bonds.csv");
    assert_eq!(service.recovery(), (None, 2));
    let replies = service.send(&[hello.clone(), row(2), row(3), row(5)]);
    assert_eq!((&replies[0]["seq"], &replies[1]), (&json!(2), &ack(3)));
    assert_eq!(refusal(&replies), "rows are missing: seq 5 came where 4 was due");
    assert!(
        refusal(&service.send(&[hello.clone(), order(9, "buy", 54.0, 1)]))
            .contains("after seq 3 was not taken")
    );
    service.shows(3);
    assert_eq!(service.get("/api/books/SU26238RMFS4")["data"]["bids"][0]["qty"], 3);

    let mut first = connect(&service.ingest);
    writeln!(first, "{hello}").unwrap();
    let mut replies = BufReader::new(first).lines().map(Result::unwrap);
    assert!(replies.next().unwrap().contains("welcome"));
    service.send(&[hello]);
    assert!(replies.next().unwrap().contains("has taken this stream over"));
}

#[test]
fn limits_are_refused_with_their_reason() {
    let scratch = Scratch::new();
    let service = Service::start(&scratch, "");
    let says = |bytes: &[u8], cause| String::from_utf8_lossy(&service.send_bytes(bytes)).contains(cause);
    assert!(says(&[0x7F, 0, 0, 0], "a frame of 2130706432 bytes is over the limit"));
    assert!(says(&[b'{'; 70_000], "a line is over the limit"));
    assert!(says(b"{\"type\":\"hello\",\"version\":2}\n", "speaks version 1"));
    service.get_when("/api/status", |status| status["sources"][0]["detail"] == "no client");
    let mut sockets = Vec::from_iter((0..65).map(|_| connect(&service.ingest)));
    let reply = BufReader::new(sockets.remove(0)).lines().next().unwrap().unwrap();
    assert!(reply.contains("busy") && reply.contains("the limit of 64 connections"), "{reply}");
}

#[test]
fn any_address_but_loopback_needs_a_token_which_guards_both_ways() {
    let scratch = simulated("--events 100");
    for flags in
        ["--ingest tcp://0.0.0.0:0 --listen 127.0.0.1:0", "--ingest tcp://127.0.0.1:0 --listen 0.0.0.0:0"]
    {
        scratch.fails(&format!("live {flags}"), 1, "so it needs a token");
    }
    scratch.write("short", "abc").fails(&format!("{LIVE} --token-file short"), 1, "at least 16");
    scratch.write("token", "a-token-for-this-test\n");
    let service = Service::start(&scratch, &format!("{MARKET} --token-file token --log-json"));
    assert!(
        service.log().lines().all(|line| serde_json::from_str::<Value>(line).unwrap()["level"] == "INFO")
    );
    for first in [order(0, "buy", 54.0, 1), json!({"type": "hello", "token": "a-token-for-this-tesT"})] {
        assert!(refusal(&service.send(&[first])).contains("the right token"));
    }
    scratch.fails(&format!("publish day --to tcp://{}", service.ingest), 1, "the right token");
    service.publish(&scratch, "day --token-file token");
    scratch.assert_same_files("expected", "out");
    for path in ["/api/status", "/api/closes/2026-06-25", "/iss/engines/stock/zcyc.json", "/metrics"] {
        assert_eq!(service.request(path, "Authorization: Bearer wrong\r\n").0, 401);
        assert_eq!(service.request(path, "Authorization: Bearer a-token-for-this-test\r\n").0, 200);
        assert_eq!(service.request(&format!("{path}?token=a-token-for-this-test"), "").0, 200);
    }
    assert_eq!((service.subscriber(None).err(), service.request("/readyz", "").0), (Some(401), 200));
}

#[test]
#[ignore = "reads ../shared"]
fn recorded_snapshots_carry_their_terms_and_trading_days() {
    let scratch = Scratch::new();
    scratch.ok("replay DATA/moex-tqob --out expected");
    Service::start(&scratch, "--keep-journals 999").publish(&scratch, "DATA/moex-tqob");
    scratch.assert_same_files("expected", "out");
    scratch.ok("replay state/journal --out again");
    scratch.assert_same_files("expected", "again");
}

#[test]
fn a_last_event_without_more_is_acknowledged_while_the_connection_stays_open() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv");
    let mut socket = connect(&service.ingest);
    writeln!(socket, "{}", order(0, "buy", 54.0, 1)).unwrap();
    let reply = BufReader::new(&socket).lines().next().unwrap().unwrap();
    assert_eq!(serde_json::from_str::<serde_json::Value>(&reply).unwrap(), json!({"type": "ack", "seq": 1}));
}
