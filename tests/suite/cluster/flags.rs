//! What can be checked of the NATS flags with no broker. `scripts/cluster-check` has the rest.

use std::net::TcpListener;

use crate::harness::Scratch;

const PUBLISH: &str = "publish REPO/replay-data/simulated-day";

/// A port of ours that takes connections and never speaks.
fn silent_server() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    (listener, address)
}

#[test]
fn flags_that_do_not_go_together_are_refused() {
    let (scratch, (_server, address)) = (Scratch::new(), silent_server());
    let (live, nats) = ("live --listen 127.0.0.1:0", format!("nats://{address}"));
    for (line, status, cause) in [
        (format!("{live} --ingest tcp://127.0.0.1:0 --shard 1/2"), 2, "need --ingest nats://"),
        (format!("{live} --ingest tcp://127.0.0.1:0 --start-at 5"), 2, "need --ingest nats://"),
        (format!("{live} --ingest tcp://127.0.0.1:0 --ingest {nats}"), 2, "must be the only feed"),
        (format!("{live} --ingest {nats} --shard 0/2"), 2, "I counts from 1 to N"),
        (format!("{PUBLISH} --to {nats} --loss 0.1"), 2, "only for udp://"),
        (format!("{PUBLISH} --to {nats} --stream {}", "x".repeat(129)), 1, "from 1 to 128 bytes"),
        (format!("{PUBLISH} --to {nats} --token-file secret"), 2, "NATS_TOKEN"),
        (format!("{PUBLISH} --to tcp://{address} --bonds bonds.csv"), 2, "only for nats://"),
    ] {
        scratch.fails(&line, status, cause);
    }
}

#[test]
fn a_password_is_in_no_message() {
    let (scratch, (server, address)) = (Scratch::new(), silent_server());
    std::thread::spawn(move || server.incoming().for_each(drop));
    for (line, cause) in [
        (format!("{PUBLISH} --to nats://user:hunter2@{address} --give-up-after 0.01"), "cannot reach"),
        (format!("{PUBLISH} --to nats://user:hunter2@{address}/a.b"), "invalid value"),
        (format!("live --ingest nat://user:hunter2@{address}"), "invalid value"),
    ] {
        let message = String::from_utf8(scratch.run(&line).stderr).unwrap();
        assert!(message.contains(cause) && !message.contains("hunter2"), "{message}");
    }
}
