//! Starts the service on free ports, and talks to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use serde_json::{Value, json};
use tungstenite::WebSocket;

use super::{BONDS, PATIENCE, Process, Scratch, eventually};

pub const LIVE: &str = "live --ingest tcp://127.0.0.1:0 --listen 127.0.0.1:0";
/// The terms and the curve of a day simulated into `day`.
pub const MARKET: &str = "--bonds day/bonds.csv --curve day/curve.json";

pub struct Service {
    pub process: Process,
    pub ingest: String,
    pub http: String,
    log: Arc<Mutex<String>>,
    log_reader: JoinHandle<()>,
}

pub fn connect(address: &str) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
}

impl Service {
    pub fn start(scratch: &Scratch, flags: &str) -> Self {
        Self::spawn(scratch.command(&format!("{LIVE} {flags}")))
    }

    /// Waits until it is ready.
    pub fn spawn(mut command: Command) -> Self {
        let mut process =
            Process(command.env_remove("BONDTAPE_TOKEN").stderr(Stdio::piped()).spawn().unwrap());
        let mut lines =
            BufReader::new(process.0.stderr.take().unwrap()).lines().map(|line| line.unwrap() + "\n");
        let mut text = String::new();
        while !text.ends_with("\nready\n") && !text.contains(r#""message":"ready""#) {
            text += &lines.next().unwrap_or_else(|| panic!("the service stopped: {text}"));
        }
        let after = |label| {
            text.split(label).nth(1).and_then(|rest| rest.split(['\n', '"']).next()).unwrap_or_default()
        };
        let (ingest, http) = (after("ingest: tcp://").to_owned(), after("dashboard: http://").to_owned());
        let log = Arc::new(Mutex::new(text));
        let shared = Arc::clone(&log);
        let log_reader = std::thread::spawn(move || lines.for_each(|line| *shared.lock().unwrap() += &line));
        Self { process, ingest, http, log, log_reader }
    }

    pub fn log(&self) -> String {
        self.log.lock().unwrap().clone()
    }

    /// How it resumed its day: why a checkpoint was not used, and the events that it took from the journal.
    pub fn recovery(&self) -> (Option<String>, u64) {
        let log = self.log();
        let between =
            |text: &str, before, after| Some(text.split_once(before)?.1.split_once(after)?.0.to_owned());
        let line = log.lines().find(|line| line.contains("recovered in ")).unwrap_or_else(|| panic!("{log}"));
        (
            between(&log, "the checkpoint is not used, as ", "; rebuilding the day from its journal"),
            between(line, ", with ", " events from the journal").unwrap().parse().unwrap(),
        )
    }

    /// Its exit status and its log, once it has ended.
    pub fn end(mut self) -> (Option<i32>, String) {
        let status = eventually("the service ends", || self.process.0.try_wait().unwrap());
        self.log_reader.join().unwrap();
        (status.code(), self.log.lock().unwrap().clone())
    }

    /// Sends SIGTERM, and checks that it stops cleanly.
    pub fn stop(self) {
        self.process.terminate();
        let (status, log) = self.end();
        assert_eq!(status, Some(0), "{log}");
    }

    pub fn publish(&self, scratch: &Scratch, inputs: &str) {
        scratch.ok(&format!("publish {inputs} --to tcp://{}", self.ingest));
    }

    /// Sends JSON Lines as `nc` would, and gives the replies.
    pub fn send(&self, messages: &[Value]) -> Vec<Value> {
        let lines: String = messages.iter().map(|message| format!("{message}\n")).collect();
        let replies = String::from_utf8(self.send_bytes(lines.as_bytes())).unwrap();
        replies.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub fn send_bytes(&self, bytes: &[u8]) -> Vec<u8> {
        let (mut socket, mut replies) = (connect(&self.ingest), Vec::new());
        socket.write_all(bytes).unwrap();
        socket.shutdown(Shutdown::Write).unwrap();
        socket.read_to_end(&mut replies).unwrap();
        replies
    }

    /// The status and the body. Each of `headers` ends with its own line end.
    pub fn request(&self, path: &str, headers: &str) -> (u16, String) {
        let (mut socket, mut reply) = (connect(&self.http), String::new());
        socket.write_all(format!("GET {path} HTTP/1.0\r\n{headers}\r\n").as_bytes()).unwrap();
        socket.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").unwrap();
        (head.split(' ').nth(1).unwrap().parse().unwrap(), body.to_owned())
    }

    pub fn get(&self, path: &str) -> Value {
        let (status, body) = self.request(path, "");
        assert_eq!(status, 200, "{path}: {body}");
        serde_json::from_str(&body).unwrap()
    }

    pub fn get_when(&self, path: &str, holds: impl Fn(&Value) -> bool) -> Value {
        // A bond's routes are not found until its first event is shown.
        eventually(path, || (self.request(path, "").0 != 404).then(|| self.get(path)).filter(&holds))
    }

    /// Waits until readers are shown this many rows of the day.
    pub fn shows(&self, rows: u64) -> Value {
        self.get_when("/api/status", |status| status["events_read"] == rows)
    }

    /// A WebSocket, or the status that refused it.
    pub fn subscriber(&self, origin: Option<&str>) -> Result<Subscriber, u16> {
        let request =
            tungstenite::ClientRequestBuilder::new(format!("ws://{}/ws", self.http).parse().unwrap());
        let request =
            origin.into_iter().fold(request, |request, origin| request.with_header("Origin", origin));
        match tungstenite::client(request, connect(&self.http)) {
            Ok((socket, _)) => Ok(Subscriber { socket, seq: 0 }),
            Err(tungstenite::HandshakeError::Failure(tungstenite::Error::Http(reply))) => {
                Err(reply.status().as_u16())
            }
            Err(error) => panic!("{error}"),
        }
    }
}

pub struct Subscriber {
    pub socket: WebSocket<TcpStream>,
    seq: u64,
}

impl Subscriber {
    pub fn ask(&mut self, request: &Value) -> Value {
        self.socket.send(request.to_string().into()).unwrap();
        self.next()
    }

    /// The next message, which must have the next number.
    pub fn next(&mut self) -> Value {
        let message: Value = serde_json::from_str(self.socket.read().unwrap().to_text().unwrap()).unwrap();
        self.seq += 1;
        assert_eq!(message["seq"], self.seq);
        message
    }
}

/// An order in a bond of [`BONDS`], `second`s after ten o'clock.
pub fn order(second: u32, side: &str, price: f64, qty: u64) -> Value {
    json!({
        "time": format!("2026-06-24T10:00:{second:02}+03:00"), "symbol": "SU26238RMFS4", "type": "add",
        "side": side, "order_id": second + 1, "price": price, "qty": qty,
    })
}

pub fn with(mut message: Value, key: &str, value: impl Into<Value>) -> Value {
    message[key] = value.into();
    message
}

pub fn with_bonds() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("bonds.csv", BONDS);
    scratch
}

/// Simulates into `day`, and replays that into `expected`.
pub fn simulated(flags: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.ok(&format!("simulate --instruments 12 {flags} --out day"));
    scratch.ok(&format!("replay day {MARKET} --out expected"));
    scratch
}
