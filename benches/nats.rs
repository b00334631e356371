//! Events through NATS on loopback: from a text file, by `publish`, the broker and `live`, to the
//! close and the last published update. Then what a shard saves.
//!
//! `cargo bench --bench nats [-- EVENTS]`. It needs Linux and `nats-server`, and exits with 1 if a
//! budget is missed. Every close is compared with a replay's.

mod figures;
#[allow(dead_code, unused_imports, reason = "the tests use the rest")]
#[path = "../tests/suite/harness/mod.rs"]
mod harness;

use std::net::TcpListener;
use std::path::Path;
use std::process::{Command, ExitCode, Stdio};
use std::time::{Duration, Instant};

use figures::{Budget, Figure, folder_on_disk, memory_mb_of, report, timed};
use harness::service::{MARKET, Service};
use harness::{PATIENCE, Process, Scratch};

const TARGET: Budget = Budget::AtLeast(300_000.0);
const SHARDS: usize = 4;

fn main() -> ExitCode {
    // `cargo test --all-targets` runs this too, without the flag.
    if !std::env::args().any(|arg| arg == "--bench") {
        return ExitCode::SUCCESS;
    }
    let events: u64 = std::env::args().find_map(|arg| arg.parse().ok()).unwrap_or(3_000_000);
    println!("{events} simulated events; the publisher, the servers and the service share this machine");
    report([throughput, shards].iter().flat_map(|run| run(events)))
}

fn simulated(events: u64, instruments: u32) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate --seed 1 --events {events} --instruments {instruments} --out day"));
    scratch.ok(&format!("replay day {MARKET} --out expected"));
    scratch
}

/// Servers that store on disk, and end when this is dropped.
struct Servers {
    _processes: Vec<Process>,
    url: String,
    folder: tempfile::TempDir,
}

impl Servers {
    fn start(count: usize) -> Self {
        let sockets = Vec::from_iter((0..2 * count).map(|_| TcpListener::bind("127.0.0.1:0").unwrap()));
        let ports = Vec::from_iter(sockets.into_iter().map(|socket| socket.local_addr().unwrap().port()));
        let urls = Vec::from_iter(ports.iter().map(|port| format!("nats://127.0.0.1:{port}")));
        let (folder, path) = (folder_on_disk(), std::env::var("PATH").unwrap_or_default() + ":/usr/sbin");
        let start = |node: usize| {
            let mut flags = format!("-js -a 127.0.0.1 -p {} -n node{node} -sd node{node}", ports[node]);
            if count > 1 {
                let (own, routes) = (&urls[count + node], urls[count..].join(","));
                flags += &format!(" --cluster_name bench --cluster {own} --routes {routes}");
            }
            let mut command = Command::new("nats-server");
            command.args(flags.split(' ')).env("PATH", &path).current_dir(&folder).stderr(Stdio::null());
            Process(command.spawn().expect("nats-server is installed"))
        };
        Self { _processes: (0..count).map(start).collect(), url: urls[..count].join(","), folder }
    }

    fn service(&self, scratch: &Scratch, name: &str, flags: &str) -> Service {
        let line =
            format!("live --ingest {} --listen 127.0.0.1:0 {MARKET} --out {name} {flags} --state", self.url);
        let mut command = scratch.command(&line);
        command.arg(self.folder.path().join(name));
        Service::spawn(command)
    }

    /// One copy of a stream, in bytes.
    fn stored(&self, stream: &str) -> f64 {
        let blocks =
            self.folder.path().join(Path::new("node0/jetstream/$G/streams").join(stream)).join("msgs");
        std::fs::read_dir(blocks).unwrap().map(|entry| entry.unwrap().metadata().unwrap().len() as f64).sum()
    }
}

/// The status shows a close only once the day's updates are all in their streams.
fn await_close(service: &Service) {
    let started = Instant::now();
    while service.get("/api/status")["last_closed"].is_null() {
        assert!(started.elapsed() < 5 * PATIENCE, "{}", service.log());
        std::thread::sleep(Duration::from_millis(20));
    }
}

fn throughput(events: u64) -> Vec<Figure> {
    let (scratch, mut figures) = (simulated(events, 63), Vec::new());
    for (name, nodes) in [("one server: events/s", 1), ("three nodes, three replicas: events/s", 3)] {
        let (servers, out) = (Servers::start(nodes), format!("on{nodes}"));
        let service = servers.service(&scratch, &out, "");
        let ((), seconds) = timed(|| {
            scratch.ok(&format!("publish day --to {}", servers.url));
            await_close(&service);
        });
        scratch.assert_same_files("expected", &out);
        figures.push(Figure(name, events as f64 / seconds, TARGET));
        if nodes == 1 {
            let updates =
                service.get("/api/status")["sources"][0]["counts"]["updates_published"].as_f64().unwrap();
            let [of_events, of_updates] =
                ["bondtape-events", "bondtape-updates"].map(|it| servers.stored(it));
            figures.extend([
                Figure("  updates published, for each event", updates / events as f64, Budget::None),
                Figure("  the log, bytes an event", of_events / events as f64, Budget::None),
                Figure("  the updates, bytes an event", of_updates / events as f64, Budget::None),
            ]);
        }
    }
    figures
}

/// A shard that has no curve, against one process, on a market of 2,000 bonds.
fn shards(events: u64) -> Vec<Figure> {
    let scratch = simulated(events, 2000);
    let cost = |names: &[String]| {
        let servers = Servers::start(1);
        let shard = |(name, at)| servers.service(&scratch, name, &format!("--shard {at}/{}", names.len()));
        let services = Vec::from_iter(names.iter().map(String::as_str).zip(1..).map(shard));
        scratch.ok(&format!("publish day --to {}", servers.url));
        services.iter().for_each(await_close);
        names.iter().for_each(|name| scratch.assert_same_files("expected", name));
        let process = services[names.len() - 1].process.0.id();
        (processor_ticks(process), memory_mb_of(process, "VmHWM").unwrap())
    };
    let whole = cost(&["whole".to_owned()]);
    let shard = cost(&Vec::from_iter((1..=SHARDS).map(|at| format!("shard{at}"))));
    vec![
        Figure("shard 4/4 over one process: processor time", shard.0 / whole.0, Budget::AtMost(0.75)),
        Figure("  peak memory", shard.1 / whole.1, Budget::AtMost(0.9)),
        Figure("  one process's peak, MB", whole.1, Budget::None),
    ]
}

/// In user and in system mode.
fn processor_ticks(process: u32) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
    let fields = status.rsplit_once(") ").unwrap().1.split(' ');
    fields.skip(11).take(2).map(|ticks| ticks.parse::<f64>().unwrap()).sum()
}
