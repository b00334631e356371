//! Polling an ISS board, which a server of the test's own plays.

use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::harness::service::Service;
use crate::harness::{Scratch, eventually, in_repo, number, records};
use crate::replay::iss;

/// A status and a body. Status 0 is no answer at all.
type Reply = (u16, String);

/// Gives its replies in turn, and then the last again and again.
struct Board {
    url: String,
    replies: Arc<Mutex<VecDeque<Reply>>>,
}

impl Board {
    fn start(replies: impl IntoIterator<Item = Reply>) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}/securities.json", listener.local_addr().unwrap());
        let replies = Arc::new(Mutex::new(VecDeque::from_iter(replies)));
        let script = Arc::clone(&replies);
        std::thread::spawn(move || {
            let mut unanswered = Vec::new();
            for mut socket in listener.incoming().flatten() {
                BufReader::new(&socket).lines().map_while(Result::ok).find(String::is_empty);
                let mut script = script.lock().unwrap();
                match if script.len() > 1 { script.pop_front().unwrap() } else { script[0].clone() } {
                    (0, _) => unanswered.push(socket),
                    (status, body) => {
                        let head = format!(
                            "HTTP/1.1 {status} X\r\nconnection: close\r\ncontent-length: {}",
                            body.len()
                        );
                        drop(socket.write_all(format!("{head}\r\n\r\n{body}").as_bytes()));
                    }
                }
            }
        });
        Self { url, replies }
    }

    fn poll(&self, scratch: &Scratch, flags: &str) -> Service {
        Service::start(scratch, &format!("--ingest {} --poll-every 0.005 {flags}", self.url))
    }
}

/// The board at a time of day, with this many bonds traded so far at 542 each.
fn snapshot(time: &str, volume: u64) -> Reply {
    let text = std::fs::read_to_string(in_repo("tests/fixtures/live/board.json")).unwrap();
    (200, text.replace("09:55:00", time).replace("100, 54200", &format!("{volume}, {}", 542 * volume)))
}

fn source_when(service: &Service, holds: impl Fn(&Value) -> bool) -> Value {
    eventually("the poller gets there", || {
        Some(service.get("/api/status")["sources"][1].clone()).filter(&holds)
    })
}

#[test]
fn bad_empty_stale_and_unchanged_replies_add_nothing_nor_does_a_restart() {
    let scratch = Scratch::new();
    let no_rows = json!({"marketdata": {"columns": ["SECID"], "data": []}}).to_string();
    let others =
        [(503, ""), (200, ""), (200, no_rows.as_str()), (200, "<html>"), (200, r#"{"marketdata": {"col"#)];
    let others = others.map(|(status, body)| (status, body.to_owned()));
    let last = [snapshot("10:00:00", 50), snapshot("12:00:00", 130)];
    let board = Board::start([snapshot("11:00:00", 100)].into_iter().chain(others).chain(last));
    let service = board.poll(&scratch, "");
    let counts = &source_when(&service, |source| source["counts"]["unchanged"].is_u64())["counts"];
    assert_eq!(
        ["new", "failures", "empty", "stale"].map(|what| counts[what].as_u64()),
        [2, 3, 2, 1].map(Some)
    );
    drop(service);

    let service = board.poll(&scratch, "");
    source_when(&service, |source| source["counts"]["unchanged"].is_u64());
    board.replies.lock().unwrap().push_back(snapshot("13:00:00", 200));
    let bond = &service
        .get_when("/api/liquidity", |bonds| bonds["time"].as_str().is_some_and(|it| it.contains("T13")))["data"]
        [0];
    assert_eq!((&bond["turnover"], &bond["trades"]), (&json!(542.0 * 200.0), &json!(3)));
}

#[test]
fn a_restart_on_a_morning_of_mixed_days_counts_nothing_twice() {
    let left_over = |symbol, volume| iss::row(symbol, volume, "N", "23:50", "07-06 23:50");
    let only_a = iss::row("A", 9, "T", "12:30", "07-07 12:30");
    let replies = [
        iss::trading(iss::MONDAY, "07-06 21:00", [60, 30]),
        iss::snapshot(iss::TUESDAY, &[left_over("A", 70), left_over("B", 31)]),
        iss::trading(iss::TUESDAY, "07-07 12:00", [8, 5]),
        // Another server of the pool still has yesterday's row of B.
        iss::snapshot(iss::TUESDAY, &[only_a, left_over("B", 31)]),
        iss::trading(iss::TUESDAY, "07-07 13:00", [9, 6]),
        // Tuesday is believed once it has enough different times.
        iss::trading(iss::TUESDAY, "07-07 13:01", [9, 6]),
    ];
    let (scratch, board) = (Scratch::new(), Board::start([(200, String::new())]));
    for reply in replies {
        *board.replies.lock().unwrap() = [(200, reply)].into();
        let service = board.poll(&scratch, "");
        source_when(&service, |source| source["counts"]["unchanged"].is_u64());
    }
    let service = board.poll(&scratch, "");
    let bonds = service
        .get_when("/api/liquidity", |bonds| bonds["time"].as_str().is_some_and(|it| it.contains("T13")));
    let mut today = Vec::from_iter(
        bonds["data"].as_array().unwrap().iter().map(|bond| bond["turnover"].as_f64().unwrap()),
    );
    today.sort_by(f64::total_cmp);
    assert_eq!(today, [900.0 * 6.0, 900.0 * 9.0]);
    let monday = records(&scratch.read("out/2026-07-06/liquidity.csv"));
    assert_eq!(monday.iter().map(|bond| number(bond, "turnover")).sum::<f64>(), 900.0 * 101.0);
}

#[test]
fn a_server_that_never_answers_is_given_up_on_and_asked_again() {
    let (scratch, board) = (Scratch::new(), Board::start([(0, String::new())]));
    let service = board.poll(&scratch, "--poll-timeout 0.2");
    assert!(
        source_when(&service, |source| source["state"] == "down")["detail"]
            .as_str()
            .unwrap()
            .contains("timeout")
    );
    board.replies.lock().unwrap().push_back(snapshot("11:00:00", 100));
    assert_eq!(source_when(&service, |source| source["state"] == "up")["counts"]["new"], 1);
}

#[test]
#[ignore = "reads ../shared"]
fn polled_snapshots_give_the_curves_and_scores_of_their_replay() {
    let scratch = Scratch::new();
    scratch.ok("replay DATA/moex-tqob --out expected");
    let recorded = scratch.tree(&in_repo("../shared/data/moex-tqob"));
    let board = Board::start(recorded.into_values().map(|bytes| (200, String::from_utf8(bytes).unwrap())));
    let snapshots = board.replies.lock().unwrap().len() as u64;
    let service = board.poll(&scratch, "");
    source_when(&service, |source| source["counts"]["polls"].as_u64() > Some(snapshots));
    let closes = scratch.tree("out");
    let results =
        closes.iter().filter(|(name, _)| name.ends_with("zcyc.json") || name.ends_with("liquidity.csv"));
    assert!(results.clone().count() > 20);
    for (name, bytes) in results {
        assert!(scratch.read(&format!("expected/{name}")).as_bytes() == bytes, "{name} differs");
    }
}

#[test]
fn an_https_board_is_greeted_in_tls() {
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let scratch = Scratch::new();
    let service =
        Service::start(&scratch, &format!("--ingest https://{}/board.json", server.local_addr().unwrap()));
    server.set_nonblocking(true).unwrap();
    let (mut socket, _) = crate::harness::eventually("the poll connects", || server.accept().ok());
    socket.set_nonblocking(false).unwrap();
    let mut record_type = [0];
    std::io::Read::read_exact(&mut socket, &mut record_type).unwrap();
    assert_eq!(record_type, [0x16], "not a TLS handshake");
    drop(socket);
    service.get_when("/api/status", |status| status["sources"][1]["state"] == "down");
    service.stop();
}
