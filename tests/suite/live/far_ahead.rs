//! Events that the service holds because their time jumps ahead. All data is made up.

use serde_json::{Value, json};

use crate::harness::service::{Service, with_bonds};
use crate::harness::{Scratch, in_repo, records};

const FLAGS: &str = "--bonds bonds.csv";

/// Each bond traded adds 500 to the turnover.
fn trade(time: &str, qty: u64) -> Value {
    json!({"time": time, "symbol": "SU26238RMFS4", "type": "trade", "price": 50, "qty": qty})
}

fn close(time: &str) -> Value {
    json!({"time": time, "type": "close"})
}

/// The bonds traded, and the events that were far ahead.
fn day(scratch: &Scratch, folder: &str) -> (f64, u64) {
    let rows = records(&scratch.read(&format!("{folder}/liquidity.csv")));
    let turnover: f64 = rows.iter().filter_map(|row| row["turnover"].parse::<f64>().ok()).sum();
    let quality = scratch.json(&format!("{folder}/quality.json"));
    (turnover / 500.0, quality["problems"]["time_far_ahead"]["count"].as_u64().unwrap_or(0))
}

fn assert_journal_agrees(scratch: &Scratch) {
    scratch.ok(&format!("replay state/journal {FLAGS} --out again"));
    scratch.assert_same_files("out", "again");
}

#[test]
fn a_held_event_outlives_a_kill_and_a_stop_and_is_then_refused() {
    let (scratch, flags) = (with_bonds(), format!("{FLAGS} --checkpoint-events 1"));
    let service = Service::start(&scratch, &flags);
    service.send(&[trade("2026-07-01T10:00:00", 1)]);
    service.shows(1);
    service.send(&[trade("2071-07-01T10:00:01", 100)]);
    drop(service);
    Service::start(&scratch, &flags).stop();
    let service = Service::start(&scratch, &flags);
    service.send(&[trade("2026-07-01T10:00:02", 2), close("2026-07-01T19:00:00")]);
    service.stop();
    assert_eq!(day(&scratch, "out/2026-07-01"), (3.0, 1));
    assert_journal_agrees(&scratch);
}

#[test]
fn a_decision_on_silence_is_journaled() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    service.send(&[trade("2026-07-01T10:00:00", 1)]);
    service.shows(1);
    service.send(&[trade("2026-07-01T14:00:00", 2)]);
    service.shows(2);
    // Without the silence, these would have shown it to be wrong.
    service.send(&[
        trade("2026-07-01T10:00:01", 4),
        trade("2026-07-01T10:00:02", 8),
        close("2026-07-01T10:00:03"),
    ]);
    service.stop();
    assert_eq!(day(&scratch, "out/2026-07-01"), (15.0, 0));
    assert_journal_agrees(&scratch);
}

#[test]
fn a_journal_of_version_2_replays_with_its_decisions() {
    // It is what the test above left.
    let scratch = with_bonds();
    scratch.ok(&format!("replay {} {FLAGS}", in_repo("tests/fixtures/live/v2.journal")));
    assert_eq!(day(&scratch, "out/2026-07-01"), (15.0, 0));
}

#[test]
fn held_events_of_a_new_day_move_to_its_journal() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, FLAGS);
    service.send(&[trade("2026-07-01T10:00:00", 1), trade("2026-07-02T10:00:00", 2)]);
    drop(service);
    let service = Service::start(&scratch, FLAGS);
    assert!(!scratch.path("out/2026-07-01").exists());
    let mut rows = vec![trade("2026-07-01T10:05:00", 1000)];
    rows.extend((1..=20).map(|second| trade(&format!("2026-07-02T10:00:{second:02}"), 1)));
    service.send(&rows);
    service.get_when("/api/status", |status| status["last_closed"] == "2026-07-01");
    drop(service);
    std::fs::remove_file(scratch.path("state/checkpoint")).ok();
    let service = Service::start(&scratch, FLAGS);
    service.send(&[close("2026-07-02T19:00:00")]);
    service.stop();
    assert_eq!([day(&scratch, "out/2026-07-01"), day(&scratch, "out/2026-07-02")], [(1.0, 0), (22.0, 0)]);
    assert_journal_agrees(&scratch);
    scratch.ok(&format!("replay state/journal/000001.journal {FLAGS} --out first"));
    assert!(!scratch.path("first/2026-07-02").exists());
}

#[test]
fn the_close_on_schedule_passes_a_held_event_of_the_next_day() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, &format!("{FLAGS} --close-at 10:00 --close-quiet 1"));
    service.send(&[trade("2026-07-01T10:00:00", 1), trade("2026-07-02T09:00:00", 2)]);
    service.get_when("/api/status", |status| status["last_closed"] == "2026-07-01");
    drop(service);
    let service = Service::start(&scratch, FLAGS);
    service.send(&[close("2026-07-02T19:00:00")]);
    service.stop();
    assert_eq!([day(&scratch, "out/2026-07-01"), day(&scratch, "out/2026-07-02")], [(1.0, 0), (2.0, 0)]);
    assert_journal_agrees(&scratch);
}

#[test]
fn a_publisher_closes_at_its_latest_true_time() {
    let scratch = with_bonds();
    let rows = ["2026-07-01 10:00:00", "2071-07-01 10:00:01", "2026-07-01 10:00:02", "2026-07-02 10:00:00"];
    let file = |rows: &[&str]| {
        rows.iter().fold("time,symbol,type,price,qty\n".to_owned(), |text, time| {
            text + time + ",SU26238RMFS4,trade,50,1\n"
        })
    };
    scratch.write("a.csv", file(&rows[..3])).write("b.csv", file(&rows[3..]));
    let service = Service::start(&scratch, FLAGS);
    service.publish(&scratch, "a.csv --speed 100");
    service.publish(&scratch, "b.csv");
    service.stop();
    assert_eq!([day(&scratch, "out/2026-07-01"), day(&scratch, "out/2026-07-02")], [(2.0, 1), (1.0, 0)]);
}

#[test]
fn a_stop_believes_no_time_that_would_end_the_curves_day_or_the_trading_day() {
    for (before, wrong, after) in [
        ("2026-07-01T18:50:00", "2026-07-01T19:05:00", "2026-07-01T18:50:01"),
        ("2026-07-01T23:40:00", "2026-07-02T00:05:00", "2026-07-01T23:40:01"),
        ("2026-07-01T10:00:00", "2026-07-02T10:00:00", "2026-07-01T10:00:01"),
    ] {
        let scratch = with_bonds();
        let service = Service::start(&scratch, FLAGS);
        service.send(&[trade(before, 1), trade(wrong, 100)]);
        service.stop();
        let service = Service::start(&scratch, FLAGS);
        service.send(&[trade(after, 2), close(&format!("{after}.5"))]);
        service.stop();
        assert_eq!(day(&scratch, "out/2026-07-01"), (3.0, 1), "{wrong}");
        assert_journal_agrees(&scratch);
    }
}

#[test]
fn a_stop_believes_neither_wrong_first_events_nor_several_in_the_future() {
    let future = Vec::from_iter((0..5).map(|second| trade(&format!("2071-07-01T10:00:0{second}"), 100)));
    let (first, evening) = ([trade("2026-07-01T09:59:00", 1)], [trade("2026-07-01T22:00:00", 100)]);
    for (good, wrong) in [(&[][..], &evening[..]), (&[], &future), (&first, &future)] {
        let scratch = with_bonds();
        let service = Service::start(&scratch, FLAGS);
        service.send(&[good, wrong].concat());
        service.stop();
        let service = Service::start(&scratch, FLAGS);
        service.send(&Vec::from_iter((0..9).map(|second| trade(&format!("2026-07-01T10:00:0{second}"), 1))));
        service.send(&[close("2026-07-01T19:00:00")]);
        service.stop();
        assert_eq!(day(&scratch, "out/2026-07-01"), (9.0 + good.len() as f64, wrong.len() as u64));
    }
}
