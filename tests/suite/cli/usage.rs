//! Flags that conflict, and completions.

use std::net::{TcpListener, UdpSocket};

use crate::harness::Scratch;

#[test]
fn flags_that_conflict_exit_with_2_before_any_file_is_touched() {
    let (server, socket) =
        (TcpListener::bind("127.0.0.1:0").unwrap(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let (address, port) = (server.local_addr().unwrap(), socket.local_addr().unwrap().port());
    let [tcp, nats, udp] =
        [format!("tcp://{address}"), format!("nats://{address}"), format!("udp://127.0.0.1:{port}")];
    // None of these files is there.
    let live = "live --listen 127.0.0.1:0 --ingest tcp://127.0.0.1:0 --config c.toml --bonds b.csv";
    let (publish, replay) = ("publish e.csv --config c.toml --to", "replay e.csv --config c.toml --no-curve");
    let mut cases = vec![
        (format!("{live} --speed 2"), "give --speed to `publish`, or with --demo"),
        (format!("{live} --ingest {nats}"), "must be the only feed"),
        (format!("{live} --shard 1/2"), "need --ingest nats://"),
        (format!("{live} --start-at 5"), "need --ingest nats://"),
        (format!("{live} --updates -"), "give --updates a file"),
        (format!("{publish} {tcp} --bonds b.csv"), "only for nats://"),
        (format!("{publish} {udp} --give-up-after x"), "--give-up-after"),
        (format!("{publish} {nats} --token-file secret"), "only for tcp://"),
    ];
    for fault in ["--loss 0.1", "--duplicate 0.1", "--reorder 0.1", "--seed 7"] {
        cases.extend([&tcp, &nats].map(|to| (format!("{publish} {to} {fault}"), "only for udp://")));
    }
    for mode in ["--jobs 2".to_owned(), format!("--queue {nats}")] {
        cases.push((format!("{replay} {mode} --updates u.jsonl"), "--updates is one stream"));
        cases.push((format!("{replay} {mode} --speed 60"), "--speed plays"));
    }
    let scratch = Scratch::new();
    for (line, cause) in cases {
        scratch.fails(&line, 2, cause);
        assert!(scratch.names(".").is_empty(), "{line}");
    }
    server.set_nonblocking(true).unwrap();
    assert!(server.accept().is_err(), "a command connected before it checked its flags");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(Scratch::new().ok(&format!("completions {shell}")).contains("date-order"), "{shell}");
    }
}
