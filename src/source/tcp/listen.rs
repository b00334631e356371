//! Takes events from clients, and acknowledges those that are safe.

use std::sync::Arc;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::error::Result;
use crate::feed::wire::{Framing, Hello, PROTOCOL_VERSION, Reply, WireReader};
use crate::source::{Health, Intake, Link, Source, SourceOptions, State, listen};
use crate::text::printable;

const MAX_CONNECTIONS: usize = 64;
const MAX_STREAM_NAME_BYTES: usize = 128;
const READ_BYTES: usize = 128 << 10;
/// For showing the token, where one is needed.
const GREETING_TIMEOUT: Duration = Duration::from_secs(5);
/// For a refused client to take the reason.
const PARTING_TIMEOUT: Duration = Duration::from_secs(1);
/// Without it, a client whose machine has vanished would keep its place for ever.
const KEEPALIVE: TcpKeepalive = TcpKeepalive::new().with_time(Duration::from_secs(60));
/// How long an event without `more` waits for the next, which tells if its transaction goes on.
const SUCCESSOR_WAIT: Duration = Duration::from_millis(200);
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

pub(crate) struct TcpSource {
    listener: TcpListener,
    options: SourceOptions,
}

impl TcpSource {
    pub(crate) async fn open(address: &str, options: &SourceOptions) -> Result<Self> {
        Ok(Self { listener: listen(address, &options.token).await?, options: options.clone() })
    }
}

impl Source for TcpSource {
    fn name(&self) -> String {
        self.listener.local_addr().map_or_else(|_| "tcp".to_owned(), |address| format!("tcp://{address}"))
    }

    async fn run(self, intake: Intake, health: Health) -> Result<()> {
        let (places, parting) =
            (Arc::new(Semaphore::new(MAX_CONNECTIONS)), Arc::new(Semaphore::new(MAX_CONNECTIONS)));
        loop {
            let Ok((socket, peer)) = self.listener.accept().await else {
                // Most likely the process is out of file descriptors, until a connection ends.
                health.count("failed_accepts", 1);
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            };
            let (intake, health) = (intake.clone(), health.clone());
            let mut client =
                Client { socket, input: Vec::new(), framing: Framing::JsonLines, intake, health };
            let Ok(place) = Arc::clone(&places).try_acquire_owned() else {
                client.health.count("refusals", 1);
                // When too many are being told at once, the next are just closed.
                if let Ok(place) = Arc::clone(&parting).try_acquire_owned() {
                    tokio::spawn(async move { (client.turn_away().await, place) });
                }
                continue;
            };
            let (options, places) = (self.options.clone(), Arc::clone(&places));
            tokio::spawn(async move {
                client.health.count("connections", 1);
                report_clients(&client.health, &places);
                if let Err(message) = client.serve(&options).await {
                    tracing::warn!("refused {peer}: {}", printable(&message));
                    client.health.count("refusals", 1);
                    client.part(&Reply::Error { message }).await;
                }
                drop(place);
                report_clients(&client.health, &places);
            });
        }
    }
}

fn report_clients(health: &Health, places: &Semaphore) {
    match MAX_CONNECTIONS - places.available_permits() {
        0 => health.set(State::Waiting, "no client"),
        clients => health.set(State::Up, format!("{clients} connected")),
    }
}

struct Client {
    socket: TcpStream,
    input: Vec<u8>,
    framing: Framing,
    intake: Intake,
    health: Health,
}

impl Client {
    /// An error is what the client did wrong. One that just goes away is none.
    async fn serve(&mut self, options: &SourceOptions) -> Result<(), String> {
        drop(self.socket.set_nodelay(true));
        drop(SockRef::from(&self.socket).set_tcp_keepalive(&KEEPALIVE));
        let patience = if options.token.secret().is_some() { GREETING_TIMEOUT } else { Duration::MAX };
        let hello = timeout(patience, self.greeting()).await.map_err(|_| "no hello came in time")??;
        let is_greeted = hello.is_some();
        let Hello { version, stream, token } = hello.unwrap_or_default();
        if !options.token.admits(token.as_deref()) {
            return Err("the first message must be a hello with the right token".to_owned());
        } else if version.is_some_and(|version| version != PROTOCOL_VERSION) {
            return Err(format!("this service speaks version {PROTOCOL_VERSION} of the protocol"));
        } else if stream.as_ref().is_some_and(|name| name.len() > MAX_STREAM_NAME_BYTES) {
            return Err(format!("a stream's name is limited to {MAX_STREAM_NAME_BYTES} bytes"));
        }
        let (link, seq) = self.intake.open(stream.clone()).await.map_err(|error| error.to_string())?;
        if is_greeted {
            let welcome = Reply::Welcome { seq, bonds: self.intake.reloads.listed().symbols() };
            drop(self.socket.write_all(&self.framing.encode(&welcome)).await);
        }
        let name = stream.as_deref().unwrap_or("tcp");
        let reader = WireReader::new(self.framing, name, stream.is_some().then_some(seq), &options.read)?;
        self.take_rows(reader, &link, seq).await
    }

    async fn greeting(&mut self) -> Result<Option<Hello>, String> {
        loop {
            let at_end = !self.read_more().await;
            self.framing = self.input.first().map_or(self.framing, |&byte| Framing::of(byte));
            match self.framing.greeting(&self.input, at_end)? {
                Some((hello, length)) => {
                    self.input.drain(..length);
                    return Ok(hello);
                }
                None if at_end => return Ok(None),
                None => {}
            }
        }
    }

    async fn take_rows(
        &mut self,
        mut reader: WireReader,
        link: &Arc<Link>,
        mut sent: u64,
    ) -> Result<(), String> {
        let (mut acks, mut at_end) = (Acks { told: sent, unsent: Vec::new() }, false);
        let outcome = loop {
            // A named stream may resume, so where its connection broke must not decide anything.
            let (is_last, mut received) = (at_end && link.stream.is_none(), Vec::new());
            let used = reader.read(&self.input, is_last, &mut received);
            if used.is_err() && link.stream.is_none() {
                drop(reader.read(&[], true, &mut received));
            }
            for rows in received {
                self.health.count("events", rows.batch.events.len() as u64);
                sent = rows.seq;
                self.intake.send(link, rows.batch, rows.seq).await;
            }
            match used {
                Ok(used) => drop(self.input.drain(..used)),
                Err(cause) => break Err(cause),
            }
            if at_end {
                let is_whole = self.input.is_empty() && !reader.is_holding();
                break is_whole.then_some(()).ok_or_else(|| {
                    format!("what came after seq {sent} was not taken: it is cut off, or it lacks `more`")
                });
            }
            let patience =
                if reader.is_holding() && self.input.is_empty() { SUCCESSOR_WAIT } else { Duration::MAX };
            match timeout(patience, self.acknowledge_until_input(link, &mut acks)).await {
                Ok(is_open) => at_end = !is_open?,
                Err(_silence) => reader.release(),
            }
        };
        acks.note(link.safe_through(sent).await.map_err(|error| error.to_string())?, self.framing, true);
        drop(timeout(PARTING_TIMEOUT, self.socket.write_all(&acks.unsent)).await);
        outcome
    }

    /// False at the end of the input. A client that never reads its acknowledgements is not held up.
    async fn acknowledge_until_input(&mut self, link: &Link, acks: &mut Acks) -> Result<bool, String> {
        let mut receipts = link.receipt.subscribe();
        self.input.reserve(READ_BYTES);
        let (mut incoming, mut outgoing) = self.socket.split();
        loop {
            let receipt = receipts.borrow_and_update().clone();
            receipt.refusal.map_or(Ok(()), Err)?;
            acks.note(receipt.seq.unwrap_or(0), self.framing, false);
            tokio::select! {
                biased;
                Ok(length) = outgoing.write(&acks.unsent), if !acks.unsent.is_empty() => {
                    acks.unsent.drain(..length);
                }
                read = incoming.read_buf(&mut self.input) => return Ok(read.is_ok_and(|length| length > 0)),
                _ = receipts.changed() => {}
            }
        }
    }

    /// False at the end of the input.
    async fn read_more(&mut self) -> bool {
        self.input.reserve(READ_BYTES);
        self.socket.read_buf(&mut self.input).await.is_ok_and(|length| length > 0)
    }

    async fn turn_away(&mut self) {
        drop(timeout(PARTING_TIMEOUT, self.read_more()).await);
        self.framing = self.input.first().map_or(self.framing, |&byte| Framing::of(byte));
        self.part(&Reply::Busy { message: format!("the limit of {MAX_CONNECTIONS} connections is reached") })
            .await;
    }

    /// Closing on unread input would reset the connection, and the client might never see `reply`.
    async fn part(&mut self, reply: &Reply) {
        let farewell = async {
            self.socket.write_all(&self.framing.encode(reply)).await?;
            self.socket.shutdown().await?;
            tokio::io::copy(&mut self.socket, &mut tokio::io::sink()).await
        };
        drop(timeout(PARTING_TIMEOUT, farewell).await);
    }
}

/// Each acknowledgement covers all before it, so at most one waits for the client.
struct Acks {
    told: u64,
    unsent: Vec<u8>,
}

impl Acks {
    fn note(&mut self, seq: u64, framing: Framing, is_last: bool) {
        if seq > self.told && (is_last || self.unsent.is_empty()) {
            self.unsent.extend(framing.encode(&Reply::Ack { seq }));
            self.told = seq;
        }
    }
}
