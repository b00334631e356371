//! `replay --queue` and `worker`, each test with a `nats-server` of its own on loopback.
//! `scripts/cluster-check` kills workers and nodes.

use std::fs::{self, File};
use std::process::Command;
use std::time::{Duration, Instant};

use crate::harness::{Process, Scratch};
use crate::live::publish::trades;
use crate::replay::jobs::HISTORY;

/// A process in the background, whose standard error goes to a file.
struct Running<'a> {
    process: Process,
    scratch: &'a Scratch,
    log: String,
}

impl<'a> Running<'a> {
    fn start(scratch: &'a Scratch, name: &str, mut command: Command) -> Self {
        let log = format!("{name}.log");
        let file = File::create(scratch.path(&log)).unwrap();
        let child = command.stdout(file.try_clone().unwrap()).stderr(file).spawn().unwrap();
        Self { process: Process(child), scratch, log }
    }

    fn wait_for(&self, text: &str) -> String {
        let started = Instant::now();
        loop {
            let log = self.scratch.read(&self.log);
            if log.contains(text) {
                return log;
            }
            assert!(started.elapsed() < Duration::from_secs(60), "no {text:?} in {log}");
            std::thread::sleep(Duration::from_millis(10));
        }
    }

    fn terminate(&mut self) -> Option<i32> {
        self.process.terminate();
        self.process.0.wait().unwrap().code()
    }
}

/// A server whose messages are small, so that results travel in pieces, and the flag that names it.
fn server(scratch: &Scratch) -> (Running<'_>, String) {
    server_with(scratch, "")
}

fn server_with<'a>(scratch: &'a Scratch, limit: &str) -> (Running<'a>, String) {
    let config =
        format!("listen: \"127.0.0.1:-1\"\nmax_payload: 4096\njetstream {{ store_dir: store\n{limit}\n}}");
    scratch.write("nats.conf", config);
    let mut command = Command::new("nats-server");
    command.current_dir(scratch.path("")).args(["-c", "nats.conf"]);
    let server = Running::start(scratch, "server", command);
    let log = server.wait_for("Server is ready");
    let address = log.lines().find_map(|line| line.split_once("client connections on ")).unwrap().1;
    let flag = format!("--queue nats://{address}");
    (server, flag)
}

fn start<'a>(scratch: &'a Scratch, name: &str, line: &str) -> Running<'a> {
    Running::start(scratch, name, scratch.command(line))
}

#[test]
#[ignore = "needs nats-server"]
fn workers_give_the_same_bytes_and_do_no_day_twice() {
    let scratch = Scratch::new();
    let (_server, queue) = server(&scratch);
    scratch.ok("simulate --events 2000 --instruments 20 --days 6 --out days");
    scratch.ok(&format!("replay days {HISTORY} --out one"));
    let replay = format!("replay days {HISTORY} {queue}");

    let mut stopped = start(&scratch, "stopped", &replay);
    stopped.wait_for("queued 6 day(s)");
    assert_eq!(stopped.terminate(), Some(1));
    start(&scratch, "killed", &replay).wait_for("queued 0 day(s)");

    // The worker has the logs under another path, and no terms or curves.
    fs::create_dir(scratch.path("copy")).unwrap();
    for name in scratch.tree("days").into_keys().filter(|name| name.starts_with("OrderLog")) {
        fs::hard_link(scratch.path("days").join(&name), scratch.path("copy").join(&name)).unwrap();
    }
    let worked = scratch.run(&format!("worker copy {queue} --jobs 2 --idle-exit 0.5"));
    let log = String::from_utf8_lossy(&worked.stderr);
    assert!(worked.status.success() && log.matches("replaying ").count() == 6, "{log}");

    // No worker is left, so these can only use what is stored.
    for out in ["many", "again"] {
        scratch.ok(&format!("{replay} --out {out}"));
        scratch.assert_same_files("one", out);
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_bad_day_is_reported_once_and_only_it_is_done_again_when_mended() {
    let scratch = Scratch::new();
    let (_server, queue) = server(&scratch);
    scratch.ok("simulate --events 300 --instruments 3 --days 3 --out days");
    let (log, replay) = ("days/OrderLog20260629.txt", format!("replay days {HISTORY} --strict"));
    let sound = scratch.read(log);
    scratch.write(log, sound.clone() + "301,SU26238RMFS4,B,never,1,1,54,1,,\n");
    let mut worker = start(&scratch, "worker", &format!("worker ./days {queue}"));
    scratch.fails(&format!("{replay} {queue}"), 1, "error: days/OrderLog20260629.txt:302: malformed row");
    assert!(scratch.path("out/2026-06-26").exists() && !scratch.path("out/2026-06-29").exists());

    scratch.write(log, sound).ok(&format!("{replay} {queue}"));
    scratch.ok(&format!("{replay} --out one"));
    scratch.assert_same_files("one", "out");
    assert_eq!(worker.terminate(), Some(0));
    assert_eq!(scratch.read("worker.log").matches("replaying ").count(), 4);
}

#[test]
#[ignore = "needs nats-server"]
fn a_worker_with_other_inputs_or_flags_is_refused_and_the_day_waits() {
    let scratch = Scratch::new();
    let (_server, queue) = server(&scratch);
    scratch.ok("simulate --events 300 --instruments 3 --days 2 --out days");
    scratch.ok("simulate --events 300 --instruments 3 --days 2 --seed 2 --out other");
    let mut replay = start(&scratch, "replay", &format!("replay days --no-curve {queue}"));
    // More refusals than a day has tries.
    for _ in 0..2 {
        for (arguments, cause) in [
            ("days --date-order mdy", "the same --date-order"),
            ("days/published", "is not among the worker's inputs"),
            ("other", "its bytes differ"),
        ] {
            scratch.fails(&format!("worker {arguments} {queue}"), 1, cause);
        }
    }
    replay.wait_for("a worker was refused");
    let _worker = start(&scratch, "worker", &format!("worker days {queue}"));
    assert!(replay.process.0.wait().unwrap().success());
    scratch.ok("replay days --no-curve --out one");
    scratch.assert_same_files("one", "out");
}

#[test]
#[ignore = "needs nats-server"]
fn a_replay_says_that_the_broker_is_full() {
    let scratch = Scratch::new();
    let (_server, queue) = server_with(&scratch, "max_file_store: 60000");
    scratch.ok("simulate --events 2000 --instruments 20 --days 12 --out days");
    let replay = start(&scratch, "replay", &format!("replay days {HISTORY} {queue}"));
    replay.wait_for("queued 12 day(s)");
    let _worker = start(&scratch, "worker", &format!("worker days {queue}"));
    replay.wait_for("the broker is full, so the workers wait");
}

#[test]
#[ignore = "needs nats-server"]
fn a_file_that_is_published_to_the_log_again_adds_only_its_new_rows() {
    let scratch = Scratch::new();
    let (_server, queue) = server(&scratch);
    let publish = |file: &str, sizes: &[u64], status| {
        scratch.write(file, trades("2026-07-01", sizes));
        scratch.exits(&format!("publish {file} {}", queue.replace("--queue", "--to")), status).stderr
    };
    // Each run's close is a row too.
    assert!(publish("a.csv", &[1, 2], 0).contains("published 3 rows"));
    assert!(publish("b.csv", &[1, 2, 4], 0).contains("published 2 rows"));
    assert!(publish("b.csv", &[1, 2, 4], 0).contains("published 0 rows"));
    assert!(publish("b.csv", &[1, 3, 4, 8], 1).contains("differs within the 3 rows"));
    assert!(publish("a.csv", &[1, 2], 1).contains("has 2 rows, and 3 were published"));
}
