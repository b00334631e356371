//! Thirty simulated days through one live service with a subscriber: its memory, open files and disk use.
//!
//! `cargo bench --bench soak [-- EVENTS_A_DAY]`. It needs Linux, and exits with 1 if memory or open files
//! grow from day 3 to day 30. Disk use does grow, as each close is kept, and each journal for 30 days.

#[allow(dead_code, reason = "the other benchmarks use the rest")]
mod figures;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use figures::{Budget, Figure, folder_on_disk, memory_mb_of, report};
use harness::Scratch;
use harness::service::{LIVE, MARKET, Service, Subscriber};
use serde_json::{Value, json};

const DAYS: usize = 30;
const EARLY_DAY: usize = 3;
/// The 30-day averages and the latest trades fill up meanwhile, and the allocator keeps some slack.
const MEMORY_RATIO: f64 = 1.25;

struct Use {
    memory_mb: f64,
    open_files: f64,
    state_mb: f64,
    closes_mb: f64,
}

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let events: u64 = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(300_000);
    let (scratch, state) = (Scratch::new(), folder_on_disk());
    scratch.ok(&format!("simulate --seed 1 --events {events} --days {DAYS} --out day"));
    let mut command = scratch.command(&format!("{LIVE} {MARKET} --out out --state"));
    command.arg(state.path());
    let service = Service::spawn(command);
    let closes = follow(service.subscriber(None).unwrap());
    println!("{DAYS} simulated days of {events} events, through one process with one subscriber");

    let (mut uses, mut updates) = (Vec::new(), 0);
    for log in order_logs(&scratch.path("day")) {
        service.publish(&scratch, &format!("day/{}", log.file_name().unwrap().display()));
        updates += closes.recv_timeout(Duration::from_secs(600)).expect("the subscriber sees the day end");
        uses.push(measure(service.process.0.id(), state.path(), &scratch.path("out")));
    }
    assert_eq!(uses.len(), DAYS);
    let (early, last) = (&uses[EARLY_DAY - 1], &uses[DAYS - 1]);
    report([
        Figure("numbered updates that the subscriber got", updates as f64, Budget::AtLeast(1.0)),
        Figure("memory on day 3, MB", early.memory_mb, Budget::None),
        Figure("  on day 30", last.memory_mb, Budget::AtMost((early.memory_mb * MEMORY_RATIO).ceil())),
        Figure("open files on day 3", early.open_files, Budget::None),
        Figure("  on day 30", last.open_files, Budget::AtMost(early.open_files)),
        Figure("state folder on day 3, MB", early.state_mb, Budget::None),
        Figure("  on day 30", last.state_mb, Budget::None),
        Figure("closes on day 3, MB", early.closes_mb, Budget::None),
        Figure("  on day 30", last.closes_mb, Budget::None),
    ])
}

/// In order of date.
fn order_logs(folder: &Path) -> Vec<PathBuf> {
    let mut logs = Vec::from_iter(fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()));
    logs.retain(|path| path.file_name().unwrap().to_string_lossy().starts_with("OrderLog"));
    logs.sort();
    logs
}

/// Takes the numbered updates, which must have no gap, and some conflated topics. At each day's end it
/// says how many that day had.
fn follow(mut client: Subscriber) -> mpsc::Receiver<u64> {
    let (ended, closes) = mpsc::channel();
    client.ask(&json!({"op": "subscribe", "topic": "updates"}));
    for topic in ["curve", "liquidity", "trades", "status"] {
        client.ask(&json!({"op": "subscribe", "topic": topic, "interval_ms": 100}));
    }
    std::thread::spawn(move || {
        let mut count = 0;
        while let Ok(message) = client.socket.read() {
            let message: Value = serde_json::from_slice(&message.into_data()).unwrap_or_default();
            if message["topic"] != "updates" {
                continue;
            }
            for update in message["data"].as_array().unwrap() {
                count += 1;
                assert_eq!(update["n"], count);
            }
            if message["type"] == "close" {
                _ = ended.send(std::mem::take(&mut count));
            }
        }
    });
    closes
}

/// The least of several looks, as the publisher's socket and the checkpoint take a moment to go.
fn measure(process: u32, state: &Path, closes: &Path) -> Use {
    let (mut memory_mb, mut open_files) = (f64::MAX, f64::MAX);
    for _ in 0..10 {
        std::thread::sleep(Duration::from_millis(50));
        memory_mb = memory_mb.min(memory_mb_of(process, "VmRSS").unwrap());
        open_files = open_files.min(fs::read_dir(format!("/proc/{process}/fd")).unwrap().count() as f64);
    }
    Use { memory_mb, open_files, state_mb: size_mb(state), closes_mb: size_mb(closes) }
}

fn size_mb(path: &Path) -> f64 {
    match fs::read_dir(path) {
        Ok(entries) => entries.flatten().map(|entry| size_mb(&entry.path())).sum(),
        Err(_) => path.metadata().map_or(0.0, |file| file.len() as f64 / 1e6),
    }
}
