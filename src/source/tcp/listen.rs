//! Takes events from clients, and acknowledges those that are safe.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Semaphore, watch};
use tokio::time::timeout;

use super::places::{Activity, Place, Places, keep_alive};
use crate::error::Result;
use crate::feed::wire::{Framing, Hello, PROTOCOL_VERSION, Reply, WireReader};
use crate::source::{Health, Intake, Link, Listed, Source, SourceOptions, State, listen};
use crate::text::printable;

const MAX_CONNECTIONS: usize = 64;
const MAX_STREAM_NAME_BYTES: usize = 128;
const READ_BYTES: usize = 128 << 10;
/// For showing the token, where one is needed.
const GREETING_TIMEOUT: Duration = Duration::from_secs(5);
/// For a refused client to take the reason.
const PARTING_TIMEOUT: Duration = Duration::from_secs(1);
/// How long an event without `more` waits for the next, which tells if its transaction goes on.
const SUCCESSOR_WAIT: Duration = Duration::from_millis(200);
/// How often a publisher's held rows are looked at, as a decision on them changes no receipt.
const HELD_POLL: Duration = Duration::from_millis(50);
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
        let places = Arc::new(Places::new(MAX_CONNECTIONS));
        let parting = Arc::new(Semaphore::new(MAX_CONNECTIONS));
        loop {
            let Ok((socket, peer)) = self.listener.accept().await else {
                // Most likely the process is out of file descriptors, until a connection ends.
                health.count("failed_accepts", 1);
                tokio::time::sleep(ACCEPT_PAUSE).await;
                continue;
            };
            let (intake, health, parting) = (intake.clone(), health.clone(), Arc::clone(&parting));
            let mut client = Client {
                socket,
                input: Vec::new(),
                framing: Framing::JsonLines,
                has_spoken: false,
                intake,
                health,
            };
            let (place, places) = (places.take(Instant::now()), Arc::clone(&places));
            let options = self.options.clone();
            tokio::spawn(async move {
                let is_turned_away = match place {
                    Some(place) => client.attend(place, &places, &options, peer).await,
                    None => true,
                };
                if is_turned_away {
                    client.health.count("refusals", 1);
                    // When too many are being told at once, the next are just closed.
                    if let Ok(_turn) = parting.try_acquire() {
                        client.turn_away().await;
                    }
                }
            });
            // The newcomer gets a chance to speak before the next one wants its place.
            tokio::task::yield_now().await;
        }
    }
}

fn report_clients(health: &Health, places: &Places) {
    match places.count() {
        0 => health.set(State::Waiting, "no client"),
        clients => health.set(State::Up, format!("{clients} connected")),
    }
}

/// Why the service ends a connection.
enum Ending {
    /// What the client did wrong. Just going away is not wrong.
    Fault(String),
    /// It was silent, and its place has gone to another.
    Displaced,
}

impl From<String> for Ending {
    fn from(message: String) -> Self {
        Self::Fault(message)
    }
}

struct Client {
    socket: TcpStream,
    input: Vec<u8>,
    framing: Framing,
    /// Whether its first message has settled the framing.
    has_spoken: bool,
    intake: Intake,
    health: Health,
}

impl Client {
    /// True if it has lost its place.
    async fn attend(
        &mut self,
        place: Arc<Place>,
        places: &Places,
        options: &SourceOptions,
        peer: SocketAddr,
    ) -> bool {
        self.health.count("connections", 1);
        report_clients(&self.health, places);
        let ending = self.serve(options, &place).await;
        if let Err(Ending::Fault(message)) = &ending {
            tracing::warn!("refused {peer}: {}", printable(message));
            self.health.count("refusals", 1);
            self.part(&Reply::Error { message: message.clone() }).await;
        }
        drop(place);
        report_clients(&self.health, places);
        matches!(ending, Err(Ending::Displaced))
    }

    async fn serve(&mut self, options: &SourceOptions, place: &Place) -> Result<(), Ending> {
        drop(self.socket.set_nodelay(true));
        keep_alive(&self.socket);
        let listed = self.intake.reloads.watch();
        let (link, seq) = tokio::select! {
            biased;
            opened = self.open(options, place) => opened?,
            () = place.lost() => return Err(Ending::Displaced),
        };
        let name = link.stream.as_deref().unwrap_or("tcp");
        let reader =
            WireReader::new(self.framing, name, link.stream.is_some().then_some(seq), &options.read)?;
        self.take_rows(reader, &link, Acks { told: seq, held: 0, unsent: Vec::new(), listed }, place).await
    }

    /// The client's link, and the last row that the journal has of it.
    async fn open(&mut self, options: &SourceOptions, place: &Place) -> Result<(Arc<Link>, u64), String> {
        let mut patience = if options.token.secret().is_some() { GREETING_TIMEOUT } else { Duration::MAX };
        loop {
            let hello = timeout(patience, self.greeting()).await.map_err(|_| "no hello came in time")??;
            let is_greeted = hello.is_some();
            let hello = hello.unwrap_or_default();
            check(&hello, options)?;
            place.note(Activity::Asked);
            let link = Link::with_report(hello.stream.filter(|_| !hello.chooses), hello.publisher);
            let (link, seq) = self.intake.open_link(link).await.map_err(|error| error.to_string())?;
            if is_greeted {
                let streams = link.report().map(|mut report| std::mem::take(&mut report.streams));
                let welcome = Reply::Welcome { seq, bonds: self.intake.reloads.listed().symbols(), streams };
                drop(self.socket.write_all(&self.framing.encode(&welcome)).await);
            }
            // A publisher that has seen the streams may leave, and may first have to wait for its pipe.
            if !hello.chooses || self.input.is_empty() && !self.read_more().await {
                return Ok((link, seq));
            }
            patience = GREETING_TIMEOUT;
        }
    }

    async fn greeting(&mut self) -> Result<Option<Hello>, String> {
        let mut at_end = false;
        loop {
            self.framing = self.input.first().map_or(self.framing, |&byte| Framing::of(byte));
            match self.framing.greeting(&self.input, at_end)? {
                Some((hello, length)) => {
                    self.input.drain(..length);
                    self.has_spoken = true;
                    return Ok(hello);
                }
                None if at_end => return Ok(None),
                None => at_end = !self.read_more().await,
            }
        }
    }

    async fn take_rows(
        &mut self,
        mut reader: WireReader,
        link: &Arc<Link>,
        mut acks: Acks,
        place: &Place,
    ) -> Result<(), Ending> {
        let (mut sent, mut at_end) = (acks.told, false);
        let outcome = loop {
            // A named stream may resume, so where its connection broke must not decide anything.
            let (is_last, mut received) = (at_end && link.stream.is_none(), Vec::new());
            let used = reader.read(&self.input, is_last, &mut received);
            if used.is_err() && link.stream.is_none() {
                drop(reader.read(&[], true, &mut received));
            }
            if let Some(last) = received.last() {
                self.health.count("events", received.iter().map(|rows| rows.batch.events.len() as u64).sum());
                sent = last.seq;
                self.intake.send_read(link, received).await;
                place.note(Activity::Feeding);
            }
            match used {
                Ok(used) => drop(self.input.drain(..used)),
                Err(cause) => break Err(cause.into()),
            }
            if at_end {
                let is_whole = self.input.is_empty() && !reader.is_holding();
                break is_whole.then_some(()).ok_or_else(|| {
                    format!("what came after seq {sent} was not taken: it is cut off, or it lacks `more`")
                        .into()
                });
            }
            let patience =
                if reader.is_holding() && self.input.is_empty() { SUCCESSOR_WAIT } else { Duration::MAX };
            // An event that is held is taken first.
            tokio::select! {
                biased;
                () = place.lost(), if patience == Duration::MAX => break Err(Ending::Displaced),
                heard = timeout(patience, self.acknowledge_until_input(link, &mut acks)) => match heard {
                    Ok(is_open) => at_end = !is_open?,
                    Err(_silence) => reader.release(),
                },
            }
        };
        acks.note(
            link,
            link.safe_through(sent).await.map_err(|error| error.to_string())?,
            self.framing,
            true,
        );
        drop(timeout(PARTING_TIMEOUT, self.socket.write_all(&acks.unsent)).await);
        outcome
    }

    /// False at the end of the input. A client that never reads its acknowledgements is not held up.
    async fn acknowledge_until_input(&mut self, link: &Link, acks: &mut Acks) -> Result<bool, String> {
        let (mut receipts, wants_bonds) = (link.receipt.subscribe(), link.report().is_some());
        self.input.reserve(READ_BYTES);
        let (mut incoming, mut outgoing) = self.socket.split();
        loop {
            let receipt = receipts.borrow_and_update().clone();
            receipt.refusal.map_or(Ok(()), Err)?;
            acks.note(link, receipt.seq.unwrap_or(0), self.framing, false);
            tokio::select! {
                biased;
                Ok(length) = outgoing.write(&acks.unsent), if !acks.unsent.is_empty() => {
                    acks.unsent.drain(..length);
                }
                read = incoming.read_buf(&mut self.input) => return Ok(read.is_ok_and(|length| length > 0)),
                _ = receipts.changed() => {}
                () = tokio::time::sleep(HELD_POLL), if acks.held > 0 => {}
                Ok(()) = acks.listed.changed(), if wants_bonds && acks.unsent.is_empty() => {
                    acks.unsent = self.framing.encode(&Reply::Bonds { bonds: acks.listed.borrow().symbols() });
                }
            }
        }
    }

    /// False at the end of the input.
    async fn read_more(&mut self) -> bool {
        self.input.reserve(READ_BYTES);
        self.socket.read_buf(&mut self.input).await.is_ok_and(|length| length > 0)
    }

    async fn turn_away(&mut self) {
        if !self.has_spoken {
            drop(timeout(PARTING_TIMEOUT, self.read_more()).await);
            self.framing = self.input.first().map_or(self.framing, |&byte| Framing::of(byte));
        }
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

fn check(hello: &Hello, options: &SourceOptions) -> Result<(), String> {
    if !options.token.admits(hello.token.as_deref()) {
        Err("the first message must be a hello with the right token".to_owned())
    } else if hello.version.is_some_and(|version| version != PROTOCOL_VERSION) {
        Err(format!("this service speaks version {PROTOCOL_VERSION} of the protocol"))
    } else if hello.stream.as_ref().is_some_and(|name| name.len() > MAX_STREAM_NAME_BYTES) {
        Err(format!("a stream's name is limited to {MAX_STREAM_NAME_BYTES} bytes"))
    } else {
        Ok(())
    }
}

/// Each acknowledgement covers all before it, so at most one waits for the client.
struct Acks {
    told: u64,
    /// As it was last told. A publisher gets its acknowledgement again once its rows are decided.
    held: u64,
    unsent: Vec<u8>,
    /// A publisher is told of a change between two acknowledgements.
    listed: watch::Receiver<Arc<Listed>>,
}

impl Acks {
    fn note(&mut self, link: &Link, seq: u64, framing: Framing, is_last: bool) {
        let report = link.report();
        let held = report.as_ref().map_or(0, |report| report.held);
        if (seq > self.told || held < self.held) && (is_last || self.unsent.is_empty()) {
            (self.told, self.held) = (seq.max(self.told), held);
            let (tally, held) = (report.map(|report| report.tally.clone()), (held > 0).then_some(held));
            self.unsent.extend(framing.encode(&Reply::Ack { seq: self.told, tally, held }));
        }
    }
}
