//! A server on loopback, over TLS, that does only what the test tells it to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::Command;

use serde_json::Value;
use tungstenite::handshake::server::{Request, Response};
use tungstenite::http::HeaderMap;
use tungstenite::protocol::CloseFrame;
use tungstenite::{Message, WebSocket};

use crate::harness::service::LIVE;
use crate::harness::tls::{Authority, TlsStream};
use crate::harness::{PATIENCE, Scratch, eventually};

pub struct Mock {
    listener: TcpListener,
    authority: Authority,
}

pub struct Peer {
    pub socket: WebSocket<TlsStream>,
    pub headers: HeaderMap,
}

impl Mock {
    /// Its root goes into `ca.pem`.
    pub fn new(scratch: &Scratch) -> Self {
        let (listener, authority) = (TcpListener::bind("127.0.0.1:0").unwrap(), Authority::new());
        listener.set_nonblocking(true).unwrap();
        scratch.write("ca.pem", &authority.pem);
        Self { listener, authority }
    }

    pub fn address(&self) -> String {
        self.listener.local_addr().unwrap().to_string()
    }

    /// The service, with this mock as its `provider` and no token yet.
    pub fn command(&self, scratch: &Scratch, provider: &str, flags: &str) -> Command {
        let feed =
            format!("--ingest {provider}+wss://{}/ws --bonds bonds.csv --ca-file ca.pem", self.address());
        let mut command = scratch.command(&format!("{LIVE} {feed} {flags}"));
        command.env("ALOR_OAUTH_URL", format!("https://{}/refresh", self.address()));
        for token in ["TINVEST_TOKEN", "ALOR_REFRESH_TOKEN"] {
            command.env_remove(token).env_remove(format!("{token}_FILE"));
        }
        command
    }

    pub fn stream(&self) -> TlsStream {
        let (socket, _) = eventually("a connection", || self.listener.accept().ok());
        socket.set_nonblocking(false).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        self.authority.accept(socket)
    }

    #[allow(clippy::result_large_err, reason = "the library chose the callback's type")]
    pub fn accept(&self) -> Peer {
        let mut headers = HeaderMap::new();
        let keep = |request: &Request, response: Response| {
            headers = request.headers().clone();
            Ok(response)
        };
        let socket = tungstenite::accept_hdr(self.stream(), keep).map_err(|error| error.to_string()).unwrap();
        Peer { socket, headers }
    }

    /// Answers the next request in plain HTTP, and gives its first line and its body.
    pub fn answer(&self, status: &str, body: &str) -> (String, String) {
        let mut stream = BufReader::new(self.stream());
        let head =
            Vec::from_iter((&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()));
        let length =
            head.iter().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
        let mut asked = vec![0; length.unwrap_or(0)];
        stream.read_exact(&mut asked).unwrap();
        let reply =
            format!("HTTP/1.1 {status}\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.get_mut().write_all(reply.as_bytes()).and_then(|()| stream.get_mut().flush()).unwrap();
        (head[0].clone(), String::from_utf8(asked).unwrap())
    }
}

impl Peer {
    pub fn request(&mut self) -> Value {
        loop {
            if let Message::Text(text) = self.socket.read().unwrap() {
                return serde_json::from_str(&text).unwrap();
            }
        }
    }

    pub fn send(&mut self, message: impl ToString) {
        self.socket.send(message.to_string().into()).unwrap();
    }

    pub fn close(&mut self, code: u16, reason: &str) {
        self.socket.close(Some(CloseFrame { code: code.into(), reason: reason.into() })).unwrap();
    }
}
