//! From socket to subscriber.

use std::process::Stdio;

use serde_json::json;

use super::{SMALL, count, report};
use crate::harness::service::{MARKET, Service, order, simulated, with, with_bonds};
use crate::harness::{BONDS, Process, Scratch, eventually};

#[test]
fn progress_follows_the_updates_of_its_events_even_if_there_are_none() {
    let scratch = with_bonds();
    let service = Service::start(&scratch, "--bonds bonds.csv");
    service.send(&[order(0, "buy", 54.0, 5)]);
    service.shows(1);
    let mut client = service.subscriber(None).unwrap();
    let snapshot = client.ask(&json!({"op": "subscribe", "topic": "progress", "interval_ms": 0}));
    assert_eq!(snapshot["data"], json!({"events": 1}));
    client.ask(&json!({"op": "subscribe", "topic": "book", "symbols": ["SU26238RMFS4"]}));
    service.send(&[order(1, "buy", 54.0, 7)]);
    assert_eq!(client.next()["data"][0]["bids"][0]["qty"], 12);
    assert_eq!(client.next()["data"], json!({"events": 2}));
    service.send(&[with(order(2, "buy", 90.0, 1), "symbol", "SU26212RMFS9")]);
    assert_eq!(client.next()["data"], json!({"events": 3}));
}

#[test]
fn every_event_of_the_window_is_timed_at_each_place() {
    let scratch = Scratch::new();
    let run = report(&scratch, &format!("{SMALL} --live --updates --topics book,curve"));
    assert_eq!(
        ["at the subscriber", "sent", "synced and acknowledged"].map(|name| count(&run, name)),
        [5000; 3]
    );
    assert_eq!(
        (&run["sections"][0]["rate_per_s"], &run["topics"]),
        (&json!(100_000), &json!(["book", "curve"]))
    );
    let sweep = report(&scratch, &format!("{SMALL} --live --sweep --rate 500000000"));
    assert_eq!(
        (&sweep["sweep"]["path"], &sweep["sweep"]["points"][1]["latency"]["count"]),
        (&json!("live"), &json!(5000))
    );
}

#[test]
fn both_streams_are_timed_beside_a_relay_in_several_turns_and_over_two_days() {
    let scratch = simulated("--events 1500 --days 2");
    let flags = format!("day {MARKET} --topics curve,liquidity_max --updates - --out replayed");
    let updates = scratch.ok(&format!("replay {flags}")).lines().count() as u64;
    let run = report(&scratch, &format!("day {MARKET} --live --rate 2000 --seconds 2 --out run"));
    let sections = run["sections"].as_array().unwrap();
    assert_eq!(Vec::from_iter(sections.iter().map(|it| &it["name"])), ["live-2000", "numbered-2000"]);
    for (section, counts) in sections.iter().zip([3000..=3000, 20..=updates]) {
        let rows = section["rows"].as_array().unwrap();
        let (service, relay) = (&rows[0], &rows[3]);
        assert_eq!([&service["name"], &relay["name"]], ["at the subscriber", "through a bare relay"]);
        assert!(counts.contains(&service["count"].as_u64().unwrap()), "{service}");
        assert!(rows.iter().all(|row| row["count"] == service["count"]), "{section}");
        // Nothing can arrive before it is sent.
        assert!(service["p50_ns"].as_u64() > rows[1]["p50_ns"].as_u64(), "{section}");
        assert!(relay["p50_ns"].as_u64() > rows[4]["p50_ns"].as_u64(), "{section}");
        let ratio = service["p50_ns"].as_f64().unwrap() / relay["p50_ns"].as_f64().unwrap();
        assert!((section["over_relay"]["p50"].as_f64().unwrap() - ratio).abs() < 1e-3, "{section}");
    }
    let table = scratch.ok(&format!("bench {SMALL} --live --compare run"));
    assert_eq!(table.matches("divided by the relay's: ").count(), 2, "{table}");
}

#[test]
fn a_journal_that_ends_in_a_publishers_close_may_be_followed_by_a_log() {
    let scratch = simulated("--events 500 --days 2");
    let service = Service::start(&scratch, MARKET);
    service.publish(&scratch, "day/OrderLog20260625.txt");
    service.stop();
    let input = format!("state/journal day/OrderLog20260626.txt {MARKET} --updates");
    assert_eq!(count(&report(&scratch, &input), "all events"), 1000);
    assert_eq!(count(&report(&scratch, &format!("{input} --rate 100000")), "published"), 1000);
    assert_eq!(count(&report(&scratch, &format!("{input} --live")), "sent"), 1001, "the close is sent too");
}

#[test]
fn the_service_gets_the_flags_for_reading_tables_and_needs_no_token() {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", BONDS.replace("2028-01-19", "01/02/2028").replace("2041-05-15", "03/04/2041"));
    scratch.write("events.jsonl", format!("{}\n{}\n", order(0, "buy", 54.0, 5), order(1, "sell", 55.0, 5)));
    let mut command = scratch.command("--date-order mdy bench events.jsonl --bonds bonds.csv --live");
    let output = command.env("BONDTAPE_TOKEN", "the secret of another service").output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn an_interrupted_run_leaves_nothing_behind() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("tmp")).unwrap();
    let mut command = scratch.command(&format!("bench {SMALL} --live --rate 10 --seconds 400"));
    let mut bench =
        Process(command.env("TMPDIR", scratch.path("tmp")).stderr(Stdio::null()).spawn().unwrap());
    let inside = |folder: std::path::PathBuf| {
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path())
    };
    let state = eventually("the service runs", || {
        let mut states = inside(scratch.path("tmp")).flat_map(inside).map(|folder| folder.join("state"));
        states.find(|state| state.join("journal/000001.journal").exists())
    });
    let lock = std::fs::File::open(state.join("lock")).unwrap();
    assert!(lock.try_lock().is_err());
    bench.terminate();
    assert_eq!(bench.0.wait().unwrap().code(), Some(1));
    assert!(lock.try_lock().is_ok() && inside(scratch.path("tmp")).next().is_none());
}
