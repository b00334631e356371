//! `--ca-file` for NATS, against a server that goes only as far as the client's greeting.

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::mpsc;

use crate::harness::tls::Authority;
use crate::harness::{PATIENCE, Process, Scratch};

/// Gives its address, and a message for each client that trusted it.
fn server(scratch: &Scratch) -> (String, mpsc::Receiver<()>) {
    let (authority, listener) = (Authority::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    scratch.write("ca.pem", &authority.pem);
    let (address, (tell, greeted)) = (listener.local_addr().unwrap().to_string(), mpsc::channel());
    std::thread::spawn(move || {
        for mut socket in listener.incoming().flatten() {
            drop(socket.write_all(b"INFO {\"tls_required\":true,\"max_payload\":1048576}\r\n"));
            let mut verb = [0; 7];
            if authority.accept(socket).read_exact(&mut verb).is_ok() && verb == *b"CONNECT" {
                _ = tell.send(());
            }
        }
    });
    (address, greeted)
}

#[test]
fn every_command_that_uses_nats_takes_the_root() {
    let scratch = Scratch::new();
    scratch.ok("simulate --seed 1 --events 200 --instruments 12 --out day");
    for line in [
        "publish day --to tls",
        "live --listen 127.0.0.1:0 --ingest nats",
        "worker day --queue tls",
        "replay day --no-curve --queue tls",
    ] {
        let (address, greeted) = server(&scratch);
        scratch.fails(&format!("{line}://{address}"), 1, "give its root with --ca-file");
        let mut command = scratch.command(&format!("{line}://{address} --ca-file ca.pem"));
        let _client = Process(command.stderr(std::process::Stdio::null()).spawn().unwrap());
        greeted.recv_timeout(PATIENCE).expect(line);
    }
}
