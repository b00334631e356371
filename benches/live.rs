//! The live service on loopback, with its journal on: throughput, 100 subscribers, and a restart.
//!
//! `cargo bench --bench live [-- EVENTS]`. It needs Linux, and exits with 1 if a budget is missed.
//! The journal goes to the build folder, since a temporary one may be in memory.

mod figures;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use figures::{Budget, Figure, folder_on_disk, memory_mb_of, report, timed};
use harness::Scratch;
use harness::service::{LIVE, MARKET, Service, Subscriber};
use serde_json::{Value, json};

const SUBSCRIBERS: usize = 100;

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let events: u64 = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(10_000_000);
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate --seed 1 --events {events} --out day"));
    scratch.ok(&format!("replay day {MARKET} --out expected"));
    println!("{events} simulated events; the publisher, the service and its subscribers share this machine");
    report([alone, with_subscribers].iter().flat_map(|run| run(&scratch, events)))
}

fn start(scratch: &Scratch, state: &tempfile::TempDir, out: &str) -> Service {
    let mut command = scratch.command(&format!("{LIVE} {MARKET} --out {out} --state"));
    command.arg(state.path());
    Service::spawn(command)
}

fn alone(scratch: &Scratch, events: u64) -> Vec<Figure> {
    let state = folder_on_disk();
    let service = start(scratch, &state, "alone");
    let ((), publish_s) = timed(|| service.publish(scratch, "day --no-close"));
    let journal_bytes = service.shows(events)["journal_bytes"].as_f64().unwrap();
    drop(service);
    let (service, restart_s) = timed(|| start(scratch, &state, "alone"));
    let (_, replayed) = service.recovery();
    drop(service);
    drop(std::fs::remove_file(state.path().join("checkpoint")));
    let (service, rebuild_s) = timed(|| start(scratch, &state, "alone"));
    service.publish(scratch, "day");
    scratch.assert_same_files("expected", "alone");
    vec![
        Figure("acknowledged events/s", events as f64 / publish_s, Budget::AtLeast(500_000.0)),
        Figure("journal, bytes an event", journal_bytes / events as f64, Budget::None),
        Figure("restart after kill -9, s", restart_s, Budget::AtMost(5.0)),
        Figure("  events that it replayed", replayed as f64, Budget::None),
        Figure("  with no checkpoint, s", rebuild_s, Budget::None),
    ]
}

fn with_subscribers(scratch: &Scratch, events: u64) -> Vec<Figure> {
    let state = folder_on_disk();
    let service = start(scratch, &state, "watched");
    let _stalled = subscribed(&service, &["book", "liquidity", "trades"], 0);
    let readers: Vec<_> =
        (1..SUBSCRIBERS).map(|_| subscribed(&service, &["curve", "liquidity", "status"], 100)).collect();
    let (mut memory_mb, process) = (Vec::new(), service.process.0.id());
    let (publish_s, longest_gap_s) = std::thread::scope(|scope| {
        let readers: Vec<_> =
            readers.into_iter().map(|reader| scope.spawn(move || follow(reader, events))).collect();
        let publisher = scope.spawn(|| timed(|| service.publish(scratch, "day --no-close")).1);
        while !publisher.is_finished() {
            memory_mb.push(memory_mb_of(process, "VmRSS").unwrap());
            std::thread::sleep(Duration::from_millis(20));
        }
        let gaps = readers.into_iter().map(|reader| reader.join().unwrap());
        (publisher.join().unwrap(), gaps.fold(0.0, f64::max))
    });
    service.publish(scratch, "day");
    scratch.assert_same_files("expected", "watched");
    let (first, second) = memory_mb.split_at(memory_mb.len().div_ceil(2));
    let [first_mb, second_mb] = [first, second].map(|half| half.iter().copied().fold(0.0, f64::max));
    vec![
        Figure(
            "with 100 subscribers, one stalled: events/s",
            events as f64 / publish_s,
            Budget::AtLeast(500_000.0),
        ),
        Figure("  peak MB", first_mb.max(second_mb), Budget::None),
        Figure("  second half's peak over the first's", second_mb / first_mb, Budget::AtMost(1.1)),
        Figure("  longest wait for an update, s", longest_gap_s, Budget::AtMost(1.0)),
    ]
}

fn subscribed(service: &Service, topics: &[&str], interval_ms: u64) -> Subscriber {
    let mut client = service.subscriber(None).unwrap();
    for topic in topics {
        client.ask(&json!({"op": "subscribe", "topic": topic, "interval_ms": interval_ms}));
    }
    client
}

/// Reads until it has been told of all `events`. Gives the longest time between two updates of L.
fn follow(mut client: Subscriber, events: u64) -> f64 {
    let (mut last, mut longest_s) = (None, 0.0_f64);
    loop {
        let message = client.socket.read().unwrap().into_text().unwrap();
        if message.contains(r#""topic":"liquidity""#) {
            longest_s =
                longest_s.max(last.replace(Instant::now()).map_or(0.0, |last| last.elapsed().as_secs_f64()));
        } else if message.contains(r#""topic":"status""#)
            && message.parse::<Value>().unwrap()["data"]["events_read"] == events
        {
            return longest_s;
        }
    }
}
